from fastapi import Response

from kynch.modelling.simulations.clarifier.orders import prepare
from kynch.modelling.simulations.clarifier.schemas import ClarifierRequest
from kynch.modelling.simulations.clarifier.tasks import CLARIFIER
from kynch.platform.http.routing import api_router
from kynch.platform.jobs.submission import Submit, job_route

router = api_router("Simulations")


@router.post("/simulations/clarifier", **job_route(CLARIFIER))
async def simulate_clarifier(request: ClarifierRequest, submit: Submit) -> Response:
    """Run a tank through a feed that varies in time: its effluent, underflow and blanket."""
    return await submit(CLARIFIER, request, prepare)
