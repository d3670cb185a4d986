"""Calibration of the batch settling model on blanket curves or profiles (De Clercq et al. 2008).

The hindered law, α and Cc belong to the sludge, and β and the induction lag to each test. A coarse
search from a few starts finds the valley, and one fit on a fine grid finds its floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.calibration_descent import descend
from kynch.science.batch.calibration_experiments import PLAIN_SOFTNESSES, Experiment
from kynch.science.batch.calibration_model import (
    Misfit,
    Sludge,
    Values,
    clock_of,
    is_of_lag,
    lag_of,
)
from kynch.science.batch.calibration_starts import Starts
from kynch.science.batch.column import Column
from kynch.science.errors import FitError
from kynch.science.estimation import Estimate, linearise
from kynch.science.hindered_fit import LAWS, PAPER_MAX_VELOCITY, LawName
from kynch.science.kernels import Progress, unobserved
from kynch.science.serial_correlation import allow_for_serial_correlation

CriticalForm: TypeAlias = Literal["auto", "constant", "relaxing"]

_SEARCH_CELLS, _FINAL_CELLS = 12, 32
_SEARCH_READINGS = 60
_LOOSE, _TIGHT = 2e-3, 5e-4
_SLOPE_CELLS = 8
"""Slopes only steer the search, so a few percent of error in them does no harm."""
_GRID_ERROR = 5e-4
"""In m. A smaller misfit may be the solver's, and must not buy a parameter."""

_USUAL = {"alpha": 10.0, "beta": 3.0, "critical": 8.0, "lag": 1.0}
_PULL = 2.5e-4
"""In m for each e-fold from `_USUAL`: too faint to move a parameter that the data determine."""


@dataclass(frozen=True)
class FittedTest:
    """`heights` answers the experiment's own. `clock` is its times less the induction lag."""

    column: Column
    lag: float
    clock: Floats
    heights: Floats
    residuals: Floats


@dataclass(frozen=True)
class Calibration:
    """`estimate` is named as `Values` are, and its residuals are heights in m."""

    estimate: Estimate
    tests: list[FittedTest]


def calibrate(
    experiments: Sequence[Experiment],
    *,
    solids_density: float,
    liquid_density: float = 1000.0,
    law: LawName = "cole",
    critical: CriticalForm = "auto",
    progress: Progress = unobserved,
) -> Calibration:
    """Fit the model to `experiments`. `auto` lets Cc relax only if that fits clearly better."""
    starts = Starts(experiments, law)
    fastest = float(starts.velocities.max())
    cap = PAPER_MAX_VELOCITY if fastest < 1.03 * PAPER_MAX_VELOCITY else 1.5 * fastest
    sludge = Sludge(LAWS[law], cap, solids_density, liquid_density)
    fit = _Fit(sludge, starts, progress)
    estimate = fit.refine(fit.search(critical), critical)
    values = estimate.parameters
    tests = []
    for test, experiment in enumerate(experiments):
        column = sludge.column(values, test, experiment)
        clock = clock_of(values, test, experiment.times)
        heights = experiment.simulate(column, clock, _FINAL_CELLS)
        residuals = heights - experiment.heights
        tests.append(FittedTest(column, lag_of(values, test), clock, heights, residuals))
    return Calibration(estimate, tests)


class _Trial(NamedTuple):
    """A minimum. Its `estimate` covers those of `values` that were not held."""

    values: Values
    estimate: Estimate

    @property
    def score(self) -> float:
        """The sum of squares, with a charge for τ that chance alone all but never pays."""
        charge = max(10.0 / max(self.estimate.degrees_of_freedom, 1), 0.05)
        squares = self.estimate.ss_res + self.estimate.residuals.size * _GRID_ERROR**2
        return squares * (1.0 + charge * ("time_constant" in self.values))


class _Fit:
    def __init__(self, sludge: Sludge, starts: Starts, progress: Progress) -> None:
        self.starts, self.bounds, self.done = starts, starts.bounds(), 0.0
        self.readings = sum(test.heights.size for test in starts.experiments)
        self.tallest = max(test.column_height for test in starts.experiments)
        thinned = [test.thinned(_SEARCH_READINGS) for test in starts.experiments]
        self.coarse = Misfit(sludge, thinned, _SEARCH_CELLS, lambda: progress(self.done))
        self.fine = Misfit(sludge, starts.experiments, _FINAL_CELLS, lambda: progress(self.done))

    def search(self, critical: CriticalForm) -> _Trial:
        """Try start after start, for each form of Cc, until only noise is left."""
        forms = {"auto": (True, False), "constant": (False,), "relaxing": (True,)}[critical]
        rounds = list(zip(*(self.starts.guesses(relaxing=form) for form in forms), strict=True))
        best = None
        for number, guesses in enumerate(rounds):
            self.done = 0.6 * number / len(rounds)
            for guess in guesses:
                best = _best_of([best, self._try(self.coarse, guess, _LOOSE, rival=best)])
            if best is not None and self._is_noise(self.coarse(best.values)):
                break
        if best is None:
            raise FitError("The fit did not converge from any start. Check the tests' units.")
        return best

    def refine(self, found: _Trial, critical: CriticalForm) -> Estimate:
        """Fit every reading on the fine grid, with no more parameters than the data ask for."""
        self.done = 0.6
        best = self._try(self.fine, found.values, _TIGHT) or found
        if critical == "auto" and "time_constant" in best.estimate.poorly_determined:
            constant = {name: v for name, v in best.values.items() if name != "time_constant"}
            best = _best_of([best, self._try(self.fine, constant, _TIGHT)]) or best
        best = self._with_plainest_lag(best)
        estimate = replace(_linearised(self.fine, best.values), at_bound=best.estimate.at_bound)
        return allow_for_serial_correlation(estimate)

    def _with_plainest_lag(self, free: _Trial) -> _Trial:
        """A lag or a softness that is not needed would only blur the zone velocities.

        Each parameter is charged twice the variance of a reading, as in Akaike's criterion.
        """
        trials = [free]
        if not _lag_is_evident(free.estimate):
            prompt = {name: value for name, value in free.values.items() if not is_of_lag(name)}
            trials += filter(None, [self._try(self.fine, prompt, _TIGHT, rival=free)])
        for softness in PLAIN_SOFTNESSES:
            self.done += 0.1
            start = free.values | {"softness": softness}
            trials += filter(None, [self._try(self.fine, start, _TIGHT, held="softness")])
        freedom = max(self.readings - len(free.values), 1)
        least = min(trial.estimate.ss_res for trial in trials)
        charge = 2.0 * max(least / freedom, _GRID_ERROR**2)
        return min(trials, key=lambda t: t.estimate.ss_res + charge * len(t.estimate.parameters))

    def _try(
        self,
        misfit: Misfit,
        start: Values,
        tolerance: float,
        held: str = "",
        rival: _Trial | None = None,
    ) -> _Trial | None:
        """Descend from `start` in the logarithms of the parameters, which keeps them positive."""
        names = [name for name in start if name != held]
        kinds = [name.split("_")[0] for name in names]
        pulls = _PULL * np.eye(len(names))[[kind in _USUAL for kind in kinds]]
        usual = np.log([_USUAL.get(kind, 1.0) for kind in kinds])
        lowest, highest = np.log([self.bounds[name] for name in names]).T

        def named(point: Floats) -> Values:
            return dict(zip(names, np.exp(point).tolist(), strict=True))

        found = descend(
            lambda x: np.concatenate([misfit(start | named(x)), pulls @ (x - usual)]),
            lambda x: np.concatenate([misfit.slopes(start | named(x), names, _SLOPE_CELLS), pulls]),
            np.log([start[name] for name in names]),
            (lowest, highest),
            tolerance=tolerance,
            rival=np.inf if rival is None else rival.estimate.ss_res,
        )
        if found is None:
            return None
        stopped = np.minimum(found.point - lowest, highest - found.point) < 1e-3
        at_bound = frozenset(compress(names, stopped))
        estimate = linearise(named(found.point), found.residuals, found.jacobian, at_bound)
        return _Trial(start | estimate.parameters, estimate)

    def _is_noise(self, residuals: Floats) -> bool:
        """Whether the residuals are so small and so ragged that no other start could do better."""
        size = float(np.sqrt(np.mean(residuals**2)))
        ragged = float(np.sqrt(np.mean(np.diff(residuals) ** 2) / 2))
        return size < min(1.1 * ragged + 2e-4 * self.tallest, 4e-3 * self.tallest)


def _best_of(trials: list[_Trial | None]) -> _Trial | None:
    return min(filter(None, trials), key=lambda trial: trial.score, default=None)


def _lag_is_evident(estimate: Estimate) -> bool:
    """Whether some test's lag stands so far clear of none that no fit could do without it."""
    return any(
        error is not None and np.log(value := estimate.parameters[name]) > 5.0 * error / value
        for name, error in estimate.standard_errors.items()
        if name.startswith("lag_")
    )


def _linearised(misfit: Misfit, values: Values) -> Estimate:
    """The uncertainty that the data alone leave, without the pull towards usual values."""
    return linearise(values, misfit(values), misfit.slopes(values, list(values), misfit.cells))
