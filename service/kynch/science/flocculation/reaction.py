"""Flocculation as a step that other solvers can take: in one layer, or in a stirred tank.

Both steps work in place on the dry solids of each size class, in g/L, by the fixed pivot. They keep
the mass to rounding error and never make it negative, however long the step. Aggregation is
explicit, in substeps short enough to be safe, and breakage and washout are implicit. That is first
order in time, and its steady states are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.errors import SolverError
from kynch.science.flocculation.breakage import break_implicitly
from kynch.science.flocculation.collisions import in_shear
from kynch.science.flocculation.fixed_pivot import FixedPivots, aggregate, fixed_pivots
from kynch.science.flocculation.flocs import Densities, Kinetics, breakage_at
from kynch.science.flocculation.sizes import SizeGrid
from kynch.science.kernels import Progress, inlined, kernel, unobserved

_TURNOVER_PER_SUBSTEP = 0.5
_WASHOUT_PER_SUBSTEP = 0.02
_SUBSTEPS_PER_CALL = 2000
_MAX_RESIDENCE_TIMES = 200


class Reaction(NamedTuple):
    """What `react` and `stir` need, made once by `prepare_reaction`. Kernels can pass it on.

    No class loses more than `turnover`·G·X of its mass to aggregation in a second, at a shear rate
    G and X g/L of solids. It holds working space, so each thread needs its own.
    """

    pivots: FixedPivots
    kinetics: Kinetics
    specific_volume: float
    turnover: float
    change: Floats


def prepare_reaction(grid: SizeGrid, kinetics: Kinetics, densities: Densities) -> Reaction:
    kinetics = Kinetics(*map(float, kinetics))
    turnover = greatest_turnover(grid.volume_ratio) * kinetics.collision_efficiency
    volume = densities.specific_volume
    return Reaction(fixed_pivots(grid), kinetics, volume, turnover * volume, np.empty(grid.count))


def greatest_turnover(volume_ratio: float) -> float:
    """A bound on the share of a class that aggregation removes in a second, over α·G·φ.

    It is reached among flocs of one size, or by flocs that sweep up others across a fine grid.
    """
    step = min(volume_ratio - 1.0, 1.0)
    return float(0.31 * (1.0 + step ** (1 / 3)) ** 3 / step)


@inlined
def substeps(reaction: Reaction, concentration: float, shear: float, seconds: float) -> int:
    """How many substeps aggregation needs, which is what a step costs."""
    return 1 + int(reaction.turnover * shear * concentration * seconds / _TURNOVER_PER_SUBSTEP)


@inlined
def _aggregate_explicitly(reaction: Reaction, masses: Floats, shear: float, step: float) -> None:
    # The balance is quadratic, so masses may stand for volumes if the rate is scaled to match.
    efficiency = reaction.kinetics.collision_efficiency * reaction.specific_volume
    aggregate(reaction.pivots, in_shear(efficiency, shear), masses, reaction.change)
    for k in range(masses.size):
        masses[k] = max(masses[k] + step * reaction.change[k], 0.0)  # only underflow is clipped


@kernel
def react(reaction: Reaction, masses: Floats, shear: float, seconds: float) -> None:
    """Let the contiguous `masses` of a closed volume flocculate at a shear rate in 1/s."""
    count = substeps(reaction, masses.sum(), shear, seconds)
    step = seconds / count
    dose = breakage_at(reaction.kinetics, shear) * step
    for _ in range(count):
        _aggregate_explicitly(reaction, masses, shear, step)
        break_implicitly(reaction.pivots.halving, dose, reaction.pivots.roots, masses)


@kernel
def stir(
    reaction: Reaction,
    masses: Floats,
    inflow: Floats,
    residence_time: float,
    shear: float,
    seconds: float,
    outflow: Floats,
) -> None:
    """Advance the `masses` in a stirred tank that is fed at the concentrations `inflow`.

    Fills `outflow` with the mean concentrations that left, so that the tank's total changes by
    exactly Σ(inflow − outflow)·seconds/residence_time. With no flow the residence time is infinite.
    """
    count = max(
        substeps(reaction, max(masses.sum(), inflow.sum()), shear, seconds),
        1 + int(min(seconds / residence_time / _WASHOUT_PER_SUBSTEP, _SUBSTEPS_PER_CALL)),
    )
    step = seconds / count
    washout = step / residence_time
    dose = breakage_at(reaction.kinetics, shear) * step / (1.0 + washout)
    outflow[:] = 0.0
    for _ in range(count):
        _aggregate_explicitly(reaction, masses, shear, step)
        for k in range(masses.size):
            masses[k] = (masses[k] + washout * inflow[k]) / (1.0 + washout)
        break_implicitly(reaction.pivots.halving, dose, reaction.pivots.roots, masses)
        for k in range(masses.size):
            outflow[k] += masses[k] / count


def steady_tank(
    reaction: Reaction,
    inflow: Floats,
    residence_time: float,
    shear: float,
    progress: Progress = unobserved,
) -> Floats:
    """The masses that a stirred tank settles on. With no flow, it is taken to hold the feed."""
    masses, outflow = inflow.copy(), np.empty_like(inflow)
    if math.isinf(residence_time):
        return masses
    calls = 1 + substeps(reaction, inflow.sum(), shear, residence_time) // _SUBSTEPS_PER_CALL
    for _ in range(_MAX_RESIDENCE_TIMES * calls):
        before = masses.copy()
        stir(reaction, masses, inflow, residence_time, shear, residence_time / calls, outflow)
        if np.abs(masses - before).sum() <= 1e-12 * inflow.sum():
            return masses
        progress(0.0)
    raise SolverError(
        "The stirred tank reached no steady state. Lower its shear or residence time."
    )
