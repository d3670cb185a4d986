from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json

from kynch.errors import Invalid
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context
from kynch.platform.http.listing import (
    ALSO_CSV,
    FormatQuery,
    Page,
    csv_response,
    page_response,
)
from kynch.platform.http.routing import api_router, needs
from kynch.platform.jobs import store
from kynch.platform.jobs.kinds import AnyJobKind
from kynch.platform.jobs.schemas import Job, JobsQuery, JobSummary
from kynch.platform.jobs.waiting import StoredJob, Wait

AnyJob = Job[dict[str, Any]]

router = api_router("Jobs")

_COLUMNS = ("id", "kind", "status", "plant", "created_at", "ended_at", "error.detail")


@router.get(
    "/jobs", response_model=Page[JobSummary], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_jobs(query: Annotated[JobsQuery, Query()], context: Context) -> Response:
    """Jobs, without their results."""
    if query.plant is not None:
        context.caller.require_plant(query.plant)
    with context.database.read() as connection:
        jobs, cursor = store.list_jobs(connection, context.caller, query)
    return page_response(query, Page[JobSummary](items=jobs, next_cursor=cursor), _COLUMNS)


@router.get(
    "/jobs/{job_id}", response_model=AnyJob, responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
async def get_job(
    job_id: str, query: Annotated[FormatQuery, Query()], wait: Wait, request: Request
) -> Response:
    """A job, with its result once it has one. As CSV, a simulation's series over time."""
    job = await wait.job(job_id)
    if query.format == "csv":
        kind = request.app.state.job_kinds.get(job.summary.kind)
        return await run_in_threadpool(_series_as_csv, job, kind)
    return job.response()


@router.delete("/jobs/{job_id}", response_model=AnyJob, openapi_extra=needs(Scope.READ))
async def dismiss_job(job_id: str, context: Context, wait: Wait) -> Response:
    """Cancel a job. One that has already ended stays as it is."""

    def dismiss() -> None:
        with context.database.write() as connection:
            store.dismiss_job(connection, context.caller, job_id)

    await run_in_threadpool(dismiss)
    return (await wait.job(job_id)).response()


def _series_as_csv(job: StoredJob, kind: AnyJobKind | None) -> Response:
    if job.result is None or kind is None or not kind.series:
        raise Invalid.option("format", "Only a successful simulation can be had as CSV.")
    result = from_json(job.result)
    names = [name for name in kind.series if result.get(name) is not None]
    return csv_response(names, zip(*(result[name] for name in names), strict=True))
