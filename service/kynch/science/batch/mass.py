"""Batch settling in mass coordinates, for laws whose velocity never rises with concentration.

The suspension is solved exactly and the sediment on a grid of its own, so the front between them
stays sharp. The steps are laid out in advance, which keeps the heights smooth in the parameters.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column
from kynch.science.batch.sediment import Sediment, Sludge, advance, lay_grid
from kynch.science.batch.snapshot import fill_profile, layer_edges, take_snapshot
from kynch.science.batch.suspension import (
    cap_mass_below,
    fill_column,
    highest_plane,
    release_planes,
)
from kynch.science.compression import RelaxingCritical, TabulatedCritical
from kynch.science.errors import SolverError
from kynch.science.flux_table import NODES, broken_line
from kynch.science.kernels import inlined, kernel

PLANES_PER_CELL = 4
MOST_CELL_STEPS = 4_000_000
_FOR_EVER = 1e9
_DENSEST = float(NODES[-1])
# In time constants, spaced so that a broken line follows the exponential equally well throughout.
_RELAXATION_KNOTS = np.append(-2.0 * np.log1p(-np.arange(128) / 128), [16.0, _FOR_EVER])


class Settling(NamedTuple):
    """Blanket heights at each time, and layer means from the top down if any were asked for."""

    blanket_heights: Floats
    profiles: Floats
    steps: int


def settle_in_mass(column: Column, times: Floats, *, cells: int = 32, layers: int = 0) -> Settling:
    """Settle `column` until `times`, in h and in order, at one resolution and with no error check.

    This is the entry for fits: the heights are smooth enough for relative parameter steps of 1e-5
    or more, and further times cost next to nothing. The error falls with the square of `cells`.
    Raises `SolverError` if a falling Cc overtakes the suspension, or if Newton's method fails.
    """
    return MassSolver(column).settle(times, cells, layers, tolerance=1e-5)


class MassSolver:
    """A column, tabulated once for any number of runs."""

    def __init__(self, column: Column) -> None:
        if not column.hindered.never_rises:
            raise SolverError(
                "Mass coordinates need a velocity that never rises with concentration."
            )
        compression = column.compression
        self.sludge = Sludge(
            float(column.height),
            float(column.concentration),
            broken_line(column.hindered.velocity(NODES)),
            0.0 if compression is None else compression.stress_coefficient * compression.alpha,
            1.0 if compression is None else float(compression.beta),
        )
        self.knots = _critical_knots(column)
        self.critical = column.critical(self.knots)

    def settle(self, times: Floats, cells: int, layers: int, tolerance: float) -> Settling:
        """One run. Newton's method stops at a relative change of `tolerance`."""
        times = np.ascontiguousarray(times, dtype=np.float64)
        heights, profiles = np.empty(times.size), np.empty((times.size, layers))
        if self.sludge.strength == 0.0:
            _settle_freely(self.sludge, times, heights, profiles)
            return Settling(heights, profiles, 0)
        steps = _march(
            self.sludge, self.knots, self.critical, times, cells, tolerance, heights, profiles
        )
        if steps < 0:
            raise SolverError("The sediment's top could not be followed in mass coordinates.")
        return Settling(heights, profiles, steps)


def _critical_knots(column: Column) -> Floats:
    """The times between which Cc is as good as straight."""
    match None if column.compression is None else column.compression.critical:
        case RelaxingCritical(time_constant=time_constant):
            return _RELAXATION_KNOTS * time_constant
        case TabulatedCritical(times=times):
            return np.concatenate(([0.0], times[times > 0.0], [_FOR_EVER]))
        case _:
            return np.array([0.0, _FOR_EVER])


@kernel
def _settle_freely(sludge: Sludge, times: Floats, heights: Floats, profiles: Floats) -> None:
    """Without compression there is no sediment, and the planes are the whole solution."""
    total, count = sludge.height * sludge.concentration, 2048
    planes = fill_column(sludge.velocities, sludge.concentration, _DENSEST, count)
    for row in range(times.size):
        heights[row] = max(highest_plane(planes, count, total, times[row])[0], 0.0)
        if profiles.shape[1] > 0:
            edges = layer_edges(sludge.height, profiles.shape[1])
            masses = np.full(edges.size, total)
            cap_mass_below(planes, count, times[row], edges, masses)
            fill_profile(masses, total, sludge.height, profiles[row])


@kernel
def _march(
    sludge: Sludge,
    knots: Floats,
    critical: Floats,
    times: Floats,
    cells: int,
    tolerance: float,
    heights: Floats,
    profiles: Floats,
) -> int:
    """Fill `heights` and `profiles`. Returns the number of steps, or −1 on failure.

    Each step lengthens the time, and changes Cc, by at most a share that shrinks with the cells.
    """
    total, pace = sludge.height * sludge.concentration, 1.5 / cells
    grid, travel = lay_grid(cells), _travel(critical)
    planes = fill_column(
        sludge.velocities, sludge.concentration, critical.max(), PLANES_PER_CELL * cells
    )
    head_start = 0.05 * min(sludge.height / planes.velocity[0], 100.0)
    before, now = _start(sludge, critical[0], cells)
    spare = np.empty(cells)
    row = steps = failures = 0
    step = pace * head_start
    while row < times.size:
        changed = _interpolate(now.time, knots, travel) + 0.5 * pace
        time = min(now.time + step, _interpolate(changed, travel, knots))
        next_critical = _interpolate(time, knots, critical)
        after = advance(sludge, grid, planes, before, now, time, next_critical, spare, tolerance)
        if not after.height > 0.0:
            step, failures = 0.4 * (time - now.time), failures + 1
            if failures > 20 + steps // 4:
                return -1
            continue
        if _overtaken(sludge, now, after) or steps * cells > MOST_CELL_STEPS:
            return -1
        while row < times.size and times[row] <= time:
            heights[row] = take_snapshot(
                sludge, grid, planes, (before, now, after), times[row], profiles[row]
            )
            row += 1
        swallowed = after.ahead if after.mass < total else np.inf
        release_planes(planes, swallowed, after.mass, after.height, time)
        step = min((1.0 + 4.0 * pace) * (time - now.time), pace * (time + head_start))
        spare, before, now, steps = before.excess, now, after, steps + 1
    return steps


@inlined
def _start(sludge: Sludge, critical: float, cells: int) -> tuple[Sediment, Sediment]:
    """The even column, as it has been for ever and as it is at time zero."""
    excess, volume = max(sludge.concentration - critical, 0.0), 1.0 / sludge.concentration
    height = sludge.height if excess > 0.0 else 0.0
    mass = height * sludge.concentration
    return (
        Sediment(-1e30, critical, mass, height, volume, np.full(cells, excess)),
        Sediment(0.0, critical, mass, height, volume, np.full(cells, excess)),
    )


@inlined
def _overtaken(sludge: Sludge, now: Sediment, after: Sediment) -> bool:
    """Whether Cc is below the concentration of the suspension, which then is no suspension."""
    suspended = max(sludge.concentration, 0.98 * min(1.0 / now.ahead, now.critical))
    return after.mass < sludge.height * sludge.concentration and after.critical < 0.999 * suspended


@inlined
def _travel(critical: Floats) -> Floats:
    """The relative changes of Cc, up or down, summed as far as each knot."""
    travel = np.zeros(critical.size)
    for knot in range(1, critical.size):
        low, high = critical[knot - 1], critical[knot]
        travel[knot] = travel[knot - 1] + abs(high - low) / min(low, high)
    return travel


@kernel
def _interpolate(value: float, given: Floats, wanted: Floats) -> float:
    """`np.interp` for one value, which in a kernel would allocate."""
    if value >= given[-1]:
        return float(wanted[-1])
    above = np.searchsorted(given, value, side="right")
    share = (value - given[above - 1]) / (given[above] - given[above - 1])
    return float(wanted[above - 1] + share * (wanted[above] - wanted[above - 1]))
