"""How a route starts a job."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

import sqlalchemy as sa
from fastapi import Depends, Header, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from kynch.errors import QueueFull
from kynch.platform.database.connection import take_lock
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, RequestContext
from kynch.platform.http.routing import needs
from kynch.platform.http.spec import problem_reply
from kynch.platform.jobs import store
from kynch.platform.jobs.kinds import AnyJobKind, Prepared, Queue
from kynch.platform.jobs.schemas import Job, JobSummary
from kynch.platform.jobs.waiting import Wait, Waiter

Body = TypeVar("Body", bound=BaseModel)

Prepare: TypeAlias = Callable[[sa.Connection, RequestContext, Body], Prepared[Any]]
"""Resolves a request's references, or refuses it. The connection is for reading."""


def job_route(kind: AnyJobKind, scope: Scope = Scope.READ) -> dict[str, Any]:
    """The decorator's arguments for a POST route that starts a job of this kind."""
    model = Job.__class_getitem__(kind.result)
    return {
        "status_code": 202,
        "response_model": model,
        "response_description": "The job, which goes on at `Location`.",
        "responses": {
            200: {"model": model, "description": "The job, ended within `Prefer: wait`."},
            429: problem_reply("The queue is full. Try again after `Retry-After` seconds."),
        },
        "openapi_extra": needs(scope),
    }


@dataclass(frozen=True)
class Submitter:
    context: RequestContext
    waiter: Waiter
    idempotency_key: str

    async def __call__(
        self, kind: AnyJobKind, request: Body, prepare: Prepare[Body] | None = None
    ) -> Response:
        """Start a job whose input is `request`, or what `prepare` makes of it."""
        accepted = await run_in_threadpool(self._accept, kind, request, prepare)
        job = await self.waiter.follow(accepted)
        status = 200 if job.summary.ended and self.waiter.seconds else 202
        return job.response(status, {"Location": f"/v1/jobs/{accepted.id}"})

    def _accept(self, kind: AnyJobKind, request: Body, prepare: Prepare[Body] | None) -> JobSummary:
        database, caller = self.context.database, self.context.caller
        retry = self._retry(kind, request)
        with database.read() as connection:
            if retry and (earlier := store.retried_job(connection, retry)):
                return earlier
            prepared = prepare(connection, self.context, request) if prepare else Prepared(request)
        with database.write() as connection:
            take_lock(connection, "kynch.jobs")
            if retry and (earlier := store.retried_job(connection, retry)):
                return earlier
            self._check_room(connection, kind.queue)
            plant = prepared.plant or caller.plant
            job_id = store.add_job(connection, kind, prepared.input, plant, caller.key_id, retry)
            return store.get_job(connection, caller, job_id)

    def _retry(self, kind: AnyJobKind, request: BaseModel) -> store.Retry | None:
        if not self.idempotency_key:
            return None
        return store.Retry(
            key=_digest(self.context.caller.key_id, self.idempotency_key),
            request=_digest(kind.name, request.model_dump_json()),
        )

    def _check_room(self, connection: sa.Connection, queue: Queue) -> None:
        limit = self.context.settings.max_queued_jobs
        if store.count_jobs(connection, ["accepted"]).get((queue, "accepted"), 0) >= limit:
            raise QueueFull(f"The queue holds its limit of {limit:,} waiting jobs; try again soon.")


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


async def _submitter(
    context: Context,
    waiter: Wait,
    idempotency_key: Annotated[
        str, Header(max_length=255, description="A retry with the same key gets the same job.")
    ] = "",
) -> Submitter:
    return Submitter(context, waiter, idempotency_key)


Submit: TypeAlias = Annotated[Submitter, Depends(_submitter)]
