"""The likeliest parameters for a tank's record, by Gauss–Newton steps from a prior belief."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from kynch.science.arrays import Floats
from kynch.science.forecast.misfit import TYPICAL
from kynch.science.forecast.parameters import BULKING, DEPARTURES, HIGHEST, LOWEST, Belief, physical
from kynch.science.forecast.tank_model import Record, replay
from kynch.science.kernels import Progress, unobserved

# Wide enough not to feel that the solver's number of time steps is a whole one.
_DIFFERENCE_STEP = 0.02
_STEP_SHARES = (1.0, 0.4, 0.15, 0.05)
# A fit that trusted each reading would chase what happens in minutes, where the meters' own noise
# rules. One that excused errors in the swing would learn nothing from storms.
_WEIGHING = TYPICAL._replace(noise=0.1, swing=0.0)
_CLOUD_SIZES = (0.2,) * 7 + (0.12,) * 4 + (0.06,) * 2
_BULKING_TRIED = np.linspace(-1.0, 1.0, 11)


@dataclass(frozen=True)
class Trial:
    """A vector of parameters, with the readings that it predicts from the flows alone."""

    vector: Floats
    readings: Floats
    last_profile: Floats


class _Step(NamedTuple):
    """The best step within the bounds if the model were linear, and what it would then leave."""

    step: Floats
    cost: float
    covariance: Floats


@dataclass(frozen=True)
class Posterior:
    """A record, together with what was believed before it."""

    record: Record
    prior: Belief
    progress: Progress = unobserved

    def trial(self, vector: Floats) -> Trial:
        self.progress(0.0)
        course = replay(self.record, vector)
        return Trial(vector, course.heights + vector[-1], course.last_profile)

    def cost(self, trial: Trial) -> float:
        """Twice the negative logarithm of the posterior density, but for a constant."""
        surprises = self._whiten(self.record.blanket - trial.readings)
        departures = self._whitening @ (trial.vector - self.prior.mean)
        return float(np.sum(surprises**2) + departures @ departures)

    def best_bulking(self, vector: Floats) -> Trial:
        """A start for `climb`, which finds no slope in a model whose tank is always full."""
        trials = [self.trial(physical(vector + change * BULKING)) for change in _BULKING_TRIED]
        return min(trials, key=self.cost)

    def approach(self, vector: Floats) -> Trial:
        """Another start for `climb`, by steps on the mean of ever closer clouds of trials.

        The layers leave ripples in the model's blanket, and each is a local minimum of the cost.
        A cloud's mean and slopes take no notice of them.
        """
        random = np.random.default_rng(0)
        for size in _CLOUD_SIZES:
            cloud = Belief(vector, np.diag((size * DEPARTURES) ** 2)).draw(2 * vector.size, random)
            readings = np.array([self.trial(each).readings for each in cloud])
            centre, mean = cloud.mean(axis=0), readings.mean(axis=0)
            slopes = np.linalg.lstsq(cloud - centre, readings - mean)[0]
            step = self._step(centre, mean, slopes).step
            vector = centre + step / max(1.0, np.abs(step / DEPARTURES).max())
        return self.trial(vector)

    def climb(self, trial: Trial, *, steps: int, tolerance: float) -> tuple[Trial, Belief]:
        """Go on until a step gains nothing, or gains what was expected to within `tolerance`."""
        cost = self.cost(trial)
        for _ in range(steps):
            step, expected, covariance = self._step(
                trial.vector, trial.readings, self._slopes(trial)
            )
            for share in _STEP_SHARES:
                moved = self.trial(trial.vector + share * step)
                if (moved_cost := self.cost(moved)) < cost:
                    break
            else:
                break
            gain, trial, cost = cost - moved_cost, moved, moved_cost
            if gain < tolerance / 4.0 or abs(cost - expected) < tolerance:
                break
        return trial, Belief(trial.vector, covariance)

    def _slopes(self, trial: Trial) -> Floats:
        """[parameter, time]. That by the sensor's offset is known."""
        nudged = trial.vector + _DIFFERENCE_STEP * np.eye(trial.vector.size)[:-1]
        changes = np.array([self.trial(each).readings - trial.readings for each in nudged])
        return np.vstack([changes / _DIFFERENCE_STEP, np.ones_like(trial.readings)])

    def _step(self, vector: Floats, readings: Floats, slopes: Floats) -> _Step:
        whitened = self._whiten(np.column_stack([self.record.blanket - readings, *slopes]))
        design = np.concatenate([whitened[:, 1:], self._whitening])
        target = np.concatenate([whitened[:, 0], self._whitening @ (self.prior.mean - vector)])
        best = optimize.lsq_linear(design, target, (LOWEST - vector, HIGHEST - vector), "bvls")
        covariance = np.asarray(np.linalg.inv(design.T @ design), np.float64)
        return _Step(best.x, 2.0 * best.cost, covariance)

    def _whiten(self, residuals: Floats) -> Floats:
        times = self.record.flows.times
        loadings = _WEIGHING.loadings(times, np.zeros_like(times))
        return _WEIGHING.filter(times, loadings, residuals).innovations

    @cached_property
    def _whitening(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(self.prior.covariance))
