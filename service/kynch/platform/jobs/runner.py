"""Running jobs in this process, and stopping those that are cancelled or out of time."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel

from kynch.errors import Problem, Unavailable
from kynch.platform.database.connection import Database
from kynch.platform.jobs import store
from kynch.platform.jobs.kinds import AnyJobKind, Task
from kynch.platform.jobs.priority import at_low_priority
from kynch.platform.jobs.warming import Warmer
from kynch.platform.logs import request_id
from kynch.science.errors import ScienceError

Value = TypeVar("Value")

_OUTAGE_RETRY_SECONDS = 1.0
# Each report of progress holds up SQLite's other writers for one commit.
_REPORT_SECONDS = 1.0
_CRASHED = "Kynch failed. The worker's log has the cause, under this job's id."

logger = logging.getLogger("kynch.jobs")


class _Stopped(BaseException):
    """Unwinds a job that has already been ended, past any `except Exception` in its solver."""


@dataclass(eq=False)
class _Running:
    job_id: str
    deadline: float = math.inf
    share: float = 0.0
    stop: bool = False

    def progress(self, share: float) -> None:
        if self.stop:
            raise _Stopped
        self.share = max(self.share, min(float(share), 1.0))


class Runner:
    def __init__(
        self, database: Database, kinds: Mapping[str, AnyJobKind], warmer: Warmer, time_limit: float
    ) -> None:
        self._database = database
        self._kinds = kinds
        self._warmer = warmer
        self._time_limit = time_limit
        self._running: set[_Running] = set()
        self._next_report = 0.0

    @property
    def in_hand(self) -> set[str]:
        """The ids of the jobs that this process is running."""
        return {running.job_id for running in self._running.copy()}

    def run(self, job_id: str) -> None:
        """Run a job to its end, however long the database is away meanwhile."""
        request_id.set(job_id)
        running = _Running(job_id)
        self._running.add(running)
        try:
            self._see_through(running)
        except _Stopped:
            logger.info("The job was stopped")
        except Exception:
            logger.exception("The job crashed")
            _patiently(lambda: self._end(job_id, None, _CRASHED))
        finally:
            self._running.remove(running)

    def watch(self) -> None:
        """Tell the jobs that are over to stop, and publish the others' progress."""
        watched = self._running.copy()
        if not watched:
            return
        for running in watched:
            if time.monotonic() > running.deadline and not running.stop:
                reason = f"The job ran past the time limit of {self._time_limit:g} s."
                self._end(running.job_id, None, reason)
        with self._database.read() as connection:
            wanted = store.unfinished_jobs(connection)
        for running in watched:
            running.stop = running.job_id not in wanted
        if time.monotonic() >= self._next_report and any(running.share for running in watched):
            self._next_report = time.monotonic() + _REPORT_SECONDS
            with self._database.write() as connection:
                for running in sorted(watched, key=lambda each: each.job_id):
                    store.note_progress(connection, running.job_id, running.share)

    def _see_through(self, running: _Running) -> None:
        job = _patiently(lambda: self._start(running.job_id))
        if job is not None:
            result, error = _patiently(lambda: self._attempt(running, job))
            _patiently(lambda: self._end(running.job_id, result, error))
            logger.info("%s %s", job.kind, f"failed: {error}" if error else "succeeded")

    def _start(self, job_id: str) -> store.StartedJob | None:
        with self._database.write() as connection:
            return store.start_job(connection, job_id)

    def _attempt(self, running: _Running, job: store.StartedJob) -> tuple[str | None, str | None]:
        """The result as JSON, or the reason that there is none. Only computing spends time."""
        kind = self._kinds[job.kind]
        task = Task(running.job_id, job.plant, self._database, running.progress)

        def compute() -> str:
            result: BaseModel = kind.run(kind.input.model_validate_json(job.input), task)
            return result.model_dump_json()

        if kind.warm is not None:
            at_low_priority(lambda: self._warmer.warm(kind)).result()
        running.deadline = time.monotonic() + self._time_limit
        try:
            # A refit is short, and locks its plant.
            return compute() if kind.queue == "refits" else at_low_priority(compute).result(), None
        except Unavailable:
            raise
        except (ScienceError, Problem) as error:
            return None, str(error)
        finally:
            running.deadline = math.inf

    def _end(self, job_id: str, result: str | None, error: str | None) -> None:
        with self._database.write() as connection:
            if result is None:
                store.end_job(connection, job_id, "failed", error=error)
            else:
                store.end_job(connection, job_id, "successful", result=result)


def _patiently(work: Callable[[], Value]) -> Value:
    warned = False
    while True:
        try:
            return work()
        except Unavailable as outage:
            if not warned:
                logger.warning("%s The job waits.", outage.detail)
            warned = True
            time.sleep(_OUTAGE_RETRY_SECONDS)
