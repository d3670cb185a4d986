import os
import shutil
import subprocess
import sys
from pathlib import Path

import kynch.science

CALLER = """
from kynch.science.callee import answer
from kynch.science.kernel_cache import is_served_from_disk
from kynch.science.kernels import kernel

@kernel
def ask():
    return answer()

state = "cached" if is_served_from_disk(ask) else "compiled"
print(ask(), state)
"""
CALLEE = """
from kynch.science.kernels import inlined

@inlined
def answer():
    return {}
"""


def test_a_kernel_is_kept_until_code_that_it_holds_changes_in_another_file(tmp_path):
    science = tmp_path / "kynch" / "science"
    source = Path(kynch.science.__file__).parent
    shutil.copytree(source, science, ignore=shutil.ignore_patterns("__pycache__"))
    (science.parent / "__init__.py").touch()
    (science / "caller.py").write_text(CALLER)

    def run(value):
        (science / "callee.py").write_text(CALLEE.format(value))
        command = [sys.executable, "-B", "-m", "kynch.science.caller"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    assert [run(1), run(1), run(2)] == ["1 compiled", "1 cached", "2 compiled"]


RENAMED = """
from typing import NamedTuple
from kynch.science.kernels import kernel

class {0}(NamedTuple):
    value: int

@kernel
def unwrap(box):
    return box.value

print(unwrap({0}(7)))
"""


def test_an_upgrade_may_rename_a_class_that_a_cached_kernel_took(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(kynch.__file__).parents[1])}
    for name in ("Old", "New"):
        (tmp_path / "boxed.py").write_text(RENAMED.format(name))
        command = [sys.executable, "-B", "-c", "import boxed"]
        assert int(subprocess.check_output(command, cwd=tmp_path, env=environment)) == 7


FOREIGN = """
import numba
import kynch.science.tridiagonal

OFFSET = {}

@numba.njit(cache=True)
def ask():
    return OFFSET

print(ask())
"""


def test_another_programs_numba_code_is_compiled_again_when_its_own_file_changes(tmp_path):
    def run(value):
        (tmp_path / "foreign.py").write_text(FOREIGN.format(value))
        environment = os.environ | {"PYTHONPATH": str(Path(kynch.__file__).parents[1])}
        command = [sys.executable, tmp_path / "foreign.py"]
        return int(subprocess.check_output(command, env=environment, text=True))

    assert [run(1), run(22)] == [1, 22]
