"""Keeping a worker process alive beside the API."""

import logging
import subprocess
import sys
import threading
from contextlib import suppress

from kynch.errors import Unavailable
from kynch.platform.database.columns import new_id
from kynch.platform.database.connection import Database
from kynch.platform.jobs.heartbeats import forget_worker

_RESTART_SECONDS = (0.5, 30.0)
_EXIT_GRACE_SECONDS = 15.0

logger = logging.getLogger("kynch.supervisor")


class Supervisor:
    """The worker reads its standard input, and so stops when this process does, even by kill -9."""

    def __init__(self, database: Database, concurrency: int, drain_seconds: float) -> None:
        self._database = database
        self._concurrency = concurrency
        self._patience = drain_seconds + _EXIT_GRACE_SECONDS
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_alive, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def begin_stopping(self) -> None:
        self._stopping.set()

    def stop(self) -> None:
        self.begin_stopping()
        self._thread.join()

    def _keep_alive(self) -> None:
        """A worker that is killed is replaced at once, and one that cannot start ever later."""
        shortest, longest = _RESTART_SECONDS
        pause = shortest
        while not self._stopping.is_set():
            worker_id = new_id()
            status = self._run(worker_id)
            # Its successor then need not wait for its heartbeat to go stale.
            with suppress(Unavailable), self._database.write() as connection:
                forget_worker(connection, worker_id)
            pause = min(2.0 * pause, longest) if status > 0 else shortest
            if not self._stopping.wait(pause):
                logger.error("The worker ended with status %d; starting another", status)

    def _run(self, worker_id: str) -> int:
        options = ["--workers", str(self._concurrency), "--supervised-as", worker_id]
        command = [sys.executable, "-P", "-m", "kynch", "worker", *options]
        try:
            worker = subprocess.Popen(command, stdin=subprocess.PIPE)
        except OSError as error:
            logger.error("The worker cannot be started: %s", error.strerror)
            return 1
        while worker.poll() is None and not self._stopping.wait(0.1):
            pass
        try:
            worker.communicate(timeout=self._patience)
        except subprocess.TimeoutExpired:
            worker.kill()
        return worker.wait()
