"""The jobs that forecast and calibrate, as they are asked for and as the schedule starts them."""

from datetime import timedelta

import sqlalchemy as sa

from kynch.assessment.forecasts import calibration_store, store
from kynch.assessment.forecasts.calibrating import (
    LONGEST_SPAN,
    Evidence,
    describe,
    is_better,
    read_evidence,
)
from kynch.assessment.forecasts.calibration_schemas import FITTED_SERIES, TankCalibration
from kynch.assessment.forecasts.forecasting import make_forecasts, read_basis
from kynch.assessment.forecasts.orders import (
    CalibrationOrder,
    ForecastOrder,
    ScheduledOrder,
    ScheduledOutcome,
)
from kynch.assessment.forecasts.schedule import Schedule
from kynch.assessment.forecasts.schemas import SERIES, Forecast, ForecastRequest
from kynch.assessment.forecasts.tanks import choose_tank
from kynch.errors import Invalid
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.jobs.kinds import AnyJobKind, JobKind, Task
from kynch.science.forecast.calibration import calibrate
from kynch.science.forecast.tank_model import Record
from kynch.science.forecast.warm_up import warm_up
from kynch.times import now

_LEAST_NEW_READINGS = timedelta(hours=1)


def forecast(order: ForecastOrder, task: Task) -> Forecast:
    with task.database.snapshot() as connection:
        plant = get_plant(connection, order.plant)
        basis = read_basis(connection, plant, order.request, order.at)
    return make_forecasts(basis, task.progress)[choose_tank(plant, order.request.tank).id]


def refresh_forecasts(order: ScheduledOrder, task: Task) -> ScheduledOutcome:
    """Forecast every tank from now. If that cannot be done, no old forecast is left standing."""
    at = now()
    try:
        with task.database.snapshot() as connection:
            plant = get_plant(connection, order.plant)
            basis = read_basis(connection, plant, ForecastRequest(), at, every_tank=True)
        made = make_forecasts(basis, task.progress)
        outcome = ScheduledOutcome(outcome="replaced", detail="Every tank has a new forecast.")
    except Invalid as refusal:
        made, outcome = {}, ScheduledOutcome(outcome="insufficient_data", detail=refusal.detail)
    with task.database.write() as connection:
        get_plant(connection, order.plant, lock=True)
        store.replace_forecasts(connection, order.plant, at, made.values())
    return outcome


def calibrate_tank(order: CalibrationOrder, task: Task) -> TankCalibration:
    with task.database.snapshot() as connection:
        plant = get_plant(connection, order.plant)
        tank = choose_tank(plant, order.tank)
        evidence = read_evidence(connection, plant, tank, order.start, order.end)
    calibration = calibrate(evidence.record, evidence.prior, task.progress)
    described = describe(evidence, calibration, task.job_id, "request")
    with task.database.write() as connection:
        get_plant(connection, plant.id, lock=True)
        calibration_store.add_calibration(connection, plant, tank, calibration, described)
    return described


def recalibrate_tank(order: ScheduledOrder, task: Task) -> ScheduledOutcome:
    """Fit the tank's last weeks, and keep the result only if it is the better calibration."""
    try:
        with task.database.snapshot() as connection:
            plant = get_plant(connection, order.plant)
            tank = choose_tank(plant, order.tank)
            evidence = read_evidence(connection, plant, tank, None, now())
            old = calibration_store.calibration_at(connection, plant, tank, now())
            if old and evidence.end - old.end < _LEAST_NEW_READINGS:
                return ScheduledOutcome(outcome="unchanged", detail="There are no new readings.")
            records = [evidence.record, *_old_record(connection, plant, evidence, old)]
    except Invalid as refusal:
        return ScheduledOutcome(outcome="insufficient_data", detail=refusal.detail)
    new = calibrate(evidence.record, evidence.prior, task.progress)
    described = describe(evidence, new, task.job_id, "schedule")
    if described.rmse_m >= described.persistence_rmse_m:
        detail = "The new fit forecasts no better than assuming that the blanket stays where it is."
        return ScheduledOutcome(outcome="rejected", detail=detail)
    if old and not is_better(new, old.calibration, records):
        detail = "The current calibration forecasts better than the new fit."
        return ScheduledOutcome(outcome="rejected", detail=detail)
    with task.database.write() as connection:
        get_plant(connection, plant.id, lock=True)
        current = calibration_store.calibration_at(connection, plant, tank, now())
        if current and current.id not in (task.job_id, old and old.id):
            detail = "Another calibration was made meanwhile."
            return ScheduledOutcome(outcome="unchanged", detail=detail)
        calibration_store.add_calibration(connection, plant, tank, new, described)
    return ScheduledOutcome(outcome="replaced", detail="The new fit is now the current one.")


FORECAST = JobKind("forecast", ForecastOrder, Forecast, forecast, warm_up, SERIES)
CALIBRATION = JobKind(
    "tank_calibration", CalibrationOrder, TankCalibration, calibrate_tank, warm_up, FITTED_SERIES
)
# In the refits' queue, so that long simulations cannot hold up the forecast that a plant acts on.
REFRESH = JobKind(
    "scheduled_forecast",
    ScheduledOrder,
    ScheduledOutcome,
    refresh_forecasts,
    warm_up,
    queue="refits",
)
RECALIBRATION = JobKind(
    "scheduled_tank_calibration", ScheduledOrder, ScheduledOutcome, recalibrate_tank, warm_up
)

KINDS: tuple[AnyJobKind, ...] = (FORECAST, CALIBRATION, REFRESH, RECALIBRATION)
SCHEDULES = (Schedule(REFRESH, RECALIBRATION),)


def _old_record(
    connection: sa.Connection,
    plant: Plant,
    evidence: Evidence,
    old: calibration_store.Stored | None,
) -> list[Record]:
    """The readings that the current calibration was fitted to, unless they are gone or too old."""
    if old is None or evidence.end - old.end > LONGEST_SPAN:
        return []
    try:
        return [read_evidence(connection, plant, evidence.tank, old.start, old.end).record]
    except Invalid:
        return []
