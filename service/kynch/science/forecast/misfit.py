"""What the sensor reads that the model does not explain, and its Kalman filter.

The misfit is the sensor's noise plus three Ornstein–Uhlenbeck processes: a ripple of minutes, an
offset of days, and an error in the size of the blanket's swing about its recent level. The last
is what widens the band in a storm, and what carries a rise that is steeper than the model's onward.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from kynch.science.arrays import Floats
from kynch.science.kernels import kernel

_LEVEL_HOURS = 12.0
_PRIOR_LOG_DEVIATION = 0.7


class Filtered(NamedTuple):
    """Of residuals [time, column]. States are in units of their standard deviations.

    `innovations` are standardised, and zero where there is no reading. `states` is
    [time, process, column], and `covariance` is that of the last of them.
    """

    innovations: Floats
    states: Floats
    covariance: Floats
    log_determinant: float


class Misfit(NamedTuple):
    """Standard deviations in m, but for `swing`, which is a share; and time constants in h."""

    ripple: float
    offset: float
    swing: float
    ripple_hours: float
    offset_hours: float
    swing_hours: float
    noise: float

    @property
    def time_constants(self) -> Floats:
        return np.array([self.ripple_hours, self.offset_hours, self.swing_hours])

    def loadings(self, times: Floats, heights: Floats, first_swing: float = 0.0) -> Floats:
        """[time, process]: what one standard deviation of each adds to the model's `heights`."""
        swings = find_swings(times, np.ascontiguousarray(heights), float(first_swing))
        ones = np.ones_like(swings)
        return np.column_stack([self.ripple * ones, self.offset * ones, self.swing * swings])

    def filter(self, times: Floats, loadings: Floats, residuals: Floats) -> Filtered:
        """Filter each column of `residuals`. NaN in the first marks a time without a reading."""
        columns = np.ascontiguousarray(residuals.reshape(times.size, -1))
        return Filtered(*_kalman(times, loadings, self.time_constants, self.noise, columns))


TYPICAL = Misfit(0.04, 0.15, 0.25, 1.0, 48.0, 5.0, 0.02)
UNCALIBRATED = Misfit(0.08, 0.3, 0.5, 1.0, 24.0, 5.0, 0.05)

_LEAST = Misfit(0.005, 0.03, 0.05, 0.1, 6.0, 1.0, 0.005)
_MOST = Misfit(1.0, 2.0, 2.0, 6.0, 500.0, 48.0, 1.0)


def fit_misfit(times: Floats, heights: Floats, residuals: Floats) -> Misfit:
    """The likeliest misfit, which stays near the typical one where readings are few."""
    typical = np.log(TYPICAL)

    def deviance(logarithms: Floats) -> float:
        misfit = Misfit(*np.exp(logarithms))
        filtered = misfit.filter(times, misfit.loadings(times, heights), residuals)
        departure = np.sum(((logarithms - typical) / _PRIOR_LOG_DEVIATION) ** 2)
        return float(np.sum(filtered.innovations**2) + filtered.log_determinant + departure)

    bounds = optimize.Bounds(np.log(_LEAST), np.log(_MOST))
    best = optimize.minimize(
        deviance, typical, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}
    )
    return Misfit(*np.exp(best.x).tolist())


@kernel
def find_swings(times: Floats, heights: Floats, first: float) -> Floats:
    """How far the heights stand above their exponentially weighted mean."""
    swings = np.full(times.size, first)
    for i in range(1, times.size):
        kept = np.exp((times[i - 1] - times[i]) / _LEVEL_HOURS)
        swings[i] = kept * (swings[i - 1] + heights[i] - heights[i - 1])
    return swings


@kernel
def _kalman(
    times: Floats, loadings: Floats, time_constants: Floats, noise: float, residuals: Floats
) -> tuple[Floats, Floats, Floats, float]:
    (count, columns), processes = residuals.shape, time_constants.size
    innovations, states = np.zeros((count, columns)), np.zeros((count, processes, columns))
    covariance, kept, shared = np.eye(processes), np.ones(processes), np.ones(processes)
    log_determinant = 0.0
    for i in range(count):
        before, variance = max(i - 1, 0), noise * noise
        for j in range(processes):
            kept[j] = np.exp((times[before] - times[i]) / time_constants[j])
            for column in range(columns):
                states[i, j, column] = kept[j] * states[before, j, column]
        for j in range(processes):
            covariance[j, j] -= 1.0
            shared[j] = loadings[i, j]
            for k in range(processes):
                covariance[j, k] *= kept[j] * kept[k]
                shared[j] += covariance[j, k] * loadings[i, k]
            covariance[j, j] += 1.0
            variance += shared[j] * loadings[i, j]
        if np.isnan(residuals[i, 0]):
            continue
        log_determinant += np.log(variance)
        for column in range(columns):
            surprise = residuals[i, column]
            for j in range(processes):
                surprise -= loadings[i, j] * states[i, j, column]
            innovations[i, column] = surprise / np.sqrt(variance)
            for j in range(processes):
                states[i, j, column] += shared[j] * surprise / variance
        for j in range(processes):
            for k in range(processes):
                covariance[j, k] -= shared[j] * shared[k] / variance
    return innovations, states, covariance, log_determinant
