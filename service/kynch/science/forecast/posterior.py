"""The likeliest parameters for a tank's record, by Gauss–Newton steps from a prior belief."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from kynch.science.arrays import Floats
from kynch.science.forecast.misfit import TYPICAL
from kynch.science.forecast.parameters import BULKING, HIGHEST, LOWEST, Belief, physical
from kynch.science.forecast.tank_model import Record, replay
from kynch.science.kernels import Progress, unobserved

# Differences this wide see past the ripples that layers leave in the model's blanket.
_DIFFERENCE_STEP = 0.02
_STEP_SHARES = (1.0, 0.4, 0.15, 0.05)
# A fit that trusted each reading would chase what happens in minutes, where the meters' own noise
# rules. One that excused errors in the swing would learn nothing from storms.
_WEIGHING = TYPICAL._replace(noise=0.1, swing=0.0)
_BULKING_TRIED = np.linspace(-1.0, 1.0, 11)


@dataclass(frozen=True)
class Trial:
    """A vector of parameters, with the readings that it predicts from the flows alone."""

    vector: Floats
    readings: Floats
    last_profile: Floats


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

    def climb(self, trial: Trial, *, steps: int, tolerance: float) -> tuple[Trial, Belief]:
        """Go on until a step gains nothing, or gains what was expected to within `tolerance`."""
        cost = self.cost(trial)
        for _ in range(steps):
            design, target = self._linearise(trial)
            bounds = (LOWEST - trial.vector, HIGHEST - trial.vector)
            solution = optimize.lsq_linear(design, target, bounds, method="bvls")
            for share in _STEP_SHARES:
                moved = self.trial(trial.vector + share * solution.x)
                if (moved_cost := self.cost(moved)) < cost:
                    break
            else:
                break
            gain, trial, cost = cost - moved_cost, moved, moved_cost
            if gain < tolerance / 4.0 or abs(cost - 2.0 * solution.cost) < tolerance:
                break
        return trial, Belief(trial.vector, np.asarray(np.linalg.inv(design.T @ design), np.float64))

    def _linearise(self, trial: Trial) -> tuple[Floats, Floats]:
        """The least-squares problem for a step from `trial`, with the prior's rows last."""
        nudged = trial.vector + _DIFFERENCE_STEP * np.eye(trial.vector.size)[:-1]
        slopes = [
            (self.trial(each).readings - trial.readings) / _DIFFERENCE_STEP for each in nudged
        ]
        residuals = self.record.blanket - trial.readings
        whitened = self._whiten(np.column_stack([residuals, *slopes, np.ones_like(residuals)]))
        return (
            np.concatenate([whitened[:, 1:], self._whitening]),
            np.concatenate([whitened[:, 0], self._whitening @ (self.prior.mean - trial.vector)]),
        )

    def _whiten(self, residuals: Floats) -> Floats:
        times = self.record.flows.times
        loadings = _WEIGHING.loadings(times, np.zeros_like(times))
        return _WEIGHING.filter(times, loadings, residuals).innovations

    @cached_property
    def _whitening(self) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(self.prior.covariance))
