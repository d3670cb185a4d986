"""Standard errors for residuals that run in streaks, as those along a curve or a profile do."""

from dataclasses import replace

from kynch.science.estimation import Estimate


def allow_for_serial_correlation(estimate: Estimate) -> Estimate:
    """Widen the covariance by (1 + ρ)/(1 − ρ), where ρ correlates neighbouring residuals.

    That is how many readings of a first-order autoregressive series are worth one independent one.
    """
    residuals = estimate.residuals
    if estimate.ss_res == 0.0:
        return estimate
    correlation = max(0.0, float(residuals[1:] @ residuals[:-1]) / estimate.ss_res)
    factor = min((1.0 + correlation) / (1.0 - correlation), residuals.size)
    return replace(estimate, covariance=estimate.covariance * factor)
