"""The job engine: DBOS queues, which give each job to one worker and survive its death.

A workflow's id is its job's id, and that id is all that it is passed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa
from dbos import DBOS, DBOSConfig, SetWorkflowID

from kynch.database.connection import Database
from kynch.jobs.kinds import Queue

MAX_RECOVERIES = 3

# The default version is a hash of the source, which would strand queued jobs at every upgrade.
_VERSION = "kynch-jobs-1"
_POLL_SECONDS = 0.25


@dataclass
class Survey:
    """What the engine knows of some jobs."""

    running_on: dict[str, str] = field(default_factory=dict)
    abandoned: list[str] = field(default_factory=list)
    """Jobs whose workers died too often for another attempt."""
    lost: list[str] = field(default_factory=list)
    """Jobs that it is not going to run: it has no record of them, or thinks them over."""


class Engine:
    def __init__(
        self, database: Database, worker_id: str, concurrency: int, run: Callable[[str], None]
    ) -> None:
        config: DBOSConfig = {
            "name": "kynch",
            "system_database_url": _engine_url(database).render_as_string(hide_password=False),
            "application_version": _VERSION,
            "executor_id": worker_id,
            "sys_db_pool_size": 5,
            "use_listen_notify": False,
            "log_level": "WARNING",
        }
        DBOS(config=config)
        self._concurrency: dict[Queue, int] = {"simulations": concurrency, "refits": 1}

        @DBOS.step(name="run_job")
        def step(job_id: str) -> None:
            run(job_id)

        @DBOS.workflow(name="job", max_recovery_attempts=MAX_RECOVERIES)
        def workflow(job_id: str) -> None:
            step(job_id)

        self._workflow = workflow

    def launch(self) -> None:
        DBOS.launch()
        for queue, concurrency in self._concurrency.items():
            DBOS.register_queue(
                queue,
                worker_concurrency=concurrency,
                polling_interval_sec=_POLL_SECONDS,
                on_conflict="always_update",
            )

    def enqueue(self, job_id: str, queue: Queue) -> None:
        """Any number of workers may enqueue the same job; it runs once."""
        with SetWorkflowID(job_id):
            DBOS.enqueue_workflow(queue, self._workflow, job_id)

    def look_for_work(self) -> None:
        for queue in self._concurrency:
            DBOS.wake_queue(queue)

    def survey(self, job_ids: Sequence[str]) -> Survey:
        found = DBOS.list_workflows(workflow_ids=list(job_ids), load_input=False, load_output=False)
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
        DBOS.recover_workflows(list(dead_workers))

    def forget(self, job_ids: Sequence[str]) -> None:
        DBOS.delete_workflows(list(job_ids))

    def stop(self, drain_seconds: float) -> None:
        """Take no more jobs, and give the running ones a while to end."""
        DBOS.destroy(workflow_completion_timeout_sec=round(drain_seconds))


def _engine_url(database: Database) -> sa.URL:
    """On SQLite the engine has a file of its own, so that it never holds up a measurement."""
    if not database.embedded:
        return database.url
    path = Path(str(database.url.database))
    url = database.url.set(database=str(path.with_name(f"{path.stem}-engine.db")))
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        connection.exec_driver_sql("PRAGMA journal_mode=WAL")
    return url
