from typing import Annotated

from fastapi import Query, Response

from kynch.modelling.calibrations import store
from kynch.modelling.calibrations.hindered import HinderedCalibrationRequest
from kynch.modelling.calibrations.ordering import order_calibration
from kynch.modelling.calibrations.schemas import (
    BatchCalibration,
    BatchCalibrationRequest,
    BatchCalibrationSummary,
    CalibrationsQuery,
)
from kynch.modelling.calibrations.tasks import BATCH, HINDERED
from kynch.plants.store import get_plant
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context
from kynch.platform.http.listing import (
    ALSO_CSV,
    FormatQuery,
    Page,
    csv_response,
    json_response,
    page_response,
)
from kynch.platform.http.routing import api_router, needs
from kynch.platform.jobs.submission import Submit, job_route

router = api_router("Calibrations")

_COLUMNS = ("id", "created_at", "plant", "label", "hindered.law", "parameters.alpha_pa", "rmse_m")
_CURVE_COLUMNS = ("time_min", "measured_height_m", "fitted_height_m", "residuals_m")


@router.post("/calibrations/hindered", **job_route(HINDERED))
async def calibrate_hindered(request: HinderedCalibrationRequest, submit: Submit) -> Response:
    """Fit hindered settling laws to zone velocities, side by side."""
    return await submit(HINDERED, request)


@router.post("/calibrations/batch", **job_route(BATCH))
async def calibrate_batch(request: BatchCalibrationRequest, submit: Submit) -> Response:
    """Fit hindered settling and compression to batch tests, and store the result for good."""
    return await submit(BATCH, request, order_calibration)


@router.get(
    "/calibrations",
    response_model=Page[BatchCalibrationSummary],
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def list_calibrations(query: Annotated[CalibrationsQuery, Query()], context: Context) -> Response:
    """Stored batch calibrations, without their curves."""
    if query.plant is not None:
        context.caller.require_plant(query.plant)
    with context.database.read() as connection:
        items, cursor = store.list_calibrations(connection, context.caller, query)
    page = Page[BatchCalibrationSummary](items=items, next_cursor=cursor)
    return page_response(query, page, _COLUMNS)


@router.get(
    "/calibrations/{calibration_id}",
    response_model=BatchCalibration,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_calibration(
    calibration_id: str, query: Annotated[FormatQuery, Query()], context: Context
) -> Response:
    """A stored batch calibration. As CSV, its measured and fitted curves."""
    with context.database.read() as connection:
        calibration = store.get_calibration(connection, context.caller, calibration_id)
    return json_response(calibration) if query.format == "json" else _curves_as_csv(calibration)


@router.get(
    "/plants/{plant}/calibrations/current",
    response_model=BatchCalibration,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_current_calibration(
    plant: str, query: Annotated[FormatQuery, Query()], context: Context
) -> Response:
    """The batch calibration that the schedule keeps current. As CSV, its curves."""
    with context.database.read() as connection:
        plant_id = get_plant(connection, plant).id
        calibration = store.get_current_calibration(connection, context.caller, plant_id)
    return json_response(calibration) if query.format == "json" else _curves_as_csv(calibration)


def _curves_as_csv(calibration: BatchCalibration) -> Response:
    rows = (
        (number, test.concentration_g_l, *reading)
        for number, test in enumerate(calibration.tests)
        for reading in zip(*(getattr(test, column) for column in _CURVE_COLUMNS), strict=True)
    )
    return csv_response(("test", "concentration_g_l", *_CURVE_COLUMNS), rows)
