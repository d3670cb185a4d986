"""The worker process."""

import logging
import os
import signal
import sys
import threading
import time
from functools import partial
from typing import NoReturn

from kynch.platform.database.columns import new_id
from kynch.platform.database.connection import Database
from kynch.platform.jobs.worker import run_worker
from kynch.platform.processes.compiler import compile_apart
from kynch.settings import Settings
from kynch.wiring.catalogue import JOB_KINDS, SCHEDULES

_EXIT_GRACE_SECONDS = 10.0


def work(
    settings: Settings, database: Database, *, workers: int, supervised_as: str | None
) -> NoReturn:
    """Work until SIGTERM or SIGINT, or until a supervisor closes standard input; then drain."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    if supervised_as is not None:
        threading.Thread(target=_stop_with_supervisor, args=[stop], daemon=True).start()
    patience = settings.drain_seconds + _EXIT_GRACE_SECONDS
    threading.Thread(target=_end_at_last, args=[stop, patience], daemon=True).start()
    run_worker(
        settings,
        database,
        worker_id=supervised_as or new_id(),
        concurrency=workers,
        kinds=JOB_KINDS,
        schedule=partial(_start_due_jobs, database),
        compile_apart=compile_apart,
        stop=stop,
    )
    database.close()
    logging.shutdown()
    # An ordinary exit would wait for the threads of jobs that another worker is to take over.
    os._exit(0)


def _start_due_jobs(database: Database) -> None:
    for schedule in SCHEDULES:
        schedule(database)


def _end_at_last(stop: threading.Event, patience: float) -> None:
    """An orderly stop needs the database, which may be away or hang."""
    stop.wait()
    time.sleep(patience)
    logging.getLogger("kynch.worker").error("The worker could not stop in good order")
    os._exit(1)


def _stop_with_supervisor(stop: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    stop.set()
