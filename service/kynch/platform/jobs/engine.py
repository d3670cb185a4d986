"""The job engine: DBOS queues, which give each job to one worker and survive its death.

A workflow's id is its job's id, and that id is all that it is passed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSConfig, SetWorkflowID

from kynch.platform.database.connection import Database, reporting_outages
from kynch.platform.database.engines import postgresql_engine, sqlite_engine
from kynch.platform.jobs.kinds import Queue

MAX_RECOVERIES = 3

_NAME = "kynch"
# The default version is a hash of the source, which would strand queued jobs at every upgrade.
_VERSION = "kynch-jobs-1"
_POLL_SECONDS = 1.0
_LOCK_TIMEOUT_SECONDS = 30.0


@dataclass
class Survey:
    """What the engine knows of some jobs."""

    running_on: dict[str, str] = field(default_factory=dict)
    abandoned: list[str] = field(default_factory=list)
    """Jobs whose workers died too often for another attempt."""
    lost: list[str] = field(default_factory=list)
    """Jobs that it is not going to run: it has no record of them, or thinks them over."""


class Engine:
    """Between `launch` and `stop`, its methods wait for a PostgreSQL server that is away.

    DBOS would otherwise retry with pauses that grow to 90 s, and sleep through the server's return.
    For any other failure of the database they raise `Unavailable`, unless DBOS retries it.
    """

    def __init__(
        self,
        database: Database,
        worker_id: str,
        slots: Mapping[Queue, int],
        run: Callable[[str], None],
    ) -> None:
        self.worker_id = worker_id
        self.slots = slots
        self._launched = False
        self._storage = _storage(database, wait_while=lambda: self._launched)
        config: DBOSConfig = {
            "name": _NAME,
            "system_database_engine": self._storage,
            "application_version": _VERSION,
            "executor_id": worker_id,
            "use_listen_notify": False,
            "log_level": "WARNING",
        }
        dbos = DBOS(config=config)
        for queue, size in slots.items():
            # `register_queue` stores one size in the database, for workers large and small.
            dbos._registry._register_internal_queue(
                queue, worker_concurrency=size, polling_interval_sec=_POLL_SECONDS
            )

        @DBOS.step(name="run_job")
        def step(job_id: str) -> None:
            run(job_id)

        @DBOS.workflow(name="job", max_recovery_attempts=MAX_RECOVERIES)
        def workflow(job_id: str) -> None:
            step(job_id)

        self._workflow = workflow

    def launch(self) -> None:
        with reporting_outages(self._storage):
            # DBOS would log a traceback for a database that it cannot open.
            self._storage.connect().close()
            DBOS.launch()
        self._launched = True

    def enqueue(self, job_id: str, queue: Queue) -> None:
        """Any number of workers may enqueue the same job; it runs once."""
        with reporting_outages(self._storage), SetWorkflowID(job_id):
            DBOS.enqueue_workflow(queue, self._workflow, job_id)

    def look_for_work(self, queue: Queue) -> None:
        DBOS.wake_queue(queue)

    def survey(self, job_ids: Sequence[str]) -> Survey:
        with reporting_outages(self._storage):
            found = DBOS.list_workflows(
                workflow_ids=list(job_ids), load_input=False, load_output=False
            )
        workflows = {workflow.workflow_id: workflow for workflow in found}
        survey = Survey()
        for job_id in job_ids:
            workflow = workflows.get(job_id)
            if workflow is None or workflow.status in ("SUCCESS", "ERROR", "CANCELLED"):
                survey.lost.append(job_id)
            elif workflow.status == "MAX_RECOVERY_ATTEMPTS_EXCEEDED":
                survey.abandoned.append(job_id)
            elif workflow.status == "PENDING":
                survey.running_on[job_id] = workflow.executor_id or ""
        return survey

    def take_over(self, dead_workers: Sequence[str]) -> None:
        """Queue their jobs again, and count the attempt against each."""
        with reporting_outages(self._storage):
            DBOS.recover_workflows(list(dead_workers))

    def give_back(self, job_id: str, queue: Queue) -> None:
        """Queue a job again that is not to blame for its interruption. Works after `stop` too."""
        with reporting_outages(self._storage):
            client = DBOSClient(
                system_database_engine=self._storage,
                application_name=_NAME,
                retry_connection_errors=False,
            )
            try:
                client.resume_workflow(job_id, queue_name=queue)
            finally:
                client.destroy()

    def forget(self, job_ids: Sequence[str]) -> None:
        with reporting_outages(self._storage):
            DBOS.delete_workflows(list(job_ids))

    def stop(self, drain_seconds: float) -> None:
        """Take no more jobs, and give the running ones a while to end."""
        self._launched = False
        DBOS.destroy(workflow_completion_timeout_sec=round(drain_seconds))


def _storage(database: Database, wait_while: Callable[[], bool]) -> sa.Engine:
    """On SQLite the engine has a file of its own, so that it never holds up a measurement.

    What a power cut takes from that file is rebuilt from the jobs table, so it is seldom synced.
    """
    if not database.embedded:
        return postgresql_engine(database.url, pool_size=3, overflow=2, wait_while=wait_while)
    path = Path(str(database.url.database))
    url = database.url.set(database=str(path.with_name(f"{path.stem}-engine.db")))
    return sqlite_engine(
        url, _LOCK_TIMEOUT_SECONDS, synchronous="NORMAL", driver_begins="IMMEDIATE"
    )
