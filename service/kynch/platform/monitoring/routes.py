from collections.abc import Callable
from typing import Literal, TypeVar

from anyio import CapacityLimiter, move_on_after, to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from kynch.errors import Unavailable
from kynch.platform.http.context import services_of
from kynch.platform.http.models import ReplyModel
from kynch.platform.http.spec import problem_reply
from kynch.platform.jobs.heartbeats import live_workers

Value = TypeVar("Value")

_PATIENCE_SECONDS = 5.0

router = APIRouter(tags=["Monitoring"])


class Health(ReplyModel):
    status: Literal["ok"] = "ok"
    """Always `ok`: a service that is not answers 503, or not at all."""


class Readiness(Health):
    live_workers: int
    """The workers that can run jobs. The service is ready without any, for all but jobs."""


@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz", responses={503: problem_reply("The database is not available.")})
async def readiness(request: Request) -> Readiness:
    """The database answers, and the service is not shutting down."""
    services = services_of(request)
    if services.draining.is_set():
        raise Unavailable("The service is shutting down.")

    def count_workers() -> int:
        with services.database.read() as connection:
            return len(live_workers(connection, services.settings.worker_dead_seconds))

    return Readiness(live_workers=await _promptly(count_workers))


@router.get(
    "/metrics",
    response_class=PlainTextResponse,
    responses={503: problem_reply("The database hangs.")},
)
async def metrics(request: Request) -> Response:
    """Metrics for Prometheus."""
    text = await _promptly(lambda: generate_latest(request.app.state.registry))
    return Response(text, media_type=CONTENT_TYPE_LATEST)


async def _promptly(ask: Callable[[], Value]) -> Value:
    """Ask in a thread of its own, since a database that hangs ties up all the shared ones."""
    with move_on_after(_PATIENCE_SECONDS):
        return await to_thread.run_sync(ask, abandon_on_cancel=True, limiter=CapacityLimiter(1))
    raise Unavailable(f"The database did not answer within {_PATIENCE_SECONDS:g} s.")
