"""Sludges with known parameters, and the measurements that they would give. All are computed.

A calibration fits in mass coordinates, so what it is given and checked against is solved in depth.
"""

from dataclasses import dataclass, replace

import numpy as np

from kynch.science.batch.calibration_beta import beta_at
from kynch.science.batch.calibration_experiments import Experiment
from kynch.science.batch.column import Column, layer_depths
from kynch.science.batch.depth import DepthSolver
from kynch.science.batch.inverse_lines import Profiles
from kynch.science.batch.mass import settle_in_mass
from kynch.science.compression import Compression, ConstantCritical, RelaxingCritical
from kynch.science.hindered import HinderedLaw, cole

FINE_CELLS, DEPTH_CELLS = 256, 600
TIMES = np.concatenate([np.arange(30), np.arange(30, 120, 5), np.arange(120, 361, 20)]) / 60
CRITICALS = {"constant": ConstantCritical(8.0), "relaxing": RelaxingCritical(8.0, 0.5)}
LAGS = {
    "none": lambda t, lag: t,
    "standstill": lambda t, lag: np.maximum(t - lag, 0),
    "first order": lambda t, lag: t + lag * np.expm1(-t / lag),
    "tanh": lambda t, lag: np.maximum(lag / np.log(2) * np.log(np.cosh(t * np.log(2) / lag)), 0),
}


_solved = {}


def in_depth(column, times, layers=0):
    key = (repr(column), times.tobytes(), layers)
    if key not in _solved:
        _solved[key] = DepthSolver(column, times, times[:0]).settle(DEPTH_CELLS, layers)
    return _solved[key]


@dataclass(frozen=True)
class MadeUpSludge:
    hindered: HinderedLaw
    alpha: float
    betas: dict
    density: float
    critical: object = CRITICALS["constant"]

    def column(self, concentration):
        beta = np.interp(np.log(concentration), *np.log(list(self.betas.items())).T)
        compression = Compression(self.alpha, np.exp(beta), self.density, self.critical)
        return Column(1.0, concentration, self.hindered, compression)

    def heights(self, concentration, times=TIMES):
        return in_depth(self.column(concentration), times).blanket_heights

    def curves(self, seed=0, lag_shape="none", times=TIMES):
        """One for each tested concentration, with 1 mm of noise and lags of 1, 1.5 and 2 min."""
        random = np.random.default_rng(seed)
        return [
            Experiment.of_curve(
                concentration,
                1.0,
                times,
                self.heights(concentration, LAGS[lag_shape](times, minutes / 60))
                + random.normal(0, 1e-3, times.size),
            )
            for concentration, minutes in zip(self.betas, (1, 1.5, 2), strict=True)
        ]

    def profiles(self, concentration, times, layers, noise=0.0, seed=0, to_calibrate=False):
        column = self.column(concentration)
        if to_calibrate:
            run = in_depth(column, times, layers)
        else:  # Inverse modelling uses neither solver, and is best checked on sharp fronts.
            run = settle_in_mass(column, times, cells=FINE_CELLS, layers=layers)
        values = run.profiles * np.random.default_rng(seed).normal(1, noise, run.profiles.shape)
        return Profiles(1.0, times, layer_depths(1.0, layers), values)

    def prediction_error(self, calibration, concentration):
        """The worst height that `calibration` predicts for an untested `concentration`, in m."""
        columns = [test.column for test in calibration.tests]
        pairs = np.array([(column.concentration, column.compression.beta) for column in columns])
        compression = replace(columns[0].compression, beta=beta_at(concentration, *pairs.T))
        column = Column(1.0, concentration, columns[0].hindered, compression)
        predicted = settle_in_mass(column, TIMES, cells=64).blanket_heights
        return np.max(np.abs(predicted - self.heights(concentration)))


def _cole(a_per_day, b):
    return HinderedLaw(cole, {"a": a_per_day / 24, "b": b, "max_velocity": 250 / 24})


# De Clercq et al. (2008), Table 2.
DESTELBERGEN = MadeUpSludge(_cole(433, 0.94), 7.0, {2.4: 2.9, 3.23: 1.76, 4.3: 1.17}, 1750.0)
DEINZE = MadeUpSludge(_cole(3588, 1.7), 18.24, {3.67: 8.27, 6.12: 2.6, 7.29: 2.12}, 1900.0)
