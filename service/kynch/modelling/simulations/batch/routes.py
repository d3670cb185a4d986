from fastapi import Response

from kynch.modelling.simulations.batch.schemas import BatchRequest
from kynch.modelling.simulations.batch.tasks import BATCH, prepare
from kynch.platform.http.routing import api_router
from kynch.platform.jobs.submission import Submit, job_route

router = api_router("Simulations")


@router.post("/simulations/batch", **job_route(BATCH))
async def simulate_batch(request: BatchRequest, submit: Submit) -> Response:
    """Settle a sludge in a closed column, and give its blanket heights and profiles over time."""
    return await submit(BATCH, request, prepare)
