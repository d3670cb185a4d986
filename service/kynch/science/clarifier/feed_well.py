"""A stirred feed well ahead of the tank, where flocs merge and break (Torfs et al.).

In Kynch the well changes how the solids are shared among the classes, but does not delay their
total. Its volume is part of the tank's, which already stores those solids.
"""

import math

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.problem import Clarifier, Flocculation
from kynch.science.flocculation.reaction import (
    Reaction,
    prepare_reaction,
    steady_tank,
    stir,
    substeps,
)
from kynch.science.kernels import Progress

SECONDS_PER_HOUR = 3600.0

# After a change of feed, the outflow is followed at these numbers of residence times. By the last
# the well has forgotten the feed before.
WASHOUT = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0])
_SUBSTEPS_PER_CALL = 20_000


def well_times(clarifier: Clarifier) -> Floats:
    """The times between changes of feed at which the well's outflow is taken anew."""
    feed, flocculation = clarifier.feed, clarifier.flocculation
    if flocculation is None or not (flocculation.well_volume and flocculation.reacts):
        return np.empty(0)
    with np.errstate(divide="ignore", over="ignore"):
        times = feed.times[1:, None] + WASHOUT * flocculation.well_volume / feed.flow[1:, None]
    return np.extract(times < np.append(feed.times[2:], np.inf)[:, None], times)


def leaving_the_well(
    flocculation: Flocculation,
    times: Floats,
    flow: Floats,
    concentration: Floats,
    fractions: Floats,
    progress: Progress,
) -> Floats:
    """The mean class fractions that leave in each period. The well starts at its steady state."""
    reaction = prepare_reaction(flocculation.grid, flocculation.kinetics, flocculation.densities)
    shear = flocculation.well_shear * flocculation.shear_factor(flow)
    with np.errstate(divide="ignore", over="ignore"):
        residence = SECONDS_PER_HOUR * flocculation.well_volume / flow
    seconds = SECONDS_PER_HOUR * np.diff(times, append=times[-1])
    inflow = concentration[:, None] * fractions
    masses = steady_tank(reaction, inflow[0], residence[0], shear[0], lambda _: progress(0.0))
    leaving = fractions.copy()
    for k in range(times.size):
        left = _stirred(reaction, masses, inflow[k], residence[k], shear[k], seconds[k], progress)
        if left.any():
            leaving[k] = left / left.sum()
    return leaving


def _stirred(
    reaction: Reaction,
    masses: Floats,
    inflow: Floats,
    residence: float,
    shear: float,
    seconds: float,
    progress: Progress,
) -> Floats:
    """Advance `masses` by `seconds`, and return what left meanwhile, up to a factor."""
    seconds = min(seconds, WASHOUT[-1] * residence)
    if seconds == 0.0:
        return masses
    thickest = max(masses.sum(), inflow.sum())
    calls = math.ceil(substeps(reaction, thickest, shear, seconds) / _SUBSTEPS_PER_CALL)
    left, outflow = np.zeros_like(masses), np.empty_like(masses)
    for _ in range(calls):
        stir(reaction, masses, inflow, residence, shear, seconds / calls, outflow)
        left += outflow
        progress(0.0)
    return left
