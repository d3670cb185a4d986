"""Calibrating a tank: choosing its readings, fitting them, and judging one fit against another."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from kynch.assessment.fits.store import get_relations
from kynch.assessment.forecasts.calibration_schemas import (
    HorizonError,
    TankCalibration,
    TankParameters,
    Trigger,
)
from kynch.assessment.forecasts.forecasting import rounded
from kynch.assessment.forecasts.loading import read_loading
from kynch.assessment.forecasts.meters import HOUR, Meters
from kynch.assessment.forecasts.notices import Notices
from kynch.assessment.forecasts.tanks import WorkingTank
from kynch.assessment.sludge import SludgeReader
from kynch.errors import Invalid
from kynch.plants.schemas import Plant
from kynch.science.arrays import Floats
from kynch.science.forecast.calibration import (
    HORIZONS,
    Calibration,
    Errors,
    fitted_readings,
    forecast_errors,
)
from kynch.science.forecast.parameters import HIGHEST, LOWEST, Belief, Parameters, prior_belief
from kynch.science.forecast.tank_model import STEP_HOURS, Record
from kynch.times import now, rfc3339

USUAL_SPAN = timedelta(days=28)
LONGEST_SPAN = timedelta(days=92)
FEWEST_READINGS = 12
FEWEST_HOURS = 12.0

_LEAD_IN_HOURS = 24.0
# What the tank held before its flows were first measured still shows in the blanket for this long.
_UNKNOWN_START_HOURS = 8.0
_STORM_TIMES_USUAL = 1.75


@dataclass(frozen=True)
class Evidence:
    """A tank's record up to its last reading, at `end`, and what was known of its sludge then."""

    tank: WorkingTank
    record: Record
    end: datetime
    prior: Belief
    has_own_tests: bool
    notices: Notices


def read_evidence(
    connection: sa.Connection, plant: Plant, tank: WorkingTank, start: datetime | None, to: datetime
) -> Evidence:
    newest = Meters(connection, plant, to, 0.0).newest_blanket(tank)
    if newest is None or (start is not None and newest.measured_at < start):
        raise Invalid(
            f"Tank {tank.id!r} has no blanket reading in the span. Send blanket_height_m or "
            f"blanket_depth_m for it to POST /v1/plants/{plant.id}/measurements."
        )
    end = newest.measured_at
    hours = (USUAL_SPAN if start is None else end - start) / HOUR
    read = min(hours, LONGEST_SPAN / HOUR)
    meters = Meters(connection, plant, end, read + _LEAD_IN_HOURS)
    loading = read_loading(meters, plant)
    record = loading.record(meters, tank, read + _LEAD_IN_HOURS)
    times = record.flows.times
    known = loading.inflow.covers(times) & (times >= loading.inflow.times[0] + _UNKNOWN_START_HOURS)
    usable = known & ~np.isnan(record.blanket)
    if hours > read and usable[times < -read].any():
        raise Invalid.at("/from", f"A calibration spans at most {LONGEST_SPAN.days} days.")
    usable &= times >= -read - STEP_HOURS / 2.0
    _require_enough(tank, times[usable], end)
    record = replace(record, blanket=np.where(usable, record.blanket, np.nan))
    sludge = SludgeReader(connection, plant, get_relations(connection, plant.id)).at(end)
    return Evidence(
        tank,
        record.since(times[usable][0] - _LEAD_IN_HOURS),
        end,
        prior_belief(*sludge.vesilind()),
        has_own_tests=sludge.learnt is not None,
        notices=meters.notices,
    )


def is_better(new: Calibration, old: Calibration, records: list[Record]) -> bool:
    """Whether `new` forecasts better over `records`, which are its own span and that of `old`.

    Each then has the advantage once, so a fit to a spell of bad readings loses more than it wins.
    """
    ratios = [
        forecast_errors(record, new).rmse / max(forecast_errors(record, old).rmse, 1e-9)
        for record in records
    ]
    return bool(np.prod(ratios) < 1.0)


def describe(
    evidence: Evidence, calibration: Calibration, calibration_id: str, trigger: Trigger
) -> TankCalibration:
    record, belief, area = evidence.record, calibration.belief, evidence.tank.geometry.area
    seen, errors = ~np.isnan(record.blanket), forecast_errors(record, calibration)
    measured, fitted = record.blanket[seen], fitted_readings(record, calibration)[seen]
    times = [evidence.end + round(hours * 60.0) * HOUR / 60 for hours in record.flows.times[seen]]
    _tell_weaknesses(evidence, belief, errors)
    return TankCalibration(
        id=calibration_id,
        tank=evidence.tank.id,
        created_at=now(),
        trigger=trigger,
        current=True,
        start=times[0],
        end=evidence.end,
        n_readings=measured.size,
        highest_blanket_m=round(float(measured.max()), 4),
        prior="own_tests" if evidence.has_own_tests else "published",
        parameters=_named(Parameters.of(belief.mean), area),
        standard_errors=_named(belief.standard_errors, area),
        rmse_m=errors.rmse,
        persistence_rmse_m=errors.persistence_rmse,
        simulation_rmse_m=float(np.sqrt(np.mean((measured - fitted) ** 2))),
        errors=[
            HorizonError(hours_ahead=hours, rmse_m=model, persistence_rmse_m=persistence)
            for hours, model, persistence in zip(HORIZONS, *errors, strict=True)
        ],
        notices=evidence.notices.told,
        measured_at=times,
        measured_m=rounded(measured),
        fitted_m=rounded(fitted.clip(0.0, record.geometry.depth)),
    )


def _require_enough(tank: WorkingTank, times: Floats, end: datetime) -> None:
    if times.size < FEWEST_READINGS or np.ptp(times) < FEWEST_HOURS:
        raise Invalid(
            f"A calibration needs {FEWEST_READINGS} sound blanket readings over {FEWEST_HOURS:g} "
            f"hours or more, with the inflow measured from {_UNKNOWN_START_HOURS:g} hours before "
            f"them. In the span up to {rfc3339(end)}, tank {tank.id!r} has {times.size} such "
            f"readings, over {np.ptp(times) if times.size else 0.0:.1f} hours."
        )


def _named(parameters: Parameters, area: float) -> TankParameters:
    values = parameters._replace(area_factor=area * parameters.area_factor)
    return TankParameters(**dict(zip(TankParameters.model_fields, values, strict=True)))


def _tell_weaknesses(evidence: Evidence, belief: Belief, errors: Errors) -> None:
    notices, flows = evidence.notices, evidence.record.flows
    if errors.rmse >= errors.persistence_rmse:
        notices.add(
            "poor_calibration",
            "The model forecasts no better than assuming that the blanket stays where it is. "
            "Check the sensor, the flows and the tank's size.",
        )
    steps = round(FEWEST_HOURS / 4.0 / STEP_HOURS)
    sustained = np.convolve(flows.inflow, np.full(steps, 1.0 / steps), "valid")
    if sustained.max() <= _STORM_TIMES_USUAL * np.median(sustained):
        detail = "The span holds no storm, so forecasts of one rest largely on the prior."
        notices.add("no_storm_in_span", detail)
    stopped = np.minimum(belief.mean - LOWEST, HIGHEST - belief.mean) < 1e-3
    if stopped.any():
        names = ", ".join(np.array(list(TankParameters.model_fields))[stopped])
        notices.add(
            "parameter_at_bound",
            f"The fit stopped at the edge of what is physical in {names}. Check the tank's size, "
            "the shares of the flow and the units.",
        )
