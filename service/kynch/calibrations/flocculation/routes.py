import sqlalchemy as sa
from fastapi import Response

from kynch.api.context import RequestContext
from kynch.api.routing import api_router
from kynch.calibrations.flocculation.schemas import FlocCalibrationRequest
from kynch.calibrations.flocculation.tasks import FLOC_CALIBRATION, check_size
from kynch.jobs.kinds import Prepared
from kynch.jobs.submission import Submit, job_route

router = api_router("Calibrations")


@router.post("/calibrations/flocculation", **job_route(FLOC_CALIBRATION))
async def calibrate_flocculation(request: FlocCalibrationRequest, submit: Submit) -> Response:
    """Fit the collision efficiency and breakage coefficient to sizes measured over time."""
    return await submit(FLOC_CALIBRATION, request, _prepare)


def _prepare(
    _: sa.Connection, __: RequestContext, request: FlocCalibrationRequest
) -> Prepared[FlocCalibrationRequest]:
    check_size(request)
    return Prepared(request)
