"""What a line's tanks have been fed, put together from its meters and its settings."""

from dataclasses import dataclass

import numpy as np

from kynch.assessment.forecasts.meters import HOUR, INFLOW, MLSS, UNDERFLOW, Meters
from kynch.assessment.forecasts.schemas import ForecastInputs
from kynch.assessment.forecasts.tanks import WorkingTank, working_tanks
from kynch.errors import Invalid
from kynch.measurements.history import Value
from kynch.plants.schemas import Plant
from kynch.science.arrays import Floats
from kynch.science.forecast.signals import Signal
from kynch.science.forecast.tank_model import MOST_LOADING, STEP_HOURS, Flows, Record

USUAL_MLSS_G_L = 3.5

_STEADY_SHARE = 0.05
_NO_INPUTS = ForecastInputs()


@dataclass(frozen=True)
class Loading:
    """The line's own inflow, its MLSS, and each tank's return flow."""

    inflow: Signal
    mlss: Signal
    underflows: dict[str, Signal]

    def record(self, meters: Meters, tank: WorkingTank, hours: float) -> Record:
        """The tank's last `hours`, at even steps that end at zero."""
        times = STEP_HOURS * np.arange(-np.ceil(hours / STEP_HOURS - 1e-9), 1.0)
        most = MOST_LOADING * tank.geometry.area
        flows = Flows(
            times,
            np.minimum(tank.share * self.inflow.filled(times, STEP_HOURS), most),
            np.minimum(self.underflows[tank.id].filled(times, STEP_HOURS), most),
            self.mlss.means(times, STEP_HOURS),
        )
        loads = flows.inflow * flows.mlss, flows.underflow
        steady = all(np.ptp(each) <= _STEADY_SHARE * each.mean() for each in loads)
        return Record(
            tank.geometry, flows, _on_steps(meters.blanket(tank, steady_load=steady), times)
        )


def require_flows(meters: Meters, plant: Plant, inputs: ForecastInputs | None = None) -> None:
    """Refuse a plant of which the inflow or the return flow is unknown."""
    inputs, tanks = inputs or _NO_INPUTS, working_tanks(plant)
    missing = []
    if meters.newest(INFLOW, "") is None and not inputs.inflow_m3_h:
        missing.append(INFLOW)
    measured = meters.newest(UNDERFLOW, "", *(tank.id for tank in tanks))
    if not (measured or plant.usual_underflow_m3_h or inputs.underflow_m3_h):
        missing.append(UNDERFLOW)
    if missing:
        raise Invalid(
            f"The plant has no {' and no '.join(missing)} up to {meters.notices.time(0.0)}. Send "
            f"{' and '.join(missing)} to POST /v1/plants/{plant.id}/measurements, with mlss_g_l "
            "and blanket_height_m if they are measured. A return flow without a meter can be set "
            "as the plant's underflow_m3_h, and a forecast can be given its flows as `inputs`."
        )


def read_loading(meters: Meters, plant: Plant, inputs: ForecastInputs | None = None) -> Loading:
    """What was never measured is taken to have stood at its first value among the `inputs`."""
    require_flows(meters, plant, inputs)
    inputs, tanks = inputs or _NO_INPUTS, working_tanks(plant)
    if newest := meters.newest(INFLOW, ""):
        inflow = meters.flow(newest)
    else:
        inflow = _as_given(meters, INFLOW, inputs.inflow_m3_h)
    loading = Loading(
        inflow.scaled(plant.inflow_share),
        _mlss(meters, inputs),
        _underflows(meters, plant, tanks, inputs),
    )
    for tank in tanks:
        check_loading(tank, INFLOW, tank.share * float(np.median(loading.inflow.values)))
        check_loading(tank, UNDERFLOW, float(np.median(loading.underflows[tank.id].values)))
    return loading


def check_loading(tank: WorkingTank, quantity: str, flow: float, pointer: str = "") -> None:
    """Refuse a tank's `flow` if it can only be a mistake."""
    if (loading := flow / tank.geometry.area) > MOST_LOADING:
        detail = (
            f"{quantity} comes to {loading:,.3g} m/h over the area of tank {tank.id!r}, and a "
            f"forecast takes at most {MOST_LOADING:g}. Check its unit, the tank's area and the "
            "plant's inflow_share."
        )
        raise Invalid.at(pointer, detail) if pointer else Invalid(detail)


def _mlss(meters: Meters, inputs: ForecastInputs) -> Signal:
    if newest := meters.newest(MLSS, ""):
        return meters.mlss(newest)
    if inputs.mlss_g_l:
        return _as_given(meters, MLSS, inputs.mlss_g_l)
    detail = f"No MLSS was measured, so {USUAL_MLSS_G_L:g} g/L is assumed. Send mlss_g_l."
    meters.notices.add("assumed_mlss", detail, MLSS)
    return Signal.steady(USUAL_MLSS_G_L)


def _underflows(
    meters: Meters, plant: Plant, tanks: list[WorkingTank], inputs: ForecastInputs
) -> dict[str, Signal]:
    """A tank's own meter, else its share of the line's, else the like of another tank's."""
    newest = meters.newest(UNDERFLOW, "", *(tank.id for tank in tanks))

    def in_use(name: str) -> Value | None:
        value = meters.newest(UNDERFLOW, name)
        return (
            value
            if value and newest and newest.measured_at - value.measured_at <= 24 * HOUR
            else None
        )

    own = {tank.id: meters.flow(value) for tank in tanks if (value := in_use(tank.id))}
    if len(own) == len(tanks):
        return own
    if total := in_use(""):
        line = meters.flow(total)
    elif own:
        line = next(own[tank.id].scaled(1.0 / tank.share) for tank in tanks if tank.id in own)
    elif plant.usual_underflow_m3_h:
        line = Signal.steady(plant.usual_underflow_m3_h)
    else:
        line = _as_given(meters, UNDERFLOW, inputs.underflow_m3_h)
    return {tank.id: own.get(tank.id) or line.scaled(tank.share) for tank in tanks}


def _as_given(meters: Meters, quantity: str, given: list[float] | None) -> Signal:
    assert given
    detail = f"No {quantity} was measured, so it is taken to have stood at {given[0]:,g} until now."
    meters.notices.add("no_history", detail, quantity)
    return Signal.steady(given[0])


def _on_steps(blanket: Signal | None, times: Floats) -> Floats:
    """The mean of the readings that lie nearest to each of `times`, or NaN."""
    if blanket is None:
        return np.full_like(times, np.nan)
    steps = np.rint((blanket.times - times[0]) / STEP_HOURS).astype(np.int64).clip(0)
    counts, sums = (np.bincount(steps, each, times.size) for each in (None, blanket.values))
    heights: Floats = np.divide(sums, counts, out=np.full_like(times, np.nan), where=counts > 0)
    return heights
