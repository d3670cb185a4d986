"""Making a forecast: read what is known at its time, estimate each tank's state, and run on."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from kynch.assessment.forecasts import calibration_store
from kynch.assessment.forecasts.advising import advise
from kynch.assessment.forecasts.loading import Loading, read_loading
from kynch.assessment.forecasts.meters import Meters
from kynch.assessment.forecasts.notices import Notices
from kynch.assessment.forecasts.scenario import Scenario, plan_scenario
from kynch.assessment.forecasts.schemas import Forecast, ForecastRequest, RecentBlanket
from kynch.assessment.forecasts.tanks import WorkingTank, choose_tank, working_tanks
from kynch.assessment.sludge import vesilind_at
from kynch.plants.schemas import Plant
from kynch.science.arrays import Floats
from kynch.science.forecast.calibration import Calibration, uncalibrated
from kynch.science.forecast.outlook import Line, LineTank, find_band, hours_until, likeliest
from kynch.science.forecast.parameters import prior_belief
from kynch.science.forecast.state import WINDOW_HOURS, estimate_state
from kynch.science.forecast.tank_model import Record
from kynch.science.kernels import Progress

_SHOWN_HOURS = 24.0
_LEAST_AERATION_HOURS = 0.1
_BEYOND_METRES = 0.5


@dataclass(frozen=True)
class TankBasis:
    """All that is known of one tank. `stored` is None if it has no calibration."""

    tank: WorkingTank
    record: Record
    calibration: Calibration
    stored: calibration_store.Stored | None
    notices: Notices


@dataclass(frozen=True)
class Basis:
    """All that a forecast needs from the database. `notices` concern the whole line."""

    plant: Plant
    request: ForecastRequest
    loading: Loading
    scenario: Scenario
    aeration_volume: float | None
    tanks: list[TankBasis]
    notices: Notices


def read_basis(
    connection: sa.Connection,
    plant: Plant,
    request: ForecastRequest,
    at: datetime,
    *,
    every_tank: bool = False,
) -> Basis:
    """The other tanks matter only if they share the loop, or the advice."""
    chosen = choose_tank(plant, request.tank)
    meters = Meters(connection, plant, at, WINDOW_HOURS)
    loading = read_loading(meters, plant, request.inputs)
    scenario = plan_scenario(plant, request, loading, meters.notices)
    volume = _aeration_volume(plant, request, scenario, meters.notices)
    tanks = working_tanks(plant) if every_tank or volume or request.wants_advice else [chosen]
    bases = [_tank_basis(connection, plant, meters, loading, tank) for tank in tanks]
    return Basis(plant, request, loading, scenario, volume, bases, meters.notices)


def make_forecasts(basis: Basis, progress: Progress) -> dict[str, Forecast]:
    """A forecast for each tank of the basis."""
    line = Line(
        [_line_tank(basis, each, progress) for each in basis.tanks], basis.aeration_volume, progress
    )
    scenario, ids = basis.scenario, [each.tank.id for each in basis.tanks]
    times, shown, flows = scenario.times, scenario.reported, scenario.flows[0]
    ensemble, runs = line.ensemble(scenario.flows), line.runs(flows)
    advice = {}
    if basis.request.wants_advice:
        advice = advise(basis.plant, line, ids, scenario, basis.loading, basis.notices)
        if any(each.stored is None for each in basis.tanks):
            basis.notices.add(
                "uncalibrated_advice",
                "Until every tank is calibrated, the advised return flow may be far from the best. "
                "Change the flow in steps, and watch the blanket.",
            )
    # A storm may last beyond the last reported time, which is where the forecast ends.
    ahead = slice(shown[-1] + 1)
    forecasts = {}
    for known, tank, readings, run in zip(basis.tanks, line.tanks, ensemble, runs, strict=True):
        heights = likeliest(readings[:, ahead])
        band = find_band(tank, times[ahead], readings[:, ahead])
        _tell_if_beyond(known, float(heights.max()))
        hours = hours_until(tank.limit, times[ahead], heights)
        # Advice rests on the other tanks too.
        others = [each.notices for each in basis.tanks if advice and each is not known]
        forecasts[known.tank.id] = Forecast(
            tank=known.tank.id,
            at=basis.notices.at,
            calibration_id=known.stored.id if known.stored else None,
            times_h=scenario.times_h,
            blanket_height_m=rounded(heights[shown]),
            blanket_lower_m=rounded(band.lower[shown]),
            blanket_upper_m=rounded(band.upper[shown]),
            mlss_g_l=run.mlss[shown].tolist(),
            underflow_g_l=rounded(run.underflow[shown, 0]),
            effluent_g_l=rounded(run.effluent[shown, 0]),
            inflow_m3_h=rounded(flows.inflow[shown]),
            underflow_m3_h=rounded(flows.underflow[shown]),
            depth_m=known.tank.geometry.depth,
            blanket_limit_m=tank.limit,
            peak_blanket_m=round(float(heights.max()), 4),
            hours_to_limit=None if hours is None else round(hours, 3),
            probability_of_limit=round(band.probability, 3),
            closed_loop=basis.aeration_volume is not None,
            measured=_recent(known.record),
            advice=advice.get(known.tank.id),
            notices=[
                told for each in (known.notices, basis.notices, *others) for told in each.told
            ],
        )
    return forecasts


def rounded(values: Floats) -> list[float]:
    numbers: list[float] = values.round(4).tolist()
    return numbers


def _aeration_volume(
    plant: Plant, request: ForecastRequest, scenario: Scenario, notices: Notices
) -> float | None:
    if request.inputs and request.inputs.mlss_g_l:
        return None
    volume, flows = plant.aeration_volume_m3, scenario.flows[0]
    if volume and volume >= _LEAST_AERATION_HOURS * (flows.inflow + flows.underflow).max():
        return volume
    cause = "is too small to be true" if volume else "is not set"
    notices.add(
        "open_loop",
        f"The plant's aeration_volume_m3 {cause}, so the MLSS is held at its present value. In a "
        "storm it would fall, and the blanket would rise more slowly than this.",
    )
    return None


def _tank_basis(
    connection: sa.Connection, plant: Plant, meters: Meters, loading: Loading, tank: WorkingTank
) -> TankBasis:
    at = meters.notices.at
    notices = Notices(plant, at, -WINDOW_HOURS)
    record = loading.record(meters.telling(notices), tank, WINDOW_HOURS)
    if np.isnan(record.blanket).all():
        notices.add(
            "no_sensor",
            f"Tank {tank.id!r} has no usable blanket reading in the last {WINDOW_HOURS:g} hours, "
            "so the forecast rests on the flows alone, and its band is wider.",
        )
    if tank.depth_is_assumed:
        detail = f"Tank {tank.id!r} has no depth_m, so {tank.geometry.depth:g} m is assumed."
        notices.add("assumed_depth", detail)
    stored = calibration_store.calibration_at(connection, plant, tank, at)
    if stored is not None:
        belief = stored.calibration.belief.aged((at - stored.end) / timedelta(days=1))
        return TankBasis(
            tank, record, Calibration(belief, stored.calibration.misfit), stored, notices
        )
    notices.add(
        "no_calibration",
        f"Tank {tank.id!r} has no calibration for its present size that ends by {notices.time(0.0)}"
        f", so the band is wider. Make one with POST /v1/plants/{plant.id}/tank-calibrations.",
    )
    prior = prior_belief(*vesilind_at(connection, plant, at))
    return TankBasis(tank, record, uncalibrated(prior), None, notices)


def _line_tank(basis: Basis, known: TankBasis, progress: Progress) -> LineTank:
    """The return flow is shared among the tanks as it has been over the last day."""
    last_day = {
        name: float(each.filled(np.arange(-24.0, 0.0), 1.0).sum())
        for name, each in basis.loading.underflows.items()
    }
    tank = known.tank
    returned = last_day[tank.id] / sum(last_day.values()) if all(last_day.values()) else tank.share
    return LineTank(
        estimate_state(known.record, known.calibration, progress), tank.limit, tank.share, returned
    )


def _tell_if_beyond(known: TankBasis, peak: float) -> None:
    if known.stored is not None and peak > known.stored.highest + _BEYOND_METRES:
        known.notices.add(
            "beyond_calibration",
            f"The forecast for tank {known.tank.id!r} reaches {peak:.2f} m, and its calibration "
            f"saw no blanket above {known.stored.highest:.2f} m. Beyond that it rests on the "
            "physics alone.",
        )


def _recent(record: Record) -> RecentBlanket:
    times = record.flows.times
    shown = (times >= -_SHOWN_HOURS) & ~np.isnan(record.blanket)
    return RecentBlanket(
        times_h=rounded(times[shown]), blanket_height_m=rounded(record.blanket[shown])
    )
