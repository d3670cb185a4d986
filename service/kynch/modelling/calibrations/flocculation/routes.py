import sqlalchemy as sa
from fastapi import Response

from kynch.modelling.calibrations.flocculation.schemas import FlocCalibrationRequest
from kynch.modelling.calibrations.flocculation.tasks import FLOC_CALIBRATION, check_size
from kynch.platform.http.context import RequestContext
from kynch.platform.http.routing import api_router
from kynch.platform.jobs.kinds import Prepared
from kynch.platform.jobs.submission import Submit, job_route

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
