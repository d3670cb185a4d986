from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from kynch.api.context import services_of
from kynch.api.models import ReplyModel
from kynch.api.spec import problem_reply
from kynch.errors import Unavailable
from kynch.jobs.heartbeats import live_workers

router = APIRouter(tags=["Monitoring"])


class Health(ReplyModel):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    live_workers: int
    """Readiness does not depend on it: measurements and curves need no worker."""


@router.get("/healthz")
async def health() -> Health:
    """The process is alive."""
    return Health()


@router.get("/readyz", responses={503: problem_reply("The database is not available.")})
def readiness(request: Request) -> Readiness:
    """The database answers, and the service is not shutting down."""
    services = services_of(request)
    if services.draining.is_set():
        raise Unavailable("The service is shutting down.")
    with services.database.read() as connection:
        workers = live_workers(connection, services.settings.worker_dead_seconds)
    return Readiness(live_workers=len(workers))


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Metrics for Prometheus."""
    return Response(generate_latest(request.app.state.registry), media_type=CONTENT_TYPE_LATEST)
