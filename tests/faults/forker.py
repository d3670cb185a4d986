"""`kynch` processes that start in a moment, so that hundreds can be killed.

Most of a start is spent on imports and on loading a solver. One process does that once and then
forks each command. It opens no database and starts no thread, so a child inherits only code.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress


class Forker:
    """For a `with` block, at whose end its processes are killed. They all write to `log`."""

    def __init__(self, site):
        self._log = site.folder / "forked.log"
        self._commands = {}
        with self._log.open("ab") as log:
            self._parent = subprocess.Popen(
                [sys.executable, "-P", __file__],
                env=site.environment | {"OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                process_group=0,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self._parent.pid, signal.SIGKILL)
        self._parent.communicate()

    @property
    def log(self):
        return self._log.read_text()

    def start(self, *arguments):
        """Returns the new process's id."""
        pid = self._ask({"start": [str(argument) for argument in arguments]})
        self._commands[pid] = arguments
        return pid

    def kill_and_restart(self, pid):
        assert self._ask({"kill": pid}) == -signal.SIGKILL, f"it had ended already:\n{self.log}"
        return self.start(*self._commands.pop(pid))

    def _ask(self, order):
        print(json.dumps(order), file=self._parent.stdin, flush=True)
        reply = self._parent.stdout.readline()
        assert reply, self.log
        return int(reply)


def _fork_on_order():
    import kynch.wiring.server
    import kynch.wiring.startup
    import kynch.wiring.worker  # noqa: F401
    from kynch.cli import main
    from kynch.modelling.simulations.batch.tasks import BATCH

    BATCH.warm()
    for order in map(json.loads, sys.stdin):
        if "kill" in order:
            os.kill(order["kill"], signal.SIGKILL)
            print(os.waitstatus_to_exitcode(os.waitpid(order["kill"], 0)[1]), flush=True)
        elif pid := os.fork():
            print(pid, flush=True)
        else:
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
            sys.argv[1:] = order["start"]
            sys.exit(main())


if __name__ == "__main__":
    _fork_on_order()
