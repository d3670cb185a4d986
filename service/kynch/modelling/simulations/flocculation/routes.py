import sqlalchemy as sa
from fastapi import Response

from kynch.modelling.simulations.flocculation.schemas import FlocculationRequest
from kynch.modelling.simulations.flocculation.tasks import FLOCCULATION, check_size
from kynch.platform.http.context import RequestContext
from kynch.platform.http.routing import api_router
from kynch.platform.jobs.kinds import Prepared
from kynch.platform.jobs.submission import Submit, job_route

router = api_router("Simulations")


@router.post("/simulations/flocculation", **job_route(FLOCCULATION))
async def simulate_flocculation(request: FlocculationRequest, submit: Submit) -> Response:
    """Follow the sizes of flocs that merge and break in a stirred vessel."""
    return await submit(FLOCCULATION, request, _prepare)


def _prepare(
    _: sa.Connection, __: RequestContext, request: FlocculationRequest
) -> Prepared[FlocculationRequest]:
    check_size(request)
    return Prepared(request)
