"""A closed, stirred vessel of flocs, followed through time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.errors import SolverError
from kynch.science.flocculation.collisions import Collisions, in_shear
from kynch.science.flocculation.fixed_pivot import fixed_pivots
from kynch.science.flocculation.flocs import Kinetics, breakage_at
from kynch.science.flocculation.moving_pivot import moving_pivots
from kynch.science.flocculation.reaction import greatest_turnover
from kynch.science.flocculation.sizes import (
    SizeDistribution,
    SizeGrid,
    sphere_diameter,
)
from kynch.science.flocculation.stepping import advance
from kynch.science.kernels import Progress, unobserved

Method: TypeAlias = Literal["moving_pivot", "fixed_pivot"]

MAX_WORK = 3e10
"""In the units of `work`. A core gets through this in a few minutes."""

_PAIRS_PER_CALL = 1e6
_FIRST_STEP = 1.0
_SETTLING_STEPS = 200


@dataclass(frozen=True)
class ShearHistory:
    """Each of `rates`, in 1/s, holds from its time until the next. The first time is zero."""

    times: Floats
    rates: Floats

    @classmethod
    def constant(cls, rate: float) -> Self:
        return cls(np.zeros(1), np.array([rate], dtype=np.float64))

    def at(self, times: Floats) -> Floats:
        return self.rates[np.searchsorted(self.times, times, side="right") - 1]

    def since(self, start: float) -> Self:
        """The same history on a clock that reads zero at `start`."""
        times = np.append(start, self.times[self.times > start])
        return type(self)(times - start, self.at(times))

    def strain(self, until: float) -> float:
        """∫G dt, the Camp number."""
        return float(self.rates @ np.diff(np.minimum(np.append(self.times, until), until)))


@dataclass(frozen=True)
class Vessel:
    """Flocs that fill `volume_fraction` of a vessel, and are sized as `initial` at time zero."""

    initial: SizeDistribution
    volume_fraction: float
    shear: ShearHistory


@dataclass(frozen=True)
class FlocculationRun:
    """The floc volume in m³/m³ and the number per m³, with a row a time and a column a class.

    `peak_last_share` is the most of the volume that the last class held at any stop on the way.
    """

    grid: SizeGrid
    volumes: Floats
    numbers: Floats
    steps: int
    volume_error: float
    peak_last_share: float

    @cached_property
    def shares(self) -> Floats:
        return np.asarray(self.volumes / self.volumes.sum(axis=1, keepdims=True))

    @property
    def pivots(self) -> Floats:
        """The diameter of each class's mean floc, or the class's midpoint where it is empty."""
        volumes = np.broadcast_to(self.grid.volumes, self.volumes.shape).copy()
        return sphere_diameter(
            np.divide(self.volumes, self.numbers, volumes, where=self.numbers > 0)
        )

    @property
    def d43(self) -> Floats:
        return np.asarray(np.sum(self.shares * self.pivots, axis=1))

    @property
    def oversize_numbers(self) -> Floats:
        """The flocs per m³ in each class and all above it. Nopens et al. (2005), Eq. 13."""
        return np.cumsum(self.numbers[:, ::-1], axis=1)[:, ::-1]

    def percentile(self, percent: float) -> Floats:
        rows = (SizeDistribution(self.grid.edges, shares) for shares in self.shares)
        return np.array([row.percentile(percent) for row in rows])


def simulate(
    vessel: Vessel,
    kinetics: Kinetics,
    grid: SizeGrid,
    times: Floats,
    method: Method = "moving_pivot",
    *,
    collisions: Callable[[float, float], Collisions] = in_shear,
    tolerance: float = 1e-4,
    progress: Progress = unobserved,
) -> FlocculationRun:
    """The vessel at each of the rising `times`.

    `collisions` gives the rate of merging from the collision efficiency and the shear rate.
    """
    fixed, moving = fixed_pivots(grid), moving_pivots(grid)
    state = _initial_state(vessel, grid, method)
    kinetics = Kinetics(*map(float, kinetics))
    stops = np.union1d(times, vessel.shear.times[vessel.shear.times < times[-1]])
    states, steps, step = [state.copy()], 0, _FIRST_STEP
    steps_per_call = 1 + int(_PAIRS_PER_CALL / _pairs(grid, method))
    for start, end, shear in zip(stops, stops[1:], vessel.shear.at(stops), strict=False):
        merging = collisions(kinetics.collision_efficiency, shear)
        breakage, left = breakage_at(kinetics, shear), end - start
        while left > 0.0:
            left, step, tried = advance(
                fixed, moving, merging, breakage, state, left, step, tolerance, steps_per_call
            )
            steps += tried
            if steps * _pairs(grid, method) > MAX_WORK or step == 0.0:
                raise SolverError(
                    f"The flocs change too fast to follow past {end - left:.4g} s. "
                    "Check the collision efficiency, the shear rate and the breakage coefficient."
                )
            progress((end - left) / stops[-1])
        states.append(state.copy())
    asked = np.reshape(states, (len(states), -1, grid.count))[np.searchsorted(stops, times)]
    volumes = asked[:, 0]
    error = np.abs(volumes.sum(axis=1) / vessel.volume_fraction - 1.0).max()
    peak = max(each[grid.count - 1] for each in states) / vessel.volume_fraction
    return FlocculationRun(grid, volumes, _numbers(asked, grid), steps, float(error), float(peak))


def work(
    vessel: Vessel, kinetics: Kinetics, grid: SizeGrid, times: Floats, method: Method
) -> float:
    """About how many pairs of classes a simulation evaluates, erring high."""
    strain = vessel.volume_fraction * vessel.shear.strain(float(times[-1]))
    turnovers = greatest_turnover(grid.volume_ratio) * kinetics.collision_efficiency * strain
    steps = _SETTLING_STEPS + times.size + 5 * vessel.shear.times.size + turnovers
    return 4.0 * steps * _pairs(grid, method)


def _pairs(grid: SizeGrid, method: Method) -> float:
    """The cost of evaluating the rates once. The fixed pivot's pairs are vectorised."""
    return grid.count * (30.0 + grid.count / (4.0 if method == "moving_pivot" else 40.0))


def _initial_state(vessel: Vessel, grid: SizeGrid, method: Method) -> Floats:
    if method == "fixed_pivot":
        return vessel.volume_fraction * vessel.initial.on_fixed_pivots(grid)
    return vessel.volume_fraction * np.concatenate(vessel.initial.on_moving_pivots(grid))


def _numbers(states: Floats, grid: SizeGrid) -> Floats:
    """In an all but empty class the number is rounding noise, so it is held near the volume's."""
    volumes = states[:, 0]
    numbers = volumes / grid.volumes
    if states.shape[1] == 2:
        leeway = grid.volume_ratio**0.75
        moving = np.clip(states[:, 1], numbers / leeway, numbers * leeway)
        numbers[:, :-1] = moving[:, :-1]
    return numbers
