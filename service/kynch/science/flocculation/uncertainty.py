"""Standard errors for a fit to size distributions (ours).

The usual s²·(JᵀJ)⁻¹ is too small here by a factor of two or three. It takes every value to be
equally noisy, though most classes are all but empty, and it takes the first measurement to be
exact, though the model starts from it and carries its noise into every later value.
"""

from dataclasses import replace

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.estimation import Estimate, linearise
from kynch.science.flocculation.experiments import Comparison, Variable
from kynch.science.flocculation.objective import Objective, Parameters, Series
from kynch.science.flocculation.sizes import midpoints
from kynch.science.serial_correlation import allow_for_serial_correlation

_TRIAL_STARTS = 16
_NUDGE = 0.02


def estimate_at(
    parameters: Parameters, objective: Objective, variable: Variable, fitted: Series
) -> Estimate:
    """The estimate at a minimum, with White's (1980) covariance plus what its noisy start adds."""
    jacobian = _log_jacobian(parameters, objective, variable)
    estimate = linearise(parameters, objective.residuals(variable, fitted), jacobian)
    if not np.isfinite(estimate.covariance).all():
        return estimate
    influence = np.array(list(parameters.values()))[:, None] * np.linalg.pinv(jacobian)
    variances = estimate.residuals**2 / np.maximum(1.0 - estimate.leverages, 1e-6)
    later = replace(estimate, covariance=influence * variances @ influence.T)
    shifts = influence @ _effects_of_start(parameters, objective, variable, fitted).T
    first = shifts @ shifts.T / _TRIAL_STARTS
    return replace(estimate, covariance=allow_for_serial_correlation(later).covariance + first)


def _log_jacobian(parameters: Parameters, objective: Objective, variable: Variable) -> Floats:
    def nudged(name: str, by: float) -> Floats:
        series = objective.predict(parameters | {name: parameters[name] * np.exp(by)})
        return objective.residuals(variable, series)

    columns = [nudged(name, _NUDGE) - nudged(name, -_NUDGE) for name in parameters]
    return np.column_stack(columns) / (2.0 * _NUDGE)


def _effects_of_start(
    parameters: Parameters, objective: Objective, variable: Variable, fitted: Series
) -> Floats:
    """Rows of changes in the residuals, each from a start with fresh noise of the measured size."""
    random, residuals = np.random.default_rng(0), objective.residuals(variable, fitted)
    effects = []
    for _ in range(_TRIAL_STARTS):
        comparisons = [_with_nudged_start(each, random) for each in objective.comparisons]
        series = replace(objective, comparisons=comparisons).predict(parameters)
        effects.append(objective.residuals(variable, series) - residuals)
    return np.array(effects) * _relative_noise(objective.measured, fitted) / _NUDGE


def _with_nudged_start(comparison: Comparison, random: np.random.Generator) -> Comparison:
    experiment, inner_edges = comparison.experiment, comparison.edges[1:-1]
    factors = 1.0 + random.choice([-_NUDGE, _NUDGE], inner_edges.size + 1)
    start = (
        experiment.shares[0] * factors[np.searchsorted(inner_edges, midpoints(experiment.edges))]
    )
    shares = np.vstack([start / start.sum(), experiment.shares[1:]])
    return replace(comparison, experiment=replace(experiment, shares=shares))


def _relative_noise(measured: Series, fitted: Series) -> float:
    """From the change in residuals between times, in which a steady misfit cancels."""
    changes, sizes = 0.0, 0.0
    for shares, model in zip(measured, fitted, strict=True):
        changes += np.sum(np.diff(shares - model, axis=0) ** 2)
        sizes += np.sum(shares[1:] ** 2 + shares[:-1] ** 2)
    return float(np.sqrt(changes / sizes))
