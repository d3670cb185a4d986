from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel

from kynch.errors import Conflict, Forbidden, NotFound
from kynch.platform.database.columns import new_id
from kynch.platform.database.pages import read_page
from kynch.platform.http.access import Caller, Scope
from kynch.platform.jobs.kinds import AnyJobKind, Queue
from kynch.platform.jobs.schemas import UNFINISHED, JobsQuery, JobSummary, Status
from kynch.platform.jobs.tables import job_documents, jobs
from kynch.times import now

_UNFINISHED = jobs.c.status.in_([sa.literal_column(f"'{status}'") for status in UNFINISHED])
_BY_ID = jobs.select().where(jobs.c.id == sa.bindparam("id"))
_WAITING = sa.select(jobs.c.id, jobs.c.queue, jobs.c.status).where(_UNFINISHED)


@dataclass(frozen=True)
class Retry:
    """Digests of a request's `Idempotency-Key`, with its holder, and of the request itself."""

    key: str
    request: str


class OpenJob(NamedTuple):
    queue: Queue
    waiting: bool


@dataclass(frozen=True)
class StartedJob:
    kind: str
    plant: str | None
    input: str


def add_job(
    connection: sa.Connection,
    kind: AnyJobKind,
    job_input: BaseModel,
    plant: str | None,
    key_id: str | None = None,
    retry: Retry | None = None,
) -> str:
    job_id = new_id()
    job = {
        "id": job_id,
        "kind": kind.name,
        "queue": kind.queue,
        "status": "accepted",
        "progress": 0.0,
        "plant_id": plant,
        "key_id": key_id,
        "idempotency_key": retry and retry.key,
        "request_digest": retry and retry.request,
        "created_at": now(),
    }
    connection.execute(jobs.insert(), job)
    # Only the fields that were given, so that a validator sees the same request again.
    document = {"job_id": job_id, "input": job_input.model_dump_json(exclude_unset=True)}
    connection.execute(job_documents.insert(), document)
    return job_id


def retried_job(connection: sa.Connection, retry: Retry) -> JobSummary | None:
    query = jobs.select().filter_by(idempotency_key=retry.key)
    row = connection.execute(query).mappings().first()
    if row is not None and row["request_digest"] != retry.request:
        raise Conflict("This Idempotency-Key was used for a different request; choose a new one.")
    return None if row is None else _summary(row)


def get_job(connection: sa.Connection, caller: Caller, job_id: str) -> JobSummary:
    return _summary(_visible(connection, caller, job_id))


def get_result(connection: sa.Connection, job_id: str) -> str | None:
    query = sa.select(job_documents.c.result).filter_by(job_id=job_id)
    result: str | None = connection.scalar(query)
    return result


def list_jobs(
    connection: sa.Connection, caller: Caller, query: JobsQuery
) -> tuple[list[JobSummary], str | None]:
    wanted = {"status": query.status, "kind": query.kind, "plant_id": caller.plant or query.plant}
    select = jobs.select().filter_by(**{name: value for name, value in wanted.items() if value})
    rows, cursor = read_page(connection, select, jobs.c.created_at, jobs.c.id, query.page())
    return [_summary(row) for row in rows], cursor


def dismiss_job(connection: sa.Connection, caller: Caller, job_id: str) -> None:
    submitter = _visible(connection, caller, job_id)["key_id"]
    if caller.scope is not Scope.ADMIN and submitter != caller.key_id:
        raise Forbidden("Only an admin key, or the key that submitted a job, can cancel it.")
    end_job(connection, job_id, "dismissed")


def unfinished_jobs(connection: sa.Connection) -> dict[str, OpenJob]:
    """Oldest first."""
    rows = sorted(connection.execute(_WAITING).tuples())
    return {job_id: OpenJob(queue, status == "accepted") for job_id, queue, status in rows}


def waiting_since(connection: sa.Connection) -> dict[str, datetime]:
    """When the oldest waiting job of each queue was accepted."""
    query = sa.select(jobs.c.queue, sa.func.min(jobs.c.created_at)).filter_by(status="accepted")
    return dict(connection.execute(query.group_by(jobs.c.queue)).tuples().all())


def count_jobs(connection: sa.Connection, statuses: Sequence[str]) -> dict[tuple[str, str], int]:
    """The number of jobs by queue and status."""
    query = sa.select(jobs.c.queue, jobs.c.status, sa.func.count())
    rows = connection.execute(
        query.where(jobs.c.status.in_(statuses)).group_by(jobs.c.status, jobs.c.queue)
    )
    return {(queue, status): count for queue, status, count in rows}


def start_job(connection: sa.Connection, job_id: str) -> StartedJob | None:
    """Mark a job as running, unless it has ended."""
    started = {"status": "running", "started_at": now(), "progress": 0.0}
    if not connection.execute(_update_unfinished(job_id), started).rowcount:
        return None
    query = sa.select(jobs.c.kind, jobs.c.plant_id, job_documents.c.input).join_from(
        jobs, job_documents
    )
    return StartedJob(*connection.execute(query.where(jobs.c.id == job_id)).one())


def note_progress(connection: sa.Connection, job_id: str, progress: float) -> None:
    connection.execute(_update_unfinished(job_id), {"progress": progress})


def reset_job(connection: sa.Connection, job_id: str) -> None:
    """Show a job as waiting again, unless it has ended."""
    waiting = {"status": "accepted", "started_at": None, "progress": 0.0}
    connection.execute(_update_unfinished(job_id), waiting)


def end_job(
    connection: sa.Connection,
    job_id: str,
    status: Status,
    *,
    result: str | None = None,
    error: str | None = None,
) -> None:
    """The first ending stands."""
    ending: dict[str, object] = {"status": status, "ended_at": now(), "error": error}
    if status == "successful":
        ending["progress"] = 1.0
    if connection.execute(_update_unfinished(job_id), ending).rowcount and result is not None:
        connection.execute(job_documents.update().filter_by(job_id=job_id), {"result": result})


def jobs_ended_before(connection: sa.Connection, time: datetime, limit: int) -> list[str]:
    query = sa.select(jobs.c.id).where(jobs.c.created_at < time, jobs.c.ended_at < time)
    return list(connection.scalars(query.limit(limit)))


def delete_jobs(connection: sa.Connection, job_ids: Sequence[str]) -> None:
    connection.execute(jobs.delete().where(jobs.c.id.in_(job_ids)))


def _update_unfinished(job_id: str) -> sa.Update:
    return jobs.update().where(jobs.c.id == job_id, _UNFINISHED)


def _visible(connection: sa.Connection, caller: Caller, job_id: str) -> sa.RowMapping:
    row = connection.execute(_BY_ID, {"id": job_id}).mappings().first()
    if row is None or not caller.sees(row["plant_id"]):
        raise NotFound(f"There is no job {job_id!r}. Ended jobs are kept for a limited time.")
    return row


def _summary(row: sa.RowMapping) -> JobSummary:
    error = None if row["error"] is None else {"detail": row["error"]}
    return JobSummary.model_validate({**row, "plant": row["plant_id"], "error": error})
