"""What is fitted to a tank, and what is believed of it beforehand.

A vector of parameters holds the logarithms of those that are positive, and the sensor's offset.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from kynch.science.arrays import Floats


class Parameters(NamedTuple):
    """Vesilind's law, the stress law, and how the real tank departs from its drawing."""

    v0: float
    n: float
    alpha: float
    critical: float
    area_factor: float
    flow_factor: float
    haze_weight: float
    sensor_offset: float

    @classmethod
    def of(cls, vector: Floats) -> Self:
        return cls(*np.append(np.exp(vector[:-1]), vector[-1]).tolist())

    @property
    def vector(self) -> Floats:
        return np.append(np.log(self[:-1]), self.sensor_offset)


LOWEST = Parameters(1.0, 0.08, 0.2, 1.5, 0.3, 0.3, 0.02, -1.5).vector
HIGHEST = Parameters(25.0, 2.0, 60.0, 30.0, 2.5, 3.0, 2.0, 1.5).vector

BULKING = np.array([0.0, 1.0, -1.0, -1.0, 0.0, 0.0, 0.0, 0.0])
"""The change by which each gram of sludge takes up more room, as when its index rises.

To the blanket it is the same as a solids meter that has come to read too low.
"""

# A sludge that is more voluminous is hindered sooner and compresses sooner, so these scale with
# 1/n. At n = 0.4 L/g they are 7 g/L and about 4 Pa, as is usual for activated sludge.
_CRITICAL_TIMES_N = 2.8
_ALPHA_TIMES_N = 1.5
# How far a tank may lie from that, and from what a settling column shows of its sludge.
DEPARTURES = np.array([0.3, 0.2, 0.7, 0.3, 0.25, 0.25, 0.7, 0.2])
# A calibration gives the mean over its span. On any one day the tank differs from that a little in
# every way, and most in how voluminous its sludge is, which wanders further with the weeks.
_DRIFT_SHARE = 0.17
_BULKING_AT_ONCE = 0.07
_BULKING_IN_TIME = 0.2
_BULKING_DAYS = 90.0


@dataclass(frozen=True)
class Belief:
    """A normal distribution over vectors of parameters."""

    mean: Floats
    covariance: Floats

    @property
    def deviations(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def standard_errors(self) -> Parameters:
        """In each parameter's own unit."""
        scales = np.append(np.exp(self.mean[:-1]), 1.0)
        return Parameters(*(scales * self.deviations).tolist())

    def aged(self, days: float) -> "Belief":
        """The belief about the tank as it is on one day, this many days after it was fitted."""
        bulking = _BULKING_AT_ONCE**2 - _BULKING_IN_TIME**2 * np.expm1(-days / _BULKING_DAYS)
        drift = bulking * np.outer(BULKING, BULKING) + np.diag((_DRIFT_SHARE * DEPARTURES) ** 2)
        return Belief(self.mean, self.covariance + drift)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Opposite pairs of vectors that have this mean and covariance, but for the bounds."""
        directions, _ = np.linalg.qr(random.standard_normal((count // 2, self.mean.size)))
        steps = np.sqrt(count // 2) * directions @ np.linalg.cholesky(self.covariance).T
        return physical(self.mean + np.concatenate([steps, -steps]))


def physical(vectors: Floats) -> Floats:
    return vectors.clip(LOWEST, HIGHEST)


def prior_belief(v0: float, n: float, log_covariance: Floats) -> Belief:
    """What a Vesilind law, with the covariance of (ln v0, ln n), says of a tank of that sludge."""
    mean = Parameters(v0, n, _ALPHA_TIMES_N / n, _CRITICAL_TIMES_N / n, 1.0, 1.0, 0.5, 0.0).vector
    effects = np.column_stack([np.eye(mean.size)[0], BULKING])
    return Belief(physical(mean), effects @ log_covariance @ effects.T + np.diag(DEPARTURES**2))
