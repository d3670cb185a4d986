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


def fit_velocities(model: Model, concentration: Floats, ssvi: Floats, velocity: Floats) -> Estimate:
    """Unweighted least squares on velocity. A residual is measured minus modelled."""
    estimate = fit_positive(
        lambda values: velocity - model.smooth(concentration, ssvi, **values),
        model.published,
        model.bounds,
    )
    # Renko's β shapes only the dilute end, so sound tests of thick sludge can leave it at zero.
    vanished_beta = {"beta"} if estimate.parameters.get("beta", 1.0) < 1.0 else set()
    if estimate.at_bound - vanished_beta or not np.isfinite(estimate.covariance).all():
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
