"""`kynch` processes that start in a moment.

Most of a start is spent on imports. One server process does those once, and forks each command. It
opens no database and starts no thread, so a child inherits only code.
"""

import multiprocessing
import os
import subprocess
import sys
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

import kynch

SOURCE = Path(kynch.__file__).parents[1]

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["pytest", __name__, "tests.harness.preloaded"])


def _read_at_start(environment):
    return {name: text for name, text in environment.items() if not name.startswith(_READ_LATER)}


_READ_LATER = ("KYNCH_", "PYTEST_")
_USUAL = _read_at_start({**os.environ, "PYTHONPATH": str(SOURCE)})


def can_fork_in(environment):
    return _read_at_start(environment) == _USUAL


class Forked:
    """As much of a `Popen` as the tests use. It joins the process `group`, or leads its own."""

    def __init__(self, arguments, environment, stdout, stderr, group=0):
        self.args = arguments
        # The server is not given this process's import path, and would pass over a failed import.
        path = os.pathsep.join(map(str, (SOURCE, Path(__file__).parents[2])))
        with patch.dict(os.environ, PYTHONPATH=path):
            forkserver.ensure_running()
        started, tell_started = _context.Pipe(duplex=False)
        order = (arguments, environment, stdout, stderr, group, tell_started)
        self._process = _context.Process(target=_run, args=order)
        self._process.start()
        tell_started.close()
        with started:
            started.recv()
        self.pid = self._process.pid
        self.kill, self.terminate = self._process.kill, self._process.terminate

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode


def _run(arguments, environment, stdout, stderr, group, tell_started):
    from kynch.cli import main

    os.setpgid(0, group)
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), number)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv[:] = ["kynch", *arguments]
    tell_started.send(True)
    tell_started.close()
    main()
