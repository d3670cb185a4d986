"""Keeping the engine in step with the jobs table, which alone says what is to be run."""

import logging
import time
from collections import Counter
from collections.abc import Mapping
from datetime import timedelta

from kynch.platform.database.connection import Database
from kynch.platform.jobs import heartbeats, store
from kynch.platform.jobs.engine import MAX_RECOVERIES, Engine
from kynch.platform.jobs.heartbeats import Heartbeat
from kynch.platform.jobs.runner import Runner
from kynch.settings import Settings
from kynch.times import now

_PRUNE_BATCH = 200

logger = logging.getLogger("kynch.jobs")


class Upkeep:
    def __init__(
        self,
        database: Database,
        engine: Engine,
        runner: Runner,
        heartbeat: Heartbeat,
        settings: Settings,
    ) -> None:
        self._database = database
        self._engine = engine
        self._runner = runner
        self._heartbeat = heartbeat
        self._retention = timedelta(days=settings.job_retention_days)
        self._enqueued: set[str] = set()
        self._dropped_since: dict[str, float] = {}
        self._next_recovery = 0.0

    def dispatch(self) -> None:
        """Enqueue new jobs, and every so often rescue those that are stranded."""
        with self._database.read() as connection:
            unfinished = store.unfinished_jobs(connection)
        self._enqueued &= unfinished.keys()
        for job_id, job in unfinished.items():
            if job_id not in self._enqueued:
                self._engine.enqueue(job_id, job.queue)
                self._enqueued.add(job_id)
        self._fill_slots(unfinished)
        due = time.monotonic() >= self._next_recovery
        if unfinished and due and self._heartbeat.can_judge_others:
            self._next_recovery = time.monotonic() + min(1.0, self._heartbeat.interval)
            self._recover(unfinished)

    def give_back(self, job_ids: set[str]) -> None:
        """Put jobs that this worker will not finish back in their queues."""
        with self._database.read() as connection:
            unfinished = store.unfinished_jobs(connection)
        for job_id in job_ids & unfinished.keys():
            logger.info("Job %s goes back to the queue", job_id)
            with self._database.write() as connection:
                store.reset_job(connection, job_id)
            self._engine.give_back(job_id, unfinished[job_id].queue)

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

    def _fill_slots(self, unfinished: Mapping[str, store.OpenJob]) -> None:
        """Left to itself, the engine looks at its queues only once a second."""
        busy = Counter(unfinished[each].queue for each in self._runner.in_hand & unfinished.keys())
        for queue in {job.queue for job in unfinished.values() if job.waiting}:
            if busy[queue] < self._engine.slots[queue]:
                self._engine.look_for_work(queue)

    def _recover(self, unfinished: Mapping[str, store.OpenJob]) -> None:
        survey = self._engine.survey(list(unfinished))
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
        self._rescue_dropped(survey.running_on)

    def _rescue_dropped(self, running_on: Mapping[str, str]) -> None:
        """On a full disk the engine can give this worker a job and then fail to start it."""
        own = {job_id for job_id, worker in running_on.items() if worker == self._engine.worker_id}
        moment = time.monotonic()
        self._dropped_since = {
            job_id: self._dropped_since.get(job_id, moment) for job_id in own - self._runner.in_hand
        }
        patience = self._heartbeat.dead_after
        if dropped := {job for job, at in self._dropped_since.items() if moment - at > patience}:
            self.give_back(dropped)
