"""Running jobs in this process, and stopping those that are cancelled or out of time."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from kynch.database.connection import Database
from kynch.errors import Problem, Unavailable
from kynch.jobs import store
from kynch.jobs.kinds import AnyJobKind, Task
from kynch.logs import request_id
from kynch.science.errors import ScienceError

Value = TypeVar("Value")

_OUTAGE_RETRY_SECONDS = 1.0

logger = logging.getLogger("kynch.jobs")


class _Stopped(BaseException):
    """Unwinds a job that has already been ended, past any `except Exception` in its solver."""


@dataclass
class _Running:
    deadline: float
    share: float = 0.0
    stop: bool = False

    def progress(self, share: float) -> None:
        if self.stop:
            raise _Stopped
        self.share = max(self.share, min(float(share), 1.0))


class Runner:
    def __init__(
        self, database: Database, kinds: Mapping[str, AnyJobKind], time_limit: float
    ) -> None:
        self._database = database
        self._kinds = kinds
        self._time_limit = time_limit
        self._running: dict[str, _Running] = {}

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def run(self, job_id: str) -> None:
        """Run a job to its end, however long the database is away meanwhile."""
        request_id.set(job_id)
        try:
            job = _patiently(lambda: self._start(job_id))
            if job is not None:
                result, error = _patiently(lambda: self._attempt(job_id, job))
                _patiently(lambda: self._end(job_id, result, error))
                logger.info("%s %s", job.kind, f"failed: {error}" if error else "succeeded")
        except _Stopped:
            logger.info("The job was stopped")
        finally:
            self._running.pop(job_id, None)

    def watch(self) -> None:
        """Publish the running jobs' progress, and tell those that are over to stop."""
        for job_id, running in list(self._running.items()):
            if time.monotonic() > running.deadline:
                reason = f"The job ran past the time limit of {self._time_limit:g} s."
                self._end(job_id, None, reason)
            with self._database.write() as connection:
                running.stop = not store.note_progress(connection, job_id, running.share)

    def _start(self, job_id: str) -> store.StartedJob | None:
        with self._database.write() as connection:
            return store.start_job(connection, job_id)

    def _attempt(self, job_id: str, job: store.StartedJob) -> tuple[str | None, str | None]:
        """The result as JSON, or the reason that there is none."""
        running = self._running[job_id] = _Running(time.monotonic() + self._time_limit)
        task = Task(job_id, job.plant, self._database, running.progress)
        try:
            kind = self._kinds[job.kind]
            result = kind.run(kind.input.model_validate_json(job.input), task)
            return result.model_dump_json(), None
        except Unavailable:
            raise
        except (ScienceError, Problem) as error:
            return None, str(error)
        except Exception:
            logger.exception("%s crashed", job.kind)
            return None, "Kynch failed. The worker's log has the cause, under this job's id."

    def _end(self, job_id: str, result: str | None, error: str | None) -> None:
        with self._database.write() as connection:
            if result is None:
                store.end_job(connection, job_id, "failed", error=error)
            else:
                store.end_job(connection, job_id, "successful", result=result)


def _patiently(work: Callable[[], Value]) -> Value:
    while True:
        try:
            return work()
        except Unavailable as outage:
            logger.warning("%s The job waits.", outage.detail)
            time.sleep(_OUTAGE_RETRY_SECONDS)
