"""The collision efficiency and breakage coefficient that best return measured sizes.

Nopens et al. (2005) minimise by simplex from a guess. Kynch scans the plausible range for the
start, and a trust region goes on from there to the same minimum in fewer simulations.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.errors import FitError
from kynch.science.estimation import Estimate, fit_positive
from kynch.science.flocculation.experiments import VARIABLES, Variable
from kynch.science.flocculation.flocs import breakage_at
from kynch.science.flocculation.objective import Agreement, Objective, Parameters, Series
from kynch.science.flocculation.simulation import work
from kynch.science.flocculation.sizes import sphere_volume
from kynch.science.flocculation.uncertainty import estimate_at
from kynch.science.kernels import Progress, unobserved

_PACES, _PACE_RANGE = np.geomspace(0.1, 100.0, 7), (1e-4, 3e3)
_BALANCES, _BALANCE_RANGE = np.geomspace(0.03, 300.0, 9), (1e-5, 1e5)
_SCAN_TOLERANCE = 1e-2
_SIMULATIONS_PER_FIT = 100


@dataclass(frozen=True)
class Fit:
    """The fit on one variable, and how it does on all four."""

    estimate: Estimate
    series: Series
    agreement: dict[Variable, Agreement]

    @property
    def settled_at_once(self) -> bool:
        """Whether every test is steady by its second measurement, so that only α/A shows."""
        return all(
            np.abs(rows[1] - rows[-1]).sum() <= 0.05 * np.abs(rows[0] - rows[-1]).sum()
            for rows in self.series
        )


@dataclass(frozen=True)
class _Axes:
    """The search runs over a `pace`, α·G·φ·t, and a `balance`, which is A·x^⅓·t over the pace.

    The balance sets the steady sizes and the pace how soon they come. In α and A themselves the
    same minimum lies in a narrow diagonal valley, where a descent by differences stalls.
    """

    merging: float
    breaking: float

    @classmethod
    def of(cls, objective: Objective) -> "_Axes":
        merging, breaking = 0.0, 0.0
        kinetics = objective.kinetics_with({"breakage_coefficient": 1.0})
        for experiment in (comparison.experiment for comparison in objective.comparisons):
            duration, shear = float(experiment.times[-1]), experiment.shear
            merging = max(merging, experiment.volume_fraction * shear.strain(duration))
            diameters = np.array([row.d43 for row in experiment.distributions])
            root = np.cbrt(sphere_volume(diameters)).mean()
            breaking = max(breaking, breakage_at(kinetics, shear.rates.max()) * root * duration)
        if merging == 0.0:
            raise FitError("Flocs collide only under shear. Give the shear rate of the test.")
        return cls(merging, breaking)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The collision efficiency is a probability, which caps the pace."""
        fastest = min(_PACE_RANGE[1], self.merging)
        return {"pace": (min(_PACE_RANGE[0], 1e-4 * fastest), fastest), "balance": _BALANCE_RANGE}

    def scan(self) -> list[Parameters]:
        # A trust region that starts on a bound barely moves, so the scan stays inside them.
        paces = np.unique(np.minimum(_PACES, 0.7 * self.bounds["pace"][1]))
        points = itertools.product(paces.tolist(), _BALANCES.tolist())
        return [{"pace": pace, "balance": balance} for pace, balance in points]

    def parameters(self, point: Parameters) -> Parameters:
        return {
            "collision_efficiency": point["pace"] / self.merging,
            "breakage_coefficient": point["pace"] * point["balance"] / self.breaking,
        }

    def unbounded(self, found: Estimate) -> frozenset[str]:
        """The parameters that only the end of the search's range has stopped."""
        names = list(self.parameters(found.parameters))
        if found.at_bound == {"balance"}:
            return frozenset(names[:1] if found.parameters["balance"] > 1.0 else names[1:])
        return frozenset(names if found.at_bound else ())


def calibrate(
    objective: Objective, variables: Sequence[Variable], progress: Progress = unobserved
) -> dict[Variable, Fit]:
    """A fit on each of `variables`. The first must succeed; another that fails is left out."""

    def at_stage(stage: int) -> Objective:
        return replace(objective, progress=lambda _: progress(stage / (len(variables) + 1)))

    axes = _Axes.of(objective)
    starts = _best_of_scan(at_stage(0), axes)
    fits: dict[Variable, Fit] = {}
    for stage, variable in enumerate(variables, 1):
        try:
            fits[variable] = _fit(at_stage(stage), variable, axes, starts)
        except FitError:
            if not fits:
                raise
    return fits


def calibration_work(objective: Objective, variables: int) -> float:
    """About what fits on so many variables cost, in the units of `simulation.work`."""
    axes = _Axes.of(objective)
    typical = {"pace": min(10.0, axes.merging), "balance": 1.0}
    kinetics = objective.kinetics_with(axes.parameters(typical))
    once = sum(
        work(each.experiment.vessel, kinetics, each.grid, each.experiment.times, objective.method)
        for each in objective.comparisons
    )
    return _SIMULATIONS_PER_FIT * (variables + 1) * once


def _best_of_scan(objective: Objective, axes: _Axes) -> dict[Variable, Parameters]:
    points, misses = axes.scan(), []
    for point in points:
        series = objective.predict(axes.parameters(point), _SCAN_TOLERANCE)
        misses.append([objective.agreement(variable, series).ss_res for variable in VARIABLES])
    best = np.argmin(misses, axis=0)
    return {variable: points[index] for variable, index in zip(VARIABLES, best, strict=True)}


def _fit(
    objective: Objective, variable: Variable, axes: _Axes, starts: dict[Variable, Parameters]
) -> Fit:
    """The better of two descents: from the scan's best for this variable, and for the volumes.

    Numbers hardly feel a slow breakage, so their own best point can lie on a plateau.
    """
    own, of_volumes = starts[variable], starts["volume_percent"]
    descents, failures = [], []
    for start in [own] if own == of_volumes else [own, of_volumes]:
        try:
            descents.append(_descend(objective, variable, axes, start))
        except FitError as failure:
            failures.append(failure)
    if not descents:
        raise failures[0]
    found = min(descents, key=lambda descent: descent.ss_res)
    parameters = axes.parameters(found.parameters)
    series = objective.predict(parameters)
    estimate = estimate_at(parameters, objective, variable, series)
    agreement = {other: objective.agreement(other, series) for other in VARIABLES}
    return Fit(replace(estimate, at_bound=axes.unbounded(found)), series, agreement)


def _descend(objective: Objective, variable: Variable, axes: _Axes, start: Parameters) -> Estimate:
    """Roughly and then closely, since the difference step is right only near a descent's start."""

    def residuals(point: Parameters) -> Floats:
        return objective.residuals(variable, objective.predict(axes.parameters(point)))

    descend = partial(fit_positive, residuals, bounds=axes.bounds, difference_step=1e-2)
    return descend(descend(start, tolerance=2e-2).parameters, tolerance=1e-4)
