"""Running a line's tanks on from their state: the likeliest blanket, and those that may be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.simulation import Run
from kynch.science.forecast.state import TankState
from kynch.science.forecast.tank_model import Flows, Member, report_tanks, run_tanks
from kynch.science.kernels import Progress, unobserved

_PATHS_PER_MEMBER = 64
# Real errors have heavier tails than normal ones, so the misfit's paths follow Student's t.
_DEGREES_OF_FREEDOM = 6.0
# A calibration errs less in the storms that it was fitted to than it will in the next.
_UNSEEN_STORM = 1.4
_NEARLY_FULL_SHARE = 0.15
_NEAR_METRES = 0.1


class LineTank(NamedTuple):
    """A tank with its limit in m, and its shares of the line's inflow and return flow."""

    state: TankState
    limit: float
    inflow_share: float
    underflow_share: float


@dataclass(frozen=True)
class Line:
    """Tanks that share their flows. With an `aeration_volume` they share their sludge too."""

    tanks: Sequence[LineTank]
    aeration_volume: float | None = None
    progress: Progress = unobserved

    def readings(self, flows: Flows, member: int = 0) -> list[Floats]:
        """What each tank's sensor is expected to read under the line's `flows`, from time zero."""
        courses = run_tanks(*self._share(flows, member), self.aeration_volume)
        return [
            _corrected(tank.state, member, flows.times, course.heights)
            for tank, course in zip(self.tanks, courses, strict=True)
        ]

    def ensemble(self, flows: Sequence[Flows]) -> Floats:
        """[tank, member, time]: the expected readings of each member under its own `flows`."""
        return np.swapaxes([self.readings(own, k) for k, own in enumerate(flows)], 0, 1)

    def runs(self, flows: Flows) -> list[Run]:
        """Each tank's whole run, by the member that fits best."""
        return report_tanks(*self._share(flows, 0), self.aeration_volume)

    def _share(self, flows: Flows, member: int) -> tuple[list[Member], list[Flows]]:
        self.progress(0.0)
        return [tank.state.members[member] for tank in self.tanks], [
            replace(
                flows,
                inflow=tank.inflow_share * flows.inflow,
                underflow=tank.underflow_share * flows.underflow,
            )
            for tank in self.tanks
        ]


@dataclass(frozen=True)
class Band:
    """Where 95 % of readings will fall, and the chance that the blanket reaches its limit."""

    lower: Floats
    upper: Floats
    probability: float


def likeliest(readings: Floats) -> Floats:
    """The mean of the members, which smooths the marks that the layers leave on each.

    When some fill the tank and others do not, the mean is like none, and the median takes over.
    """
    median = np.median(readings, axis=0)
    heights: Floats = readings.mean(axis=0).clip(median - _NEAR_METRES, median + _NEAR_METRES)
    return heights


def find_band(tank: LineTank, times: Floats, readings: Floats) -> Band:
    """Add paths of the misfit to the `readings` of the members that were drawn."""
    state, random = tank.state, np.random.default_rng(0)
    middle, drawn = likeliest(readings), np.repeat(readings[1:], _PATHS_PER_MEMBER // 2, axis=0)
    count, misfit = len(drawn), state.misfit._replace(swing=_UNSEEN_STORM * state.misfit.swing)
    variances = (_DEGREES_OF_FREEDOM - 2.0) / random.chisquare(_DEGREES_OF_FREEDOM, count)
    sizes = state.unrest * np.sqrt(variances)
    loadings = misfit.loadings(times, middle, state.swings[0])
    kept = np.exp(-np.outer(np.diff(times, prepend=0.0), 1.0 / misfit.time_constants))
    processes = random.multivariate_normal(np.zeros(kept.shape[1]), state.covariance, count)
    strays = np.empty((count, times.size))
    for i, (keep, renew) in enumerate(zip(kept, np.sqrt(1.0 - kept**2), strict=True)):
        shocks = random.standard_normal((count, keep.size + 1))
        processes = keep * processes + renew * shocks[:, 1:]
        strays[:, i] = sizes * (processes @ loadings[i] + misfit.noise * shocks[:, 0])
    paths = np.concatenate([drawn + strays, drawn - strays]).clip(0.0, state.depth)
    lower, upper = np.quantile(paths, [0.025, 0.975], axis=0)
    reaching = float(np.mean(paths.max(axis=1) >= tank.limit))
    return Band(np.minimum(lower, middle), np.maximum(upper, middle), reaching)


def hours_until(limit: float, times: Floats, readings: Floats) -> float | None:
    """When the readings first reach `limit`, or None if they never do."""
    reached = np.flatnonzero(readings >= limit)
    if reached.size == 0:
        return None
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(limit, readings[around], times[around]))


def _corrected(state: TankState, member: int, times: Floats, heights: Floats) -> Floats:
    """The model's heights with the sensor's offset, and with the misfit as it fades."""
    loadings = state.misfit.loadings(times, heights, state.swings[member])
    kept = np.exp(-np.outer(times, 1.0 / state.misfit.time_constants))
    shifts = state.members[member].vector[-1] + (loadings * kept) @ state.misfits[member]
    # A tank that is full is full, however far under the model the sensor has been reading.
    room = state.depth - heights
    margin = min(_NEARLY_FULL_SHARE * state.depth, room[0])
    if margin > 0.0:
        shifts = np.maximum(shifts, shifts * np.minimum(room / margin, 1.0))
    corrected: Floats = (heights + shifts).clip(0.0, state.depth)
    return corrected
