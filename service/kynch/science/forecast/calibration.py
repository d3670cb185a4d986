"""Fitting a tank's model to its measured blanket, and scoring how well it then forecasts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.forecast.misfit import UNCALIBRATED, Misfit, fit_misfit
from kynch.science.forecast.parameters import Belief
from kynch.science.forecast.posterior import Posterior
from kynch.science.forecast.tank_model import STEP_HOURS, Record, replay
from kynch.science.kernels import Progress, unobserved

HORIZONS = (1.0, 2.0, 4.0, 8.0)

_OTHER_STARTS = 3
_MOST_STEPS = 6
_TOLERANCE = 0.3


@dataclass(frozen=True)
class Calibration:
    belief: Belief
    misfit: Misfit


class Errors(NamedTuple):
    """RMS errors in m at each of `HORIZONS`: the model's, and those of the last reading."""

    model: Floats
    persistence: Floats

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.model**2)))

    @property
    def persistence_rmse(self) -> float:
        return float(np.sqrt(np.mean(self.persistence**2)))


def uncalibrated(prior: Belief) -> Calibration:
    return Calibration(prior, UNCALIBRATED)


def calibrate(record: Record, prior: Belief, progress: Progress = unobserved) -> Calibration:
    """The best of the fits from several starts, which depend on the prior alone."""
    starts = [prior.mean, *prior.draw(16, np.random.default_rng(0))[:_OTHER_STARTS]]
    posterior, ends = Posterior(record, prior, progress), []
    for done, start in enumerate(starts):
        progress(done / len(starts))
        near = posterior.approach(posterior.best_bulking(start).vector)
        ends.append(posterior.climb(near, steps=_MOST_STEPS, tolerance=_TOLERANCE))
    best, belief = min(ends, key=lambda end: posterior.cost(end[0]))
    misfit = fit_misfit(record.flows.times, best.readings, record.blanket - best.readings)
    return Calibration(belief, misfit)


def fitted_readings(record: Record, calibration: Calibration) -> Floats:
    """What the sensor would read by the model, on the flows alone."""
    vector = calibration.belief.mean
    readings: Floats = replay(record, vector).heights + vector[-1]
    return readings


def forecast_errors(record: Record, calibration: Calibration) -> Errors:
    """Forecast each reading, with the flows known, from the last one that is far enough back."""
    times, misfit = record.flows.times, calibration.misfit
    readings = fitted_readings(record, calibration)
    loadings, residuals = misfit.loadings(times, readings), record.blanket - readings
    states = misfit.filter(times, loadings, residuals).states[..., 0]
    seen = np.flatnonzero(~np.isnan(record.blanket))
    errors = []
    for hours in HORIZONS:
        before = np.searchsorted(times[seen], times[seen] - hours + STEP_HOURS / 2.0) - 1
        origins, targets = seen[before[before >= 0]], seen[before >= 0]
        kept = np.exp(np.outer(times[origins] - times[targets], 1.0 / misfit.time_constants))
        missed = residuals[targets] - np.sum(loadings[targets] * kept * states[origins], axis=1)
        moved = record.blanket[targets] - record.blanket[origins]
        errors.append(np.sqrt(np.mean(np.square([missed, moved]), axis=1)))
    return Errors(*np.transpose(errors))
