"""Least squares for positive parameters, with the uncertainty of the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import optimize

from kynch.science.arrays import Floats
from kynch.science.errors import FitError

Residuals: TypeAlias = Callable[[dict[str, float]], Floats]

POOR_RELATIVE_ERROR = 0.5
"""Past this ratio of standard error to value, a 95 % interval takes in zero."""

_SEARCH_RANGE = 1e8
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Estimate:
    """Fitted parameters. The covariance is infinite where the data say nothing about one."""

    parameters: dict[str, float]
    covariance: Floats
    residuals: Floats
    leverages: Floats
    at_bound: frozenset[str] = frozenset()

    @property
    def ss_res(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def degrees_of_freedom(self) -> int:
        return self.residuals.size - len(self.parameters)

    @property
    def standard_errors(self) -> dict[str, float | None]:
        errors = np.sqrt(np.diag(self.covariance))
        return dict(zip(self.parameters, map(finite_or_none, errors), strict=True))

    @property
    def correlations(self) -> Floats:
        """In the order of `parameters`, and NaN where a variance is zero or unknown."""
        errors = np.sqrt(np.diag(self.covariance))
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.clip(self.covariance / np.outer(errors, errors), -1.0, 1.0))

    @property
    def poorly_determined(self) -> list[str]:
        return [
            name
            for name, error in self.standard_errors.items()
            if error is None
            or name in self.at_bound
            or error > POOR_RELATIVE_ERROR * self.parameters[name]
        ]


def finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def fit_positive(
    residuals: Residuals,
    start: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]] | None = None,
    *,
    tolerance: float = 1e-12,
    difference_step: float | None = None,
    max_evaluations: int | None = None,
) -> Estimate:
    """Minimise the sum of squared residuals by a trust region on the parameters' logarithms.

    `difference_step` is relative, and must stand well clear of any noise in `residuals`. A
    parameter without `bounds` is sought within eight decades of its start.
    """
    names = list(start)
    ranges = {name: (value / _SEARCH_RANGE, value * _SEARCH_RANGE) for name, value in start.items()}
    ranges.update(bounds or {})
    lowest, highest = np.log([ranges[name] for name in names]).T
    origin = np.clip(np.log([start[name] for name in names]), lowest, highest)

    # SciPy scales its difference step and first trust radius by |x|, so every x starts at one.
    def logarithms(x: Floats) -> Floats:
        return np.asarray(origin + x - 1.0)

    def named(x: Floats) -> dict[str, float]:
        return dict(zip(names, np.exp(logarithms(x)).tolist(), strict=True))

    def objective(x: Floats) -> Floats:
        return residuals(named(x))

    try:
        solution = optimize.least_squares(
            objective,
            np.ones(len(names)),
            bounds=(lowest - origin + 1.0, highest - origin + 1.0),
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-14,
            diff_step=None if difference_step is None else [difference_step] * len(names),
            max_nfev=max_evaluations,
        )
    except ValueError as error:
        raise FitError(f"The fit could not start: {error}") from error
    if not solution.success:
        raise FitError(f"The fit did not converge: {solution.message}")
    best = logarithms(solution.x)
    stopped = np.minimum(best - lowest, highest - best) < 1e-3
    at_bound = frozenset(name for name, stop in zip(names, stopped, strict=True) if stop)
    return linearise(named(solution.x), solution.fun, np.asarray(solution.jac), at_bound)


def linearise(
    parameters: dict[str, float],
    residuals: Floats,
    log_jacobian: Floats,
    at_bound: frozenset[str] = frozenset(),
) -> Estimate:
    """The estimate at a minimum, with covariance s²·(JᵀJ)⁻¹.

    `log_jacobian` holds the residuals' derivatives by the logarithm of each parameter.
    """
    count, size = log_jacobian.shape
    left, singular, right = np.linalg.svd(log_jacobian, full_matrices=False)
    seen = singular > _RANK_TOLERANCE * singular[0]
    directions = right[seen].T / singular[seen]
    values = np.array(list(parameters.values()))
    covariance = np.full((size, size), np.inf)
    if count > size:
        variance = residuals @ residuals / (count - size)
        determined = np.sum(right[seen] ** 2, axis=0) > 1.0 - 1e-6
        known = np.outer(determined, determined)
        covariance[known] = (variance * directions @ directions.T * np.outer(values, values))[known]
    leverages = np.sum(left[:, seen] ** 2, axis=1)
    return Estimate(parameters, covariance, residuals, leverages, at_bound)
