"""Fitting an SSVI model to zone velocities, and finding the tests that stand apart."""

import numpy as np
from scipy.special import stdtrit

from kynch.science.arrays import Booleans, Floats
from kynch.science.errors import FitError
from kynch.science.estimation import Estimate, fit_positive
from kynch.science.ssvi.models import Model

FEWEST_CONCENTRATIONS = 3

_FALSE_ALARM_RATE = 0.05
_LEAST_OUTLYING_M_H = 0.02
_DISTINCT_RATIO = 1.05
_LEAST_SPREAD_G_L = 0.5
_SCATTER_FLOORS = (1.0, 0.3, 0.1)
_FEWEST_TO_SHOW_GROWTH = 8
_CLEAR_CORRELATION = 0.75


def distinct_concentrations(concentration: Floats) -> int:
    """How many lie 5 % or more apart. Closer ones differ by no more than an MLSS's own error."""
    count, last = 0, 0.0
    for each in np.unique(concentration).tolist():
        if each >= _DISTINCT_RATIO * last:
            count, last = count + 1, each
    return count


def can_show_a_slope(concentration: Floats) -> bool:
    """Whether tests that scatter by 5 % would give Vesilind's n to within 0.1 L/g."""
    return (
        distinct_concentrations(concentration) >= FEWEST_CONCENTRATIONS
        and concentration.std() * np.sqrt(concentration.size) >= _LEAST_SPREAD_G_L
    )


def fit_velocities(model: Model, concentration: Floats, ssvi: Floats, velocity: Floats) -> Estimate:
    """Unweighted least squares on velocity. A residual is measured minus modelled."""
    estimate = fit_positive(
        lambda values: velocity - model.smooth(concentration, ssvi, **values),
        model.published,
        model.bounds,
    )
    # Renko's β shapes only the dilute end, so sound tests of thick sludge can leave it at zero.
    vanished = {name for name in model.optional if estimate.parameters[name] < 1.0}
    ends = np.array([concentration.min(), concentration.max()])
    thinnest, thickest = model.smooth(ends, float(ssvi.mean()), **estimate.parameters)
    if (
        thickest > thinnest
        or estimate.at_bound - vanished
        or not np.isfinite(estimate.covariance).all()
    ):
        raise FitError(
            "The velocities do not fall with concentration as a settling sludge's do. "
            "Check the tests' units and concentrations."
        )
    return estimate


def outliers(estimate: Estimate) -> Booleans:
    """Residuals too large for the scatter of the others, by the Bonferroni outlier test."""
    residuals = estimate.residuals
    freedom = estimate.degrees_of_freedom - 1
    if freedom < 1:
        return np.zeros(residuals.size, dtype=np.bool_)
    deleted = residuals**2 / np.maximum(1.0 - estimate.leverages, 1e-9)
    variance_of_others = (estimate.ss_res - deleted) / freedom
    threshold = stdtrit(freedom, 1.0 - _FALSE_ALARM_RATE / (2.0 * residuals.size))
    return np.asarray(
        (deleted > threshold**2 * variance_of_others) & (np.abs(residuals) > _LEAST_OUTLYING_M_H)
    )


def scatter_of(estimate: Estimate, velocity: Floats) -> tuple[float, float]:
    """The tests' constant scatter in m/h, and that which grows with the modelled `velocity`.

    Fast sludge usually scatters more. That is allowed for where the residuals clearly show it.
    """
    squares, freedom = estimate.residuals**2, estimate.degrees_of_freedom
    scatter = float(np.sqrt(squares.sum() / freedom)), 0.0
    if squares.size < _FEWEST_TO_SHOW_GROWTH or not squares.any() or not velocity.any():
        return scatter
    # Twice the negative log-likelihood, which a further parameter has to lower by 2 (Akaike).
    least = squares.size * np.log(squares.sum()) - 2.0
    for floor in np.sqrt(np.mean(velocity**2)) * np.array(_SCATTER_FLOORS):
        shape = velocity**2 + floor**2
        total = np.sum(squares / shape)
        if (deviance := squares.size * np.log(total) + np.log(shape).sum()) < least:
            relative = float(np.sqrt(total / freedom))
            least, scatter = deviance, (float(floor) * relative, relative)
    return scatter


def rises_with_concentration(concentration: Floats, velocity: Floats) -> bool:
    """Whether thicker samples of one sludge clearly settled faster. By rank, to pass an outlier."""
    if concentration.size < FEWEST_CONCENTRATIONS or not can_show_a_slope(concentration):
        return False
    ranks = np.array([np.unique(a, return_inverse=True)[1] for a in (concentration, velocity)])
    return bool(ranks[1].any() and np.corrcoef(ranks)[0, 1] > _CLEAR_CORRELATION)
