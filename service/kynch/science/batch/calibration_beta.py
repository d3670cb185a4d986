"""β at a concentration that was not tested. The paper leaves this open, so the rule is ours."""

import numpy as np

from kynch.science.arrays import Floats

_STEEPEST = 3.0


def beta_at(concentration: float, tested: Floats, betas: Floats) -> float:
    """Interpolate the `betas` of the `tested` concentrations in log–log.

    Replicates are averaged. Beyond the tests, β goes on from the nearest along the trend of all,
    since the last two alone may be nearly replicates.
    """
    knots, group = np.unique(np.log(tested), return_inverse=True)
    levels = np.bincount(group, np.log(betas)) / np.bincount(group)
    trend = np.polyfit(knots, levels, 1)[0] if np.ptp(knots) > 0.1 else 0.0
    wanted = np.log(concentration)
    beyond = wanted - np.clip(wanted, knots[0], knots[-1])
    slope = np.clip(trend, -_STEEPEST, _STEEPEST)
    return float(np.exp(np.interp(wanted, knots, levels) + slope * beyond))
