"""Answering with a job, after waiting for it as long as the client prefers."""

import asyncio
import re
import time
from typing import Annotated, Any, TypeAlias

from fastapi import Depends, Header, Request
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json

from kynch.api.context import Context, services_of
from kynch.jobs import store
from kynch.jobs.schemas import Job, JobSummary

MAX_WAIT_SECONDS = 600.0

AnyJob = Job[dict[str, Any]]

_WAIT = re.compile(r'(?:^|[,;\s])wait\s*=\s*"?([0-9]{1,12}(?:\.[0-9]+)?)', re.IGNORECASE)
_POLL_SECONDS = (0.01, 0.25)


class Waiter:
    def __init__(self, request: Request, context: Context, prefer: str) -> None:
        wait = _WAIT.search(prefer)
        self.seconds = min(float(wait[1]), MAX_WAIT_SECONDS) if wait else 0.0
        self._context = context
        self._draining = services_of(request).draining

    async def job(self, job_id: str) -> AnyJob:
        """The job once it has ended, or as it stands when the wait is over."""
        started = time.monotonic()
        shortest, longest = _POLL_SECONDS
        while True:
            summary = await self._context.database.look_up(
                lambda connection: store.get_job(connection, self._context.caller, job_id)
            )
            waited = time.monotonic() - started
            if summary.ended or waited >= self.seconds or self._draining.is_set():
                return await run_in_threadpool(self._with_result, summary)
            await asyncio.sleep(min(max(shortest, waited / 10.0), longest))

    def _with_result(self, summary: JobSummary) -> AnyJob:
        result = None
        if summary.status == "successful":
            with self._context.database.read() as connection:
                result = store.get_result(connection, summary.id)
        return AnyJob(**dict(summary), result=None if result is None else from_json(result))


async def _waiter(
    request: Request,
    context: Context,
    prefer: Annotated[
        str, Header(description=f"`wait=SECONDS`, honoured up to {MAX_WAIT_SECONDS:g}.")
    ] = "",
) -> Waiter:
    return Waiter(request, context, prefer)


Wait: TypeAlias = Annotated[Waiter, Depends(_waiter)]
