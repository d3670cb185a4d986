"""Answering with a job, after waiting for it as long as the client prefers."""

import asyncio
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, TypeAlias

from fastapi import Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool

from kynch.errors import Unavailable
from kynch.platform.http.context import Context, services_of
from kynch.platform.jobs import store
from kynch.platform.jobs.schemas import JobSummary

MAX_WAIT_SECONDS = 600.0

_WAIT = re.compile(r'(?:^|[,;\s])wait\s*=\s*"?([0-9]{1,12}(?:\.[0-9]+)?)', re.IGNORECASE)
_POLL_SECONDS = (0.01, 0.25)


@dataclass(frozen=True)
class StoredJob:
    """A job whose result is still the stored JSON. It can be large, so it is sent unparsed."""

    summary: JobSummary
    result: str | None = None

    def response(self, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
        fields = self.summary.model_dump_json().removesuffix("}")
        body = f'{fields},"result":{self.result or "null"}}}'
        return Response(body, status, headers, media_type="application/json")


class Waiter:
    def __init__(self, request: Request, context: Context, prefer: str) -> None:
        wait = _WAIT.search(prefer)
        self.seconds = min(float(wait[1]), MAX_WAIT_SECONDS) if wait else 0.0
        self._request = request
        self._context = context
        self._draining = services_of(request).draining

    async def job(self, job_id: str) -> StoredJob:
        return await self.follow(await self._look_up(job_id))

    async def follow(self, summary: JobSummary) -> StoredJob:
        """The job once it has ended, or as it last stood when the wait is over.

        An outage does not end the wait, since a 503 would say that the job was not accepted.
        """
        started = time.monotonic()
        shortest, longest = _POLL_SECONDS
        while not summary.ended and await self._may_go_on(waited := time.monotonic() - started):
            await asyncio.sleep(min(max(shortest, waited / 10.0), longest))
            with suppress(Unavailable):
                summary = await self._look_up(summary.id)
        if summary.status != "successful":
            return StoredJob(summary)
        return StoredJob(summary, await run_in_threadpool(self._result, summary.id))

    async def _may_go_on(self, waited: float) -> bool:
        over = waited >= self.seconds or self._draining.is_set()
        return not (over or await self._request.is_disconnected())

    async def _look_up(self, job_id: str) -> JobSummary:
        return await self._context.database.look_up(
            lambda connection: store.get_job(connection, self._context.caller, job_id)
        )

    def _result(self, job_id: str) -> str | None:
        with self._context.database.read() as connection:
            return store.get_result(connection, job_id)


async def _waiter(
    request: Request,
    context: Context,
    prefer: Annotated[
        str, Header(description=f"`wait=SECONDS`, honoured up to {MAX_WAIT_SECONDS:g}.")
    ] = "",
) -> Waiter:
    """`prefer` holds only the first header, and several make one list (RFC 7240)."""
    return Waiter(request, context, ", ".join(request.headers.getlist("prefer")))


Wait: TypeAlias = Annotated[Waiter, Depends(_waiter)]
