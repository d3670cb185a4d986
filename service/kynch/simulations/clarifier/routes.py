from fastapi import Response

from kynch.api.routing import api_router
from kynch.jobs.submission import Submit, job_route
from kynch.simulations.clarifier.orders import prepare
from kynch.simulations.clarifier.schemas import ClarifierRequest
from kynch.simulations.clarifier.tasks import CLARIFIER

router = api_router("Simulations")


@router.post("/simulations/clarifier", **job_route(CLARIFIER))
async def simulate_clarifier(request: ClarifierRequest, submit: Submit) -> Response:
    """Run a tank through a feed that varies in time: its effluent, underflow and blanket."""
    return await submit(CLARIFIER, request, prepare)
