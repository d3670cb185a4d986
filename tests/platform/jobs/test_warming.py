import os
import sys
import threading

import numba
from pydantic import BaseModel

from kynch.platform.jobs.kinds import JobKind
from kynch.platform.jobs.warming import Warmer
from kynch.platform.processes.compiler import compile_apart


def test_a_function_is_compiled_by_its_import_path_in_another_process(tmp_path, monkeypatch):
    (tmp_path / "noting.py").write_text(
        f"import os\ndef warm():\n    open({str(tmp_path / 'pid')!r}, 'w').write(str(os.getpid()))"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
    compile_apart("noting:warm")
    assert int((tmp_path / "pid").read_text()) != os.getpid()


def test_a_job_starts_once_its_first_kernels_are_ready_and_the_rest_are_compiled_once():
    first, rest = numba.njit(lambda: 1), numba.njit(lambda: 2)
    asked, finish = [], threading.Event()

    def compile_slowly(name):
        asked.append(name)
        first()
        finish.wait(60)

    kind = JobKind("slow", BaseModel, BaseModel, None, warm=lambda: rest(), warm_first=first)
    warmer = Warmer([kind], compile_slowly)
    warmer.warm(kind)
    assert (len(first.signatures), len(rest.signatures)) == (1, 0)
    finish.set()
    warmer.warm_all()
    assert (asked, len(rest.signatures)) == (["slow"], 1)
