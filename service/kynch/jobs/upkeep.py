"""Keeping the engine in step with the jobs table, which alone says what is to be run."""

import logging
import time
from datetime import timedelta

from kynch.database.connection import Database
from kynch.errors import Unavailable
from kynch.jobs import heartbeats, store
from kynch.jobs.engine import MAX_RECOVERIES, Engine
from kynch.settings import Settings
from kynch.times import now

_PRUNE_BATCH = 200

logger = logging.getLogger("kynch.jobs")


class Heartbeat:
    def __init__(self, database: Database, worker_id: str, dead_after: float) -> None:
        self.dead_after = dead_after
        self.interval = dead_after / 10.0
        self._database = database
        self._worker_id = worker_id
        self._last_beat = time.monotonic()
        self._last_outage = -float("inf")

    def beat(self) -> None:
        try:
            with self._database.write() as connection:
                heartbeats.beat(connection, self._worker_id)
        except Unavailable:
            self._last_outage = time.monotonic()
            raise
        if not self._recent:
            self._last_outage = time.monotonic()
        self._last_beat = time.monotonic()

    def resign(self) -> None:
        """Let other workers take over at once."""
        with self._database.write() as connection:
            heartbeats.forget_worker(connection, self._worker_id)

    @property
    def can_judge_others(self) -> bool:
        """After an outage every heartbeat is old, and the others need time to renew theirs."""
        return self._recent and time.monotonic() - self._last_outage > self.dead_after / 2.0

    @property
    def _recent(self) -> bool:
        return time.monotonic() - self._last_beat < self.dead_after / 2.0


class Upkeep:
    def __init__(
        self, database: Database, engine: Engine, heartbeat: Heartbeat, settings: Settings
    ) -> None:
        self._database = database
        self._engine = engine
        self._heartbeat = heartbeat
        self._retention = timedelta(days=settings.job_retention_days)
        self._enqueued: frozenset[str] = frozenset()
        self._next_recovery = 0.0

    def dispatch(self) -> None:
        """Enqueue new jobs, and every so often rescue those that are stranded."""
        with self._database.read() as connection:
            unfinished = store.unfinished_jobs(connection)
        for job_id, queue in unfinished.items():
            if job_id not in self._enqueued:
                self._engine.enqueue(job_id, queue)
        self._enqueued = frozenset(unfinished)
        if not unfinished:
            return
        self._engine.look_for_work()
        if time.monotonic() >= self._next_recovery and self._heartbeat.can_judge_others:
            self._next_recovery = time.monotonic() + min(1.0, self._heartbeat.interval)
            self._recover(list(unfinished))

    def prune(self) -> None:
        """Delete old jobs. What they made, fits and calibrations, lives in other tables."""
        with self._database.write() as connection:
            heartbeats.forget_dead_workers(connection, self._heartbeat.dead_after)
        while True:
            with self._database.read() as connection:
                old = store.jobs_ended_before(connection, now() - self._retention, _PRUNE_BATCH)
            if not old:
                return
            self._engine.forget(old)
            with self._database.write() as connection:
                store.delete_jobs(connection, old)

    def _recover(self, job_ids: list[str]) -> None:
        survey = self._engine.survey(job_ids)
        # Read after the survey: a worker beats before it takes a job, and a job's row ends before
        # its workflow does.
        with self._database.read() as connection:
            live = heartbeats.live_workers(connection, self._heartbeat.dead_after)
            lost = set(survey.lost) & store.unfinished_jobs(connection).keys()
        if dead := sorted(set(survey.running_on.values()) - live):
            logger.warning("Taking over the jobs of dead workers: %s", ", ".join(dead))
            self._engine.take_over(dead)
        if lost:
            self._engine.forget(list(lost))
            self._enqueued -= lost
        for job_id in survey.abandoned:
            reason = f"The job's worker died in each of {MAX_RECOVERIES + 1} attempts to run it."
            with self._database.write() as connection:
                store.end_job(connection, job_id, "failed", error=reason)
