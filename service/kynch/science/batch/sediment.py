"""One implicit step of the sediment, on a mass grid that stretches as the sediment grows.

With m the mass below a particle and P = K·σ, the particle sinks at W = V(C)·(1 + ∂P/∂m). The cells
hold fixed shares of the sediment's mass. That mass is one more unknown, found from the sediment's
top having to meet the suspension. No front crosses a cell, so central differences and BDF2 are of
second order and a few dozen cells do.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.suspension import Suspension, count_lighter, highest_plane
from kynch.science.compression import effective_stress
from kynch.science.flux_table import NODES, broken_line, read, read_slope
from kynch.science.kernels import inlined, kernel

# One table serves every sludge: σ/α against (C − Cc)/β, scaled so that the smallest β fits in it.
# It runs on straight below zero, which keeps Newton's method smooth.
_STRESS_SCALE = 2.0**-8
_UNIT_STRESS = broken_line(effective_stress(NODES, alpha=1.0, beta=_STRESS_SCALE))

MOST_ITERATIONS = 20
_SHARE, _REACH, _CLOSENESS, _BLEND, _HISTORY, _UPPER, _MOVE, _MOVE_PER_MASS, _SHRINK = range(9)


class Sludge(NamedTuple):
    """A column as kernels read it. `strength` is K·α, and `velocities` a broken line.

    `zone_velocity` is the law's own at the start, because the line rounds off Cole's cap.
    """

    height: float
    concentration: float
    zone_velocity: float
    velocities: Floats
    strength: float
    beta: float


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


@kernel
def lay_grid(cells: int) -> Floats:
    """The cells' geometry, finest at the floor and the top, and the rows that a step works in.

    The rows `_REACH` (the share below), `_CLOSENESS` (one over the distance between the centres on
    either side) and `_BLEND` (the upper centre's weight) belong to each cell's upper face.
    """
    grid = np.zeros((9, cells))
    total = 0.0
    for cell in range(cells):
        place = (cell + 0.5) / cells
        grid[_SHARE, cell] = 4.0 * place * (1.0 - place) + 0.5 - 0.2 * place
        total += grid[_SHARE, cell]
    reach = 0.0
    for cell in range(cells):
        share = grid[_SHARE, cell] / total
        above = grid[_SHARE, cell + 1] / total if cell + 1 < cells else 0.0
        reach += share
        grid[_SHARE, cell], grid[_REACH, cell] = share, reach
        grid[_CLOSENESS, cell], grid[_BLEND, cell] = 2.0 / (share + above), share / (share + above)
    return grid


@inlined
def thickness(grid: Floats, sediment: Sediment, cell: int) -> float:
    return float(grid[_SHARE, cell] * sediment.mass / (sediment.critical + sediment.excess[cell]))


@inlined
def share_of(grid: Floats, cell: int) -> float:
    return float(grid[_SHARE, cell])


@kernel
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
    step, mass = _predict(sludge, grid, before, now, time, critical, excess)
    total = sludge.height * sludge.concentration
    # A top that lags behind every wave leaves sludge at Cc itself, which is one more plane.
    left_behind = 0.5 * (now.critical + critical)
    sunk = now.height - read(sludge.velocities, left_behind) * (time - now.time)
    count = count_lighter(planes, left_behind) if now.mass < total else 0
    if now.mass == 0.0:
        mass = min(total, _first_mass(sludge, planes, count, time, critical))
    for _ in range(MOST_ITERATIONS):
        height, growth = _linearise(sludge, grid, step, mass, excess)
        meeting, ahead = highest_plane(planes, count, mass, time)
        lagging = sunk + (mass - now.mass) / left_behind
        if lagging > meeting:
            meeting, ahead = lagging, 1.0 / left_behind
        new_mass = total
        if mass < total or height - meeting < -1e-6 * sludge.height:
            gain = (height - meeting) / max(ahead - growth, 1e-6 * ahead)
            new_mass = min(max(mass + gain, 0.7 * mass), 1.5 * mass, total)
        change = _correct(sludge, grid, critical, new_mass - mass, excess)
        change, mass = change + abs(new_mass - mass) / mass, new_mass
        if change < tolerance:
            if excess[0] < -1e-6:  # A root with the floor in tension is no sediment.
                break
            height = 0.0
            for cell in range(excess.size):
                height += grid[_SHARE, cell] * mass / (critical + excess[cell])
            return Sediment(time, critical, mass, height, ahead, excess)
    return Sediment(time, critical, mass, np.nan, np.nan, excess)


@inlined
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


@inlined
def _first_mass(
    sludge: Sludge, planes: Suspension, count: int, time: float, critical: float
) -> float:
    """A guess for the first step: what a rigid bed would catch, or stress could spread through."""
    caught = np.inf
    for plane in range(count):
        jump = max(planes.volume[plane] - 1.0 / critical, 1e-12)
        caught = min(caught, planes.velocity[plane] * time / jump)
    diffusivity = read(sludge.velocities, critical) * sludge.strength / sludge.beta
    spread = 4.0 * critical * np.sqrt(diffusivity * time)
    return float(min(caught, spread + 3.0 * sludge.concentration * planes.velocity[0] * time))


@inlined
def _laws(
    sludge: Sludge, critical: float, excess: float
) -> tuple[float, float, float, float, float]:
    """1/C, V and its slope, and P and its slope."""
    concentration, scale = critical + excess, _STRESS_SCALE / sludge.beta
    return (
        1.0 / concentration,
        read(sludge.velocities, concentration),
        read_slope(sludge.velocities, concentration),
        sludge.strength * read(_UNIT_STRESS, scale * excess),
        sludge.strength * scale * read_slope(_UNIT_STRESS, scale * excess),
    )


@inlined
def _linearise(
    sludge: Sludge, grid: Floats, step: _Step, mass: float, excess: Floats
) -> tuple[float, float]:
    """Solve Newton's tridiagonal system for the cells' moves, and for their moves per mass gained.

    A cell thickens by the rise of its upper face less that of its lower one. The elimination runs
    in the loop that builds the rows, where it hides behind the look-ups. Returns the height that
    the sediment would have at this mass, and its derivative by the mass.
    """
    top, gain_rate, per_mass = excess.size - 1, step.rate * (mass - step.mass_history), 1.0 / mass
    u, v, dv, p, dp = _laws(sludge, step.critical, excess[0])
    under = under_by_lower = under_by_upper = under_by_mass = 0.0
    upper = move = move_per_mass = volume = 0.0
    for cell in range(top + 1):
        u2, v2, dv2, p2, dp2 = _laws(sludge, step.critical, excess[cell + 1] if cell < top else 0.0)
        share, blend, sweep = grid[_SHARE, cell], grid[_BLEND, cell], grid[_REACH, cell] * gain_rate
        closeness = grid[_CLOSENESS, cell] * per_mass
        face_u, face_v = u + blend * (u2 - u), v + blend * (v2 - v)
        gradient = (p2 - p) * closeness
        rise = sweep * face_u - face_v * (1.0 + gradient)
        by_lower = face_v * dp * closeness - (1.0 - blend) * (sweep * u * u + dv * (1.0 + gradient))
        by_upper = -face_v * dp2 * closeness - blend * (sweep * u2 * u2 + dv2 * (1.0 + gradient))
        by_mass = grid[_REACH, cell] * step.rate * face_u + face_v * gradient * per_mass
        if cell == top and rise > step.headroom:  # Swelling sludge stops at the surface.
            rise, by_lower, by_mass = step.headroom, 0.0, 0.0
        shrink = -share * mass * u * u
        residual = rise - under - step.rate * (share * mass * u - grid[_HISTORY, cell])
        by_own_mass = by_mass - under_by_mass - step.rate * share * u
        pivot = 1.0 / (step.rate * shrink - by_lower + under_by_upper - under_by_lower * upper)
        move = (residual - under_by_lower * move) * pivot
        move_per_mass = (by_own_mass - under_by_lower * move_per_mass) * pivot
        upper = -by_upper * pivot
        grid[_UPPER, cell], grid[_SHRINK, cell] = upper, shrink
        grid[_MOVE, cell], grid[_MOVE_PER_MASS, cell] = move, move_per_mass
        volume += share * u
        under, under_by_lower, under_by_upper, under_by_mass = rise, by_lower, by_upper, by_mass
        u, v, dv, p, dp = u2, v2, dv2, p2, dp2
    return _substitute(grid, volume * mass, volume)


@inlined
def _substitute(grid: Floats, height: float, growth: float) -> tuple[float, float]:
    move = move_per_mass = 0.0
    for cell in range(grid.shape[1] - 1, -1, -1):
        move = grid[_MOVE, cell] - grid[_UPPER, cell] * move
        move_per_mass = grid[_MOVE_PER_MASS, cell] - grid[_UPPER, cell] * move_per_mass
        grid[_MOVE, cell], grid[_MOVE_PER_MASS, cell] = move, move_per_mass
        height += grid[_SHRINK, cell] * move
        growth += grid[_SHRINK, cell] * move_per_mass
    return height, growth


@inlined
def _correct(sludge: Sludge, grid: Floats, critical: float, gain: float, excess: Floats) -> float:
    """Move the cells, by no more than the laws stay near linear for. Returns the largest share."""
    largest = 0.0
    for cell in range(excess.size):
        move = grid[_MOVE, cell] + grid[_MOVE_PER_MASS, cell] * gain
        concentration = critical + excess[cell]
        scale = min(concentration, sludge.beta + max(excess[cell], 0.0))
        if not abs(move) <= largest * scale:
            largest = abs(move) / scale if np.isfinite(move) else np.inf
        floor = -0.5 * concentration
        if excess[cell] > 0.0:
            floor = max(floor, -0.7 * scale)
        excess[cell] += min(max(move, floor), 2.0 * scale)
    return largest
