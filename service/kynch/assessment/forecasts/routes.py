from datetime import datetime
from typing import Annotated

import sqlalchemy as sa
from fastapi import Query, Response

from kynch.assessment.forecasts import calibration_store, store
from kynch.assessment.forecasts.calibrating import read_evidence
from kynch.assessment.forecasts.calibration_schemas import (
    FITTED_SERIES,
    TankCalibration,
    TankCalibrationRequest,
    TankCalibrationsQuery,
    TankCalibrationSummary,
    TankParameters,
)
from kynch.assessment.forecasts.loading import require_flows
from kynch.assessment.forecasts.meters import HOUR, Meters
from kynch.assessment.forecasts.orders import (
    AskedCalibration,
    AskedForecast,
    CalibrationOrder,
    ForecastOrder,
)
from kynch.assessment.forecasts.scenario import check_request
from kynch.assessment.forecasts.schemas import (
    SERIES,
    Forecast,
    ForecastNotice,
    ForecastRequest,
    LatestQuery,
)
from kynch.assessment.forecasts.tanks import choose_tank, working_tanks
from kynch.assessment.forecasts.tasks import CALIBRATION, FORECAST
from kynch.errors import Invalid, NotFound
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, RequestContext
from kynch.platform.http.listing import ALSO_CSV, FormatQuery, Page, arrays_response, page_response
from kynch.platform.http.routing import api_router, needs
from kynch.platform.jobs.kinds import Prepared
from kynch.platform.jobs.submission import Submit, job_route
from kynch.times import in_utc, now

router = api_router("Forecasts")

_MOST_AHEAD = 24 * HOUR
_COLUMNS = [
    *("id", "tank", "created_at", "trigger", "current", "from", "to"),
    *("n_readings", "rmse_m", "persistence_rmse_m"),
    *(
        f"{group}.{name}"
        for name in TankParameters.model_fields
        for group in ("parameters", "standard_errors")
    ),
]


@router.post("/plants/{plant}/forecasts", **job_route(FORECAST))
async def forecast_blanket(
    plant: str, submit: Submit, request: ForecastRequest | None = None
) -> Response:
    """Forecast a tank's sludge blanket, from the state that the measurements leave it in."""
    return await submit(
        FORECAST, AskedForecast(plant=plant, request=request or ForecastRequest()), _order_forecast
    )


@router.get(
    "/plants/{plant}/forecasts/latest",
    response_model=Forecast,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_latest_forecast(
    plant: str, query: Annotated[LatestQuery, Query()], context: Context
) -> Response:
    """The forecast for the next day that the schedule renews as measurements arrive."""
    with context.database.read() as connection:
        known = get_plant(connection, plant)
        tank = query.tank or next((each.id for each in working_tanks(known)), "")
        forecast = store.latest_forecast(connection, known.id, tank)
    if forecast is None:
        raise NotFound(
            f"There is no forecast{f' of tank {tank!r}' if tank else ''} yet. One is made for each "
            "tank in service, once the tanks have a depth_m and inflow_m3_h and underflow_m3_h are "
            f"known. POST /v1/plants/{plant}/forecasts says what is missing."
        )
    if (age := now() - forecast.at) > store.CURRENT_FOR:
        detail = f"This forecast was made {age / HOUR:,.1f} hours ago, and has not been renewed."
        forecast.notices.insert(0, ForecastNotice(code="outdated", detail=detail))
    return arrays_response(query, forecast, SERIES)


@router.post("/plants/{plant}/tank-calibrations", **job_route(CALIBRATION, Scope.ADMIN))
async def calibrate_tank(
    plant: str, submit: Submit, request: TankCalibrationRequest | None = None
) -> Response:
    """Fit Bürger–Diehl to a tank's measured blanket. The result becomes its current calibration."""
    return await submit(
        CALIBRATION,
        AskedCalibration(plant=plant, request=request or TankCalibrationRequest()),
        _order_calibration,
    )


@router.get(
    "/plants/{plant}/tank-calibrations",
    response_model=Page[TankCalibrationSummary],
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def list_tank_calibrations(
    plant: str, query: Annotated[TankCalibrationsQuery, Query()], context: Context
) -> Response:
    """The tanks' calibrations by the time that they were made, without their series."""
    with context.database.read() as connection:
        known = get_plant(connection, plant)
        page = query.page(known.zone)
        items, cursor = calibration_store.list_calibrations(connection, known, query.tank, page)
    return page_response(
        query, Page[TankCalibrationSummary](items=items, next_cursor=cursor), _COLUMNS
    )


@router.get(
    "/plants/{plant}/tank-calibrations/{calibration_id}",
    response_model=TankCalibration,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_tank_calibration(
    plant: str, calibration_id: str, query: Annotated[FormatQuery, Query()], context: Context
) -> Response:
    """A calibration, with the measured and the fitted blanket."""
    with context.database.read() as connection:
        known = get_plant(connection, plant)
        calibration = calibration_store.get_calibration(connection, known, calibration_id)
    return arrays_response(query, calibration, FITTED_SERIES)


def _order_forecast(
    connection: sa.Connection, _: RequestContext, asked: AskedForecast
) -> Prepared[ForecastOrder]:
    plant, request = get_plant(connection, asked.plant), asked.request
    at = _placed(plant, request.at, "/at") or now()
    if at > now() + _MOST_AHEAD:
        raise Invalid.at(
            "/at", "A forecast starts at most a day from now; use times_h to look ahead."
        )
    choose_tank(plant, request.tank)
    check_request(plant, request)
    require_flows(Meters(connection, plant, at, 0.0), plant, request.inputs)
    return Prepared(ForecastOrder(plant=plant.id, at=at, request=request), plant.id)


def _order_calibration(
    connection: sa.Connection, _: RequestContext, asked: AskedCalibration
) -> Prepared[CalibrationOrder]:
    plant, request = get_plant(connection, asked.plant), asked.request
    tank, start = choose_tank(plant, request.tank), _placed(plant, request.start, "/from")
    end = min(_placed(plant, request.end, "/to") or now(), now())
    if start is not None and start > end:
        raise Invalid.at("/from", "`from` is later than `to`, or than now.")
    read_evidence(connection, plant, tank, start, end)
    return Prepared(CalibrationOrder(plant=plant.id, tank=tank.id, start=start, end=end), plant.id)


def _placed(plant: Plant, time: datetime | None, pointer: str) -> datetime | None:
    try:
        return None if time is None else in_utc(time, plant.zone)
    except ValueError as error:
        raise Invalid.at(pointer, str(error)) from None
