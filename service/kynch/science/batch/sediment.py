"""One implicit step of the sediment, on a mass grid that stretches as the sediment grows.

With m the mass below a particle and P = K·σ, the particle sinks at W = V(C)·(1 + ∂P/∂m). The cells
hold fixed shares of the sediment's mass. That mass is one more unknown, found from the sediment's
top having to meet the suspension. No front crosses a cell, so central differences and BDF2 are of
second order and a few dozen cells do.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.suspension import Suspension, count_lighter, highest_plane, meet_planes
from kynch.science.compression import effective_stress
from kynch.science.flux_table import NODES, broken_line, read, read_slope
from kynch.science.kernels import inlined, inner, inner_inlined

# One table serves every sludge: σ/α against (C − Cc)/β, scaled so that the smallest β fits in it.
# It runs on straight below zero, which keeps Newton's method smooth.
_STRESS_SCALE = 2.0**-8
_UNIT_STRESS = broken_line(effective_stress(NODES, alpha=1.0, beta=_STRESS_SCALE))

MOST_ITERATIONS = 20
_MOST_SPEED_UP = 3.0
"""Of a face over the cell beneath it, so that no sludge is pressed into a cell that has stopped."""
_ROWS = 18
_SHARE, _REACH, _CLOSENESS, _BLEND, _HISTORY = range(5)
_VOLUME, _VELOCITY, _VELOCITY_SLOPE, _LOAD, _LOAD_SLOPE = range(5, 10)
_RISE, _BY_LOWER, _BY_UPPER, _BY_MASS = range(10, 14)
_UPPER, _MOVE, _MOVE_PER_MASS, _SHRINK = range(14, _ROWS)


class Sludge(NamedTuple):
    """A column as kernels read it. `strength` is K·α, and `velocities` a broken line.

    `zone_velocity` is the law's own at the start, because the line rounds off Cole's cap. Sludge
    as thick as `stop` does not settle.
    """

    height: float
    concentration: float
    zone_velocity: float
    velocities: Floats
    strength: float
    beta: float
    stop: float = np.inf


class Sediment(NamedTuple):
    """The sediment at one time. `excess` is C − Cc in each cell, from the floor up.

    `ahead` is the volume 1/C of the suspension that lies on it.
    """

    time: float
    critical: float
    mass: float
    height: float
    ahead: float
    excess: Floats


class _Step(NamedTuple):
    """BDF2 makes each rate `rate`·(value − history). `headroom` is the top's fastest rise."""

    critical: float
    rate: float
    mass_history: float
    headroom: float


def lay_grid(cells: int) -> Floats:
    """The cells' geometry, finest at the floor and the top, and the rows that a step works in.

    The rows `_REACH` (the share below), `_CLOSENESS` (one over the distance between the centres on
    either side) and `_BLEND` (the upper centre's weight) belong to each cell's upper face.
    """
    return _geometry(cells).copy()


@lru_cache(maxsize=16)
def _geometry(cells: int) -> Floats:
    place = (np.arange(cells) + 0.5) / cells
    shares = 4.0 * place * (1.0 - place) + 0.5 - 0.2 * place
    shares /= shares.sum()
    spans = shares + np.append(shares[1:], 0.0)
    grid = np.zeros((_ROWS, cells))
    grid[_SHARE], grid[_REACH] = shares, shares.cumsum()
    grid[_CLOSENESS], grid[_BLEND] = 2.0 / spans, shares / spans
    return grid


@inlined
def thickness(grid: Floats, sediment: Sediment, cell: int) -> float:
    return float(grid[_SHARE, cell] * sediment.mass / (sediment.critical + sediment.excess[cell]))


@inlined
def share_of(grid: Floats, cell: int) -> float:
    return float(grid[_SHARE, cell])


@inlined
def advance(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    before: Sediment,
    now: Sediment,
    time: float,
    critical: float,
    excess: Floats,
    tolerance: float,
) -> Sediment:
    """The sediment at `time`, with its cells in `excess`. Its height is NaN if Newton fails."""
    mass, height, ahead = _iterate(
        sludge, grid, planes, before, now, time, critical, excess, tolerance
    )
    return Sediment(time, critical, mass, height, ahead, excess)


@inner
def _iterate(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    before: Sediment,
    now: Sediment,
    time: float,
    critical: float,
    excess: Floats,
    tolerance: float,
) -> tuple[float, float, float]:
    step, mass = _predict(sludge, grid, before, now, time, critical, excess)
    total = sludge.height * sludge.concentration
    # A top that lags behind every wave leaves sludge at Cc itself, which is one more plane.
    left_behind = 0.5 * (now.critical + critical)
    sunk = now.height - max(read(sludge.velocities, left_behind), 0.0) * (time - now.time)
    count = count_lighter(planes, left_behind)
    if now.mass == total:
        count = min(count, planes.tail)
    if now.mass == 0.0:
        mass = min(total, _first_mass(sludge, planes, count, time, critical))
    for _ in range(MOST_ITERATIONS):
        _read_laws(sludge, grid, critical, excess)
        _move_faces(sludge, grid, step, mass)
        height, growth = _solve_moves(grid, step, mass)
        meeting, ahead = highest_plane(planes, count, mass, time, int(np.int64(0)))
        lagging = sunk + (mass - now.mass) / left_behind
        if lagging > meeting:
            meeting, ahead = lagging, 1.0 / left_behind
        new_mass = total
        if mass < total or height - meeting < -1e-6 * sludge.height:
            gain = (height - meeting) / max(ahead - growth, 1e-6 * ahead)
            if planes.tail > 0:  # The tail's planes differ too much in slope to take one at a time.
                met, volume = meet_planes(planes, count, time, mass, height, growth)
                if met < mass + gain:
                    gain, ahead = met - mass, volume
            new_mass = min(max(mass + gain, 0.7 * mass), 1.5 * mass, total)
        change = _correct(sludge, grid, critical, new_mass - mass, excess)
        change, mass = change + abs(new_mass - mass) / mass, new_mass
        if change < tolerance:
            if excess[0] < -1e-6:  # A root with the floor in tension is no sediment.
                break
            height = 0.0
            for cell in range(excess.size):
                # A cell that a step has carried past the stop could never come back by itself.
                excess[cell] = min(excess[cell], sludge.stop - critical)
                height += grid[_SHARE, cell] * mass / (critical + excess[cell])
            return mass, height, ahead
    return mass, np.nan, np.nan


@inner_inlined
def _predict(
    sludge: Sludge,
    grid: Floats,
    before: Sediment,
    now: Sediment,
    time: float,
    critical: float,
    excess: Floats,
) -> tuple[_Step, float]:
    """Set up BDF2 for uneven steps, and extrapolate `excess` and the mass as a first guess."""
    ratio = (time - now.time) / (now.time - before.time)
    rate = (1.0 + 2.0 * ratio) / ((1.0 + ratio) * (time - now.time))
    inertia = ratio * ratio / (1.0 + 2.0 * ratio)
    for cell in range(excess.size):
        latest = thickness(grid, now, cell)
        grid[_HISTORY, cell] = latest + inertia * (latest - thickness(grid, before, cell))
        last = now.excess[cell]
        guess = last + ratio * (last - before.excess[cell])
        excess[cell] = max(guess, min(0.5 * last, last), -0.5 * critical)
    headroom = rate * (sludge.height - now.height - inertia * (now.height - before.height))
    gained = now.mass - before.mass
    mass = min(max(now.mass + ratio * gained, 0.5 * now.mass), sludge.height * sludge.concentration)
    return _Step(critical, rate, now.mass + inertia * gained, headroom), mass


@inner
def _first_mass(
    sludge: Sludge, planes: Suspension, count: int, time: float, critical: float
) -> float:
    """A guess for the first step: what a rigid bed would catch, or stress could spread through."""
    caught = np.inf
    for plane in range(planes.tail, count):
        jump = max(planes.volume[plane] - 1.0 / critical, 1e-12)
        caught = min(caught, planes.velocity[plane] * time / jump)
    diffusivity = read(sludge.velocities, critical) * sludge.strength / sludge.beta
    spread = 4.0 * critical * np.sqrt(diffusivity * time)
    return float(min(caught, spread + 3.0 * sludge.concentration * sludge.zone_velocity * time))


@inner_inlined
def _laws(
    sludge: Sludge, critical: float, excess: float
) -> tuple[float, float, float, float, float]:
    """1/C, V and its slope, and P and its slope."""
    concentration, scale = critical + excess, _STRESS_SCALE / sludge.beta
    velocity = read(sludge.velocities, concentration)
    return (
        1.0 / concentration,
        max(velocity, 0.0),
        read_slope(sludge.velocities, concentration) if velocity > 0.0 else 0.0,
        sludge.strength * read(_UNIT_STRESS, scale * excess),
        sludge.strength * scale * read_slope(_UNIT_STRESS, scale * excess),
    )


@inner_inlined
def _read_laws(sludge: Sludge, grid: Floats, critical: float, excess: Floats) -> None:
    """This and the next two are short loops because a processor overlaps their turns the better."""
    for cell in range(excess.size):
        u, v, dv, p, dp = _laws(sludge, critical, excess[cell])
        grid[_VOLUME, cell], grid[_VELOCITY, cell], grid[_VELOCITY_SLOPE, cell] = u, v, dv
        grid[_LOAD, cell], grid[_LOAD_SLOPE, cell] = p, dp


@inner_inlined
def _move_faces(sludge: Sludge, grid: Floats, step: _Step, mass: float) -> None:
    """How fast each cell's upper face rises, and the derivatives by either cell and by the mass."""
    top, gain_rate, per_mass = grid.shape[1] - 1, step.rate * (mass - step.mass_history), 1.0 / mass
    u2, v2, dv2, p2, dp2 = _laws(sludge, step.critical, 0.0)
    for cell in range(top, -1, -1):
        i = np.uint64(cell)
        u, v, dv = grid[_VOLUME, i], grid[_VELOCITY, i], grid[_VELOCITY_SLOPE, i]
        p, dp = grid[_LOAD, i], grid[_LOAD_SLOPE, i]
        blend, sweep = grid[_BLEND, i], grid[_REACH, i] * gain_rate
        closeness = grid[_CLOSENESS, i] * per_mass
        face_u, face_v = u + blend * (u2 - u), v + blend * (v2 - v)
        dv_lower, dv_upper = (1.0 - blend) * dv, blend * dv2
        if face_v > _MOST_SPEED_UP * v:
            face_v, dv_lower, dv_upper = _MOST_SPEED_UP * v, _MOST_SPEED_UP * dv, 0.0
        gradient, stiffness = (p2 - p) * closeness, face_v * closeness
        unborne = 1.0 + gradient
        grid[_RISE, i] = sweep * face_u - face_v * unborne
        grid[_BY_LOWER, i] = stiffness * dp - (1.0 - blend) * sweep * u * u - dv_lower * unborne
        grid[_BY_UPPER, i] = -stiffness * dp2 - blend * sweep * u2 * u2 - dv_upper * unborne
        grid[_BY_MASS, i] = grid[_REACH, i] * step.rate * face_u + face_v * gradient * per_mass
        u2, v2, dv2, p2, dp2 = u, v, dv, p, dp
    if grid[_RISE, top] > step.headroom:  # Swelling sludge stops at the surface.
        grid[_RISE, top], grid[_BY_LOWER, top], grid[_BY_MASS, top] = step.headroom, 0.0, 0.0


@inner_inlined
def _solve_moves(grid: Floats, step: _Step, mass: float) -> tuple[float, float]:
    """Solve Newton's tridiagonal system for the cells' moves, and for their moves per mass gained.

    A cell thickens by the rise of its upper face less that of its lower one. Returns the height
    that the sediment would have at this mass, and its derivative by the mass.
    """
    under = under_by_lower = under_by_upper = under_by_mass = 0.0
    pivot = move = move_per_mass = growth = 0.0
    for cell in range(grid.shape[1]):
        rise, by_lower, by_upper = grid[_RISE, cell], grid[_BY_LOWER, cell], grid[_BY_UPPER, cell]
        by_mass, volume = grid[_BY_MASS, cell], grid[_SHARE, cell] * grid[_VOLUME, cell]
        shrink = -mass * volume * grid[_VOLUME, cell]
        residual = rise - under - step.rate * (mass * volume - grid[_HISTORY, cell])
        by_own_mass = by_mass - under_by_mass - step.rate * volume
        diagonal = step.rate * shrink - by_lower + under_by_upper
        pivot = 1.0 / (diagonal + under_by_lower * under_by_upper * pivot)
        move = (residual - under_by_lower * move) * pivot
        move_per_mass = (by_own_mass - under_by_lower * move_per_mass) * pivot
        grid[_UPPER, cell], grid[_SHRINK, cell] = -by_upper * pivot, shrink
        grid[_MOVE, cell], grid[_MOVE_PER_MASS, cell] = move, move_per_mass
        growth += volume
        under, under_by_lower, under_by_upper, under_by_mass = rise, by_lower, by_upper, by_mass
    height = growth * mass
    move = move_per_mass = 0.0
    for cell in range(grid.shape[1] - 1, -1, -1):
        i = np.uint64(cell)
        move = grid[_MOVE, i] - grid[_UPPER, i] * move
        move_per_mass = grid[_MOVE_PER_MASS, i] - grid[_UPPER, i] * move_per_mass
        grid[_MOVE, i], grid[_MOVE_PER_MASS, i] = move, move_per_mass
        height += grid[_SHRINK, i] * move
        growth += grid[_SHRINK, i] * move_per_mass
    return height, growth


@inner_inlined
def _correct(sludge: Sludge, grid: Floats, critical: float, gain: float, excess: Floats) -> float:
    """Move the cells, by no more than the laws stay near linear for. Returns the largest share."""
    largest = checksum = 0.0
    for cell in range(excess.size):
        move = grid[_MOVE, cell] + grid[_MOVE_PER_MASS, cell] * gain
        concentration = critical + excess[cell]
        scale = min(concentration, sludge.beta + max(excess[cell], 0.0))
        largest, checksum = max(largest, abs(move) / scale), checksum + move
        floor = -0.5 * concentration
        if excess[cell] > 0.0:
            floor = max(floor, -0.7 * scale)
        excess[cell] += min(max(move, floor), 2.0 * scale)
    return largest if abs(checksum) < np.inf else np.inf
