"""How much computing a run takes, known before it starts."""

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.aeration import count_exchanges
from kynch.science.clarifier.feed_well import SECONDS_PER_HOUR, WASHOUT
from kynch.science.clarifier.layers import cut_into_layers
from kynch.science.clarifier.marching import longest_step, updates_per_step
from kynch.science.clarifier.problem import Clarifier, Flocculation
from kynch.science.clarifier.schedule import period_starts
from kynch.science.flocculation.reaction import prepare_reaction

# A blanket is seldom thicker than this, in g/L. Aggregation costs most where it is thickest.
_THICK_SLUDGE = 15.0


def count_periods(clarifier: Clarifier, times: Floats, aeration_volume: float | None) -> float:
    """How many periods of constant feed a run is cut into."""
    starts = period_starts(clarifier, times)
    return 1.0 + float(_parts(clarifier, starts, aeration_volume).sum())


def count_updates(
    clarifier: Clarifier, times: Floats, aeration_volume: float | None = None
) -> float:
    """Roughly how often one class in one layer is updated, by transport or by flocculation."""
    feed, flocculation = clarifier.feed, clarifier.flocculation
    starts = period_starts(clarifier, times)
    hours = np.diff(starts)
    flow = feed.flow[np.searchsorted(feed.times, starts[:-1], side="right") - 1]
    longest = longest_step(cut_into_layers(clarifier), flow / clarifier.tank.area)
    parts = _parts(clarifier, starts, aeration_volume)
    steps = parts * np.ceil(hours / (parts * longest))
    classes = clarifier.classes.velocities.size
    updates = updates_per_step(classes * clarifier.layers) * steps.sum()
    if flocculation is not None:
        turnover = _turnover(flocculation, max(_THICK_SLUDGE, feed.concentration.max()))
        if flocculation.layer_shear is not None:
            shear = flocculation.shear_in_layers(flow, closed=feed.closed)
            updates += classes * clarifier.layers * (steps.sum() + turnover * shear @ hours)
        if flocculation.well_volume:
            updates += classes * turnover * _well_stirring(flocculation, flow, hours, feed.flow[:1])
    return float(updates)


def _parts(clarifier: Clarifier, starts: Floats, aeration_volume: float | None) -> Floats:
    if aeration_volume is None:
        return np.ones(starts.size - 1)
    return count_exchanges([clarifier.feed], aeration_volume, starts)


def _turnover(flocculation: Flocculation, concentration: float) -> float:
    """The substeps that an hour of aggregation takes, at a shear rate of 1/s."""
    reaction = prepare_reaction(flocculation.grid, flocculation.kinetics, flocculation.densities)
    return 2.0 * SECONDS_PER_HOUR * reaction.turnover * concentration


def _well_stirring(flocculation: Flocculation, flow: Floats, hours: Floats, first: Floats) -> float:
    """Shear rate times hours, over the run and the washout that finds the well's steady state."""
    flow, hours = np.append(flow, first), np.append(hours, np.inf)
    flowing = flow > 0.0
    with np.errstate(over="ignore"):
        washout = WASHOUT[-1] * flocculation.well_volume / flow[flowing]
    shear = flocculation.well_shear * flocculation.shear_factor(flow[flowing])
    return float(shear @ np.minimum(hours[flowing], np.minimum(washout, 1e12)))
