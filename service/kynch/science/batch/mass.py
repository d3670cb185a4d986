"""Batch settling in mass coordinates, for laws whose velocity never rises with concentration.

The suspension is solved exactly and the sediment on a grid of its own, so the front between them
stays sharp. The steps are laid out in advance, which keeps the heights smooth in the parameters.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column, Settling
from kynch.science.batch.course import Course, chart_course, end_of_step
from kynch.science.batch.sediment import Sediment, Sludge, advance, lay_grid
from kynch.science.batch.snapshot import fill_profile, layer_edges, take_snapshot
from kynch.science.batch.suspension import (
    Suspension,
    cap_mass_below,
    fill_column,
    highest_plane,
    release_planes,
)
from kynch.science.errors import SolverError
from kynch.science.flux_table import NODES, broken_line
from kynch.science.kernels import inlined, kernel

PLANES_PER_CELL = 4
MOST_CELL_STEPS = 3_000_000
MOST_FAILURES = 100
_NO_TIMES = np.empty(0)
_DENSEST = float(NODES[-1])


def settle_in_mass(column: Column, times: Floats, *, cells: int = 32, layers: int = 0) -> Settling:
    """Settle `column` until `times`, in h and in order, at one resolution and with no error check.

    This is the entry for fits: the heights are smooth enough for relative parameter steps of 1e-5
    or more, and further times cost next to nothing. The error falls with the square of `cells`.
    Raises `SolverError` if a falling Cc overtakes the suspension, or if Newton's method fails.
    """
    return MassSolver(column, times, newton_tolerance=1e-5).settle(cells, layers)


class MassSolver:
    """A column and its times, tabulated once for runs at any resolution."""

    def __init__(
        self,
        column: Column,
        times: Floats,
        probes: Floats = _NO_TIMES,
        newton_tolerance: float = 1.0,
    ) -> None:
        if not column.hindered.never_rises:
            raise SolverError("Mass coordinates need a velocity that never rises with C.")
        compression = column.compression
        velocities = column.hindered.velocity(np.concatenate((NODES, (column.concentration,))))
        self.sludge = Sludge(
            float(column.height),
            float(column.concentration),
            float(velocities[-1]),
            broken_line(velocities[:-1]),
            0.0 if compression is None else compression.stress_coefficient * compression.alpha,
            1.0 if compression is None else float(compression.beta),
        )
        self.course = chart_course(column)
        self.times, self.probes = np.ascontiguousarray(times, dtype=np.float64), probes
        self.newton_tolerance = newton_tolerance

    def settle(self, cells: int, layers: int = 0) -> Settling:
        """Run with `cells` in the sediment, and give profiles on `layers` equal layers."""
        asked, probed = _Record.at(self.times, layers), _Record.at(self.probes, 0)
        steps = 0
        if self.sludge.strength == 0.0:
            _settle_freely(self.sludge, asked)
            _settle_freely(self.sludge, probed)
        else:
            tolerance = min(self.newton_tolerance, 0.1 / cells)
            steps = _march(self.sludge, self.course, cells, tolerance, asked, probed)
        if steps < 0:
            raise SolverError("The sediment's top could not be followed in mass coordinates.")
        return Settling(asked.heights, asked.profiles, steps, probed.heights)


class _Record(NamedTuple):
    times: Floats
    heights: Floats
    profiles: Floats

    @classmethod
    def at(cls, times: Floats, layers: int) -> "_Record":
        return cls(times, np.empty(times.size), np.empty((times.size, layers)))


@inlined
def _fill(sludge: Sludge, densest: float, count: int) -> Suspension:
    planes = fill_column(sludge.velocities, sludge.concentration, densest, count)
    planes.velocity[0] = sludge.zone_velocity
    return planes


@kernel
def _settle_freely(sludge: Sludge, record: _Record) -> None:
    """Without compression there is no sediment, and the planes are the whole solution."""
    total, count, layers = sludge.height * sludge.concentration, 2048, record.profiles.shape[1]
    planes = _fill(sludge, _DENSEST, count)
    for row, time in enumerate(record.times):
        height = highest_plane(planes, count, total, time)[0]
        record.heights[row] = min(max(height, 0.0), sludge.height)
        if layers > 0:
            edges, masses = layer_edges(sludge.height, layers), np.full(layers + 1, total)
            cap_mass_below(planes, count, time, edges, masses)
            fill_profile(masses, total, sludge.height, record.profiles[row])


@kernel
def _march(
    sludge: Sludge, course: Course, cells: int, tolerance: float, asked: _Record, probed: _Record
) -> int:
    """Fill both records. Returns the number of steps, or −1 on failure."""
    total, pace, grid = sludge.height * sludge.concentration, 1.5 / cells, lay_grid(cells)
    planes = _fill(sludge, course.critical.max(), PLANES_PER_CELL * cells)
    head_start = 0.05 * min(sludge.height / sludge.zone_velocity, 100.0)
    step, spare = pace * head_start, np.empty(cells)
    first_critical = end_of_step(course, 0.0, step, pace)[1]
    before, now = _start(sludge, course.critical[0], first_critical, cells)
    row = probe = steps = failures = 0
    while row < asked.times.size or probe < probed.times.size:
        time, critical = end_of_step(course, now.time, step, pace)
        after = advance(sludge, grid, planes, before, now, time, critical, spare, tolerance)
        if not after.height > 0.0:
            step, failures = 0.4 * (time - now.time), failures + 1
            if failures > MOST_FAILURES:
                return -1
            continue
        if _overtaken(sludge, now, after) or steps * cells > MOST_CELL_STEPS:
            return -1
        row = _record(sludge, grid, planes, (before, now, after), asked, row)
        probe = _record(sludge, grid, planes, (before, now, after), probed, probe)
        swallowed = after.ahead if after.mass < total else np.inf
        release_planes(planes, swallowed, after.mass, after.height, time)
        step = min((1.0 + 4.0 * pace) * (time - now.time), pace * (time + head_start))
        spare, before, now, steps = before.excess, now, after, steps + 1
    return steps


@inlined
def _record(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    steps: tuple[Sediment, Sediment, Sediment],
    record: _Record,
    row: int,
) -> int:
    """Fill the rows from `row` on that the last step has reached. Returns the next."""
    while row < record.times.size and record.times[row] <= steps[2].time:
        time, profile = record.times[row], record.profiles[row]
        record.heights[row] = take_snapshot(sludge, grid, planes, steps, time, profile)
        row += 1
    return row


@inlined
def _start(
    sludge: Sludge, critical: float, soon_critical: float, cells: int
) -> tuple[Sediment, Sediment]:
    """The even column, as it has been for ever and as it is at time zero.

    It is all sediment unless Cc is above it, or is about to be.
    """
    initial = sludge.concentration
    packed = critical < 0.99 * initial or soon_critical < (1.0 + 1e-9) * initial
    height, excess = (sludge.height, initial - critical) if packed else (0.0, 0.0)
    return (
        Sediment(-1e30, critical, height * initial, height, 1.0 / initial, np.full(cells, excess)),
        Sediment(0.0, critical, height * initial, height, 1.0 / initial, np.full(cells, excess)),
    )


@inlined
def _overtaken(sludge: Sludge, now: Sediment, after: Sediment) -> bool:
    """Whether Cc is below the concentration of the suspension, which then is no suspension."""
    suspended = max(sludge.concentration, 0.98 * min(1.0 / now.ahead, now.critical))
    return after.mass < sludge.height * sludge.concentration and after.critical < 0.999 * suspended
