"""The tank as its last two days leave it, corrected by the blanket sensor.

The parameters are fitted afresh to those days, with the calibration as their prior. That corrects
the sludge's state and with it the stored mass, and the filter of the misfit takes up the rest.
"""

from dataclasses import dataclass

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.forecast.calibration import Calibration
from kynch.science.forecast.misfit import Misfit, find_swings
from kynch.science.forecast.posterior import Posterior, Trial
from kynch.science.forecast.tank_model import Member, Record
from kynch.science.kernels import Progress, unobserved

WINDOW_HOURS = 48.0
MEMBERS = 16

_MOST_STEPS = 5
_TOLERANCE = 2.0
_FAR_OFF_METRES = 0.5
_IMPLAUSIBLE_COST = 60.0
_DRAW_SHARES = (1.0, 0.6, 0.3)
# The calibration's own sizes of the misfit count for this many of the recent readings.
_CALIBRATION_READINGS = 100.0


@dataclass(frozen=True)
class TankState:
    """The best-fitting member comes first, and the others are drawn around it.

    Each has its own `misfits` and its last `swings`. `covariance` is that of the first one's
    misfits, and `unrest` is how much larger than usual they have lately been.
    """

    members: list[Member]
    misfit: Misfit
    misfits: Floats
    swings: Floats
    covariance: Floats
    unrest: float

    @property
    def area(self) -> float:
        return self.members[0].geometry.area

    @property
    def depth(self) -> float:
        return self.members[0].geometry.depth


def estimate_state(
    record: Record, calibration: Calibration, progress: Progress = unobserved
) -> TankState:
    times, misfit = record.flows.times, calibration.misfit
    trials = _draw_trials(Posterior(record, calibration.belief, progress))
    filters = [
        misfit.filter(times, misfit.loadings(times, each.readings), record.blanket - each.readings)
        for each in trials
    ]
    surprise = _CALIBRATION_READINGS + np.sum(filters[0].innovations ** 2)
    readings = _CALIBRATION_READINGS + np.count_nonzero(~np.isnan(record.blanket))
    return TankState(
        [Member(record.geometry, each.vector, each.last_profile) for each in trials],
        misfit,
        misfits=np.array([each.states[-1, :, 0] for each in filters]),
        swings=np.array([find_swings(times, each.readings, 0.0)[-1] for each in trials]),
        covariance=filters[0].covariance,
        unrest=max(1.0, float(np.sqrt(surprise / readings))),
    )


def _draw_trials(posterior: Posterior) -> list[Trial]:
    """The best fit to the record, and the members around it."""
    belief, blanket = posterior.prior, posterior.record.blanket
    best = posterior.trial(belief.mean)
    if not np.isnan(blanket).all():
        if np.nanmean(np.abs(blanket - best.readings)) > _FAR_OFF_METRES:
            best = posterior.best_bulking(belief.mean)
        best, belief = posterior.climb(best, steps=_MOST_STEPS, tolerance=_TOLERANCE)
    trials, implausible = [best], posterior.cost(best) + _IMPLAUSIBLE_COST
    for vector in belief.draw(MEMBERS, np.random.default_rng(0)):
        # The belief is linearised, so a draw can overflow where the sensor saw nothing of the kind.
        for share in _DRAW_SHARES:
            trial = posterior.trial(best.vector + share * (vector - best.vector))
            if posterior.cost(trial) < implausible:
                break
        trials.append(trial)
    return trials
