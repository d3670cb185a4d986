"""Batch settling in mass coordinates.

The suspension is solved exactly and the sediment on a grid of its own, so the front between them
stays sharp. The steps are laid out in advance, which keeps the heights smooth in the parameters.
"""

import math
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column, Settling
from kynch.science.batch.course import Course, chart_course, end_of_step
from kynch.science.batch.sediment import Sediment, Sludge, advance, lay_grid, share_of, thickness
from kynch.science.batch.snapshot import Canvas, draw_free_snapshot, draw_snapshot, lay_canvas
from kynch.science.batch.suspension import Suspension, fill_column, release_planes
from kynch.science.batch.velocity_table import VelocityTable, tabulate_velocity
from kynch.science.compression import Critical
from kynch.science.errors import SolverError
from kynch.science.flux_table import NODES
from kynch.science.kernels import inlined, inner, kernel

PLANES_PER_CELL = 2
FREE_PLANES_PER_CELL = 32
MOST_CELL_STEPS = 3_000_000
MOST_FAILURES = 100
NEWTON_SLACK = 0.2
"""Over the number of cells, the largest relative move with which Newton's method may end."""
SMOOTH_TOLERANCE = 1e-5
"""The same move for runs that are to be differenced."""
_LATE = 60.0
"""In head starts, the time by which steps have grown by half. They end up twice as long."""
_NO_TIMES = np.empty(0)
_DENSEST = float(NODES[-1])


def settle_in_mass(column: Column, times: Floats, *, cells: int = 32, layers: int = 0) -> Settling:
    """Settle `column` until `times`, in h and in order, at one resolution and with no error check.

    This is the entry for fits: the heights are smooth enough for relative parameter steps of 1e-5
    or more, and further times cost next to nothing. The error falls with the square of `cells`.
    Raises `SolverError` if a falling Cc meets the suspension, or if Newton's method fails.
    """
    return MassSolver(column, times, newton_tolerance=SMOOTH_TOLERANCE).settle(cells, layers)


class MassSolver:
    """A column and its times, tabulated once for runs at any resolution.

    A solver `like` it, for the same test with a parameter nudged, lends the tables that still hold.
    """

    def __init__(
        self,
        column: Column,
        times: Floats,
        probes: Floats = _NO_TIMES,
        newton_tolerance: float = 1.0,
        like: "MassSolver | None" = None,
    ) -> None:
        self.column, compression = column, column.compression
        same_law = like is not None and like.column.hindered == column.hindered
        same_course = like is not None and _critical_of(like.column) == _critical_of(column)
        self.course: Course = like.course if like and same_course else chart_course(column)
        least, most = self.course.critical_range
        self.table: VelocityTable = (
            like.table if like and same_law else tabulate_velocity(column, least, most)
        )
        line, zone_velocity, lightest, stop = self.table
        if lightest < column.concentration and np.diff(self.course.critical).min() < 0.0:
            raise SolverError("Mass coordinates cannot follow a sediment that swells into a tail.")
        self.sludge = Sludge(
            float(column.height),
            float(column.concentration),
            zone_velocity,
            line,
            0.0 if compression is None else compression.stress_coefficient * compression.alpha,
            1.0 if compression is None else float(compression.beta),
            stop,
        )
        free_from = _time_of_stop(self.course, stop) if most >= stop else math.inf
        if compression is None or zone_velocity == 0.0:
            free_from = 0.0
        self.reach = _Reach(float(lightest), min(most, stop, _DENSEST), free_from)
        self.times, self.probes = np.ascontiguousarray(times, dtype=np.float64), probes
        self.newton_tolerance = newton_tolerance

    def settle(self, cells: int, layers: int = 0) -> Settling:
        """Run with `cells` in the sediment, and give profiles on `layers` equal layers."""
        tolerance = min(self.newton_tolerance, NEWTON_SLACK / cells)
        heights, profiles = np.empty(self.times.size), np.empty((self.times.size, layers))
        asked, probed = (self.times, heights, profiles), (self.probes, np.empty(self.probes.size))
        steps = _run(
            self.sludge, self.course, self.reach, lay_grid(cells), tolerance, asked, probed
        )
        if steps < 0:
            raise SolverError("The sediment's top could not be followed in mass coordinates.")
        return Settling(heights, profiles, steps, probed[1])


class _Reach(NamedTuple):
    """The concentrations that the planes span, and the time from which no sludge is stressed."""

    lightest: float
    densest: float
    free_from: float


def _critical_of(column: Column) -> Critical | None:
    return None if column.compression is None else column.compression.critical


def _time_of_stop(course: Course, stop: float) -> float:
    """When Cc passes for good the concentration at which the sludge stops, and stress ends."""
    below = np.flatnonzero(course.critical < stop)
    if below.size == 0 or below[-1] + 1 == course.knots.size:
        return np.inf if below.size else 0.0
    crossing = slice(below[-1], below[-1] + 2)
    return float(np.interp(stop, course.critical[crossing], course.knots[crossing]))


class _Record(NamedTuple):
    times: Floats
    heights: Floats
    profiles: Floats


class _Output(NamedTuple):
    asked: _Record
    probed: _Record
    canvas: Canvas


class _Work(NamedTuple):
    """`excesses` has a row for each of the three sediments that a step spans."""

    grid: Floats
    excesses: Floats


@kernel
def _run(
    sludge: Sludge,
    course: Course,
    reach: _Reach,
    grid: Floats,
    tolerance: float,
    asked: tuple[Floats, Floats, Floats],
    probed: tuple[Floats, Floats],
) -> int:
    """Fill the heights and profiles at their times. Returns the number of steps, or −1 on failure.

    The arrays are made here, because making them in Python would take as long as a coarse run.
    """
    cells, compresses = grid.shape[1], reach.free_from > 0.0
    count = cells * (PLANES_PER_CELL if compresses else FREE_PLANES_PER_CELL)
    tail = (sludge.height, reach.lightest, cells // 2)
    planes = fill_column(sludge.velocities, sludge.concentration, reach.densest, count, tail)
    planes.velocity[planes.tail] = sludge.zone_velocity
    output = _Output(
        _Record(asked[0], asked[1], asked[2]),
        _Record(probed[0], probed[1], np.empty((probed[0].size, 0))),
        lay_canvas(sludge.height, asked[2].shape[1], cells),
    )
    steps, reached = 0, -1.0
    if compresses:
        work = _Work(grid, np.empty((3, cells)))
        steps, reached = _march(sludge, course, planes, work, tolerance, reach.free_from, output)
    if steps >= 0:
        _settle_freely(sludge, planes, reached, output)
    return steps


@inner
def _settle_freely(sludge: Sludge, planes: Suspension, since: float, output: _Output) -> None:
    """Fill the rows after `since` from the planes alone."""
    for times, heights, profiles in (output.asked, output.probed):
        for row in range(times.size):
            if times[row] > since:
                heights[row] = draw_free_snapshot(
                    sludge, planes, times[row], profiles[row], output.canvas
                )


@inner
def _march(
    sludge: Sludge,
    course: Course,
    planes: Suspension,
    work: _Work,
    tolerance: float,
    free_from: float,
    output: _Output,
) -> tuple[int, float]:
    """Fill the records, until the sediment is left to the planes shortly before `free_from`.

    Returns the number of steps, or −1 on failure, and the time up to which the rows are filled.
    """
    grid, cells = work.grid, work.grid.shape[1]
    total, pace = sludge.height * sludge.concentration, 1.5 / cells
    head_start = 0.05 * min(sludge.height / sludge.zone_velocity, 100.0)
    step, spare = pace * head_start, work.excesses[2]
    first_critical = end_of_step(course, 0.0, step, pace)[1]
    before, now = _start(sludge, course.critical[0], first_critical, work.excesses)
    row = probe = steps = failures = int(np.int64(0))  # A plain 0 would be a type of its own.
    while row < output.asked.times.size or probe < output.probed.times.size:
        time, critical = end_of_step(course, now.time, step, pace)
        if time >= free_from:
            _dissolve(grid, now, planes)
            return steps, now.time if steps else -1.0
        after = advance(sludge, grid, planes, before, now, time, critical, spare, tolerance)
        if not after.height > 0.0:
            step, failures = 0.4 * (time - now.time), failures + 1
            if failures > MOST_FAILURES:
                return -1, now.time
            continue
        if _overtaken(sludge, planes, now, after) or steps * cells > MOST_CELL_STEPS:
            return -1, now.time
        latest = before, now, after
        if row < output.asked.times.size and output.asked.times[row] <= time:
            row = _record(sludge, grid, planes, latest, output.asked, row, output.canvas)
        if probe < output.probed.times.size and output.probed.times[probe] <= time:
            probe = _record(sludge, grid, planes, latest, output.probed, probe, output.canvas)
        swallowed = after.ahead if after.mass < total else np.inf
        # Newton's slack must not lift a plane over the surface, where its solids would be lost.
        highest = sludge.height - (total - after.mass) * after.ahead
        release_planes(planes, swallowed, after.mass, min(after.height, highest), time)
        # Once the blanket has had the time to fall, only slow consolidation is left to follow.
        stride = pace * (1.0 + time / (time + _LATE * head_start))
        step = min((1.0 + 4.0 * pace) * (time - now.time), stride * (time + head_start))
        spare, before, now, steps = before.excess, now, after, steps + 1
    return steps, np.inf


@inner
def _record(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    steps: tuple[Sediment, Sediment, Sediment],
    record: _Record,
    row: int,
    canvas: Canvas,
) -> int:
    """Fill the rows from `row` on that the last step has reached. Returns the next."""
    while row < record.times.size and record.times[row] <= steps[2].time:
        time, profile = record.times[row], record.profiles[row]
        record.heights[row] = draw_snapshot(sludge, grid, planes, steps, time, profile, canvas)
        row += 1
    return row


@inner
def _dissolve(grid: Floats, sediment: Sediment, planes: Suspension) -> None:
    """Lower the planes until each touches the sediment from beneath, so that they stand for it."""
    mass, height = sediment.mass, sediment.height
    for cell in range(grid.shape[1] - 1, -1, -1):
        mass -= share_of(grid, cell) * sediment.mass
        height -= thickness(grid, sediment, cell)
        for plane in range(planes.volume.size):
            level = height - planes.volume[plane] * mass + planes.velocity[plane] * sediment.time
            planes.level[plane] = min(planes.level[plane], level)


@inlined
def _start(
    sludge: Sludge, critical: float, soon_critical: float, excesses: Floats
) -> tuple[Sediment, Sediment]:
    """The even column, as it has been for ever and as it is at time zero.

    It is all sediment unless Cc is above it, or is about to be.
    """
    initial = sludge.concentration
    packed = critical < 0.99 * initial or soon_critical < (1.0 + 1e-9) * initial
    height, excess = (sludge.height, initial - critical) if packed else (0.0, 0.0)
    mass, earlier, first = height * initial, excesses[0], excesses[1]
    for cell in range(first.size):
        earlier[cell] = first[cell] = excess
    return (
        Sediment(-1e30, critical, mass, height, 1.0 / initial, earlier),
        Sediment(0.0, critical, mass, height, 1.0 / initial, first),
    )


@inner
def _overtaken(sludge: Sludge, planes: Suspension, now: Sediment, after: Sediment) -> bool:
    """Whether Cc is below the concentration of the suspension, which then is no suspension."""
    total = sludge.height * sludge.concentration
    suspended = 0.98 * min(1.0 / now.ahead, now.critical)
    only_tail_left = now.mass == total or now.ahead * sludge.concentration > 1.0 + 1e-9
    if planes.tail == 0 or not only_tail_left:
        suspended = max(suspended, sludge.concentration)
    return after.mass < total and after.critical < 0.999 * suspended
