"""How far a simulation lies from measured sizes. Nopens et al. (2005), Eqs. 11 and 12."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flocculation.experiments import Comparison, Variable
from kynch.science.flocculation.flocs import Kinetics
from kynch.science.flocculation.simulation import FlocculationRun, Method, simulate
from kynch.science.kernels import Progress, unobserved

_TOLERANCE = 1e-3
"""Looser than a simulation's, and still far inside any sizer's noise."""

Parameters: TypeAlias = dict[str, float]

Series: TypeAlias = list[Floats]
"""Volume shares for each experiment: a row a time, between its comparison's edges."""


@dataclass(frozen=True)
class Agreement:
    """How closely a fit follows one variable. `relative_error` is |residuals| over |measured|."""

    ss_res: float
    rmse: float
    relative_error: float


@dataclass(frozen=True)
class Objective:
    """Experiments that share both parameters. `kinetics` says how breakage follows shear."""

    comparisons: Sequence[Comparison]
    kinetics: Kinetics
    method: Method
    progress: Progress = unobserved

    def runs(self, parameters: Parameters, tolerance: float = _TOLERANCE) -> list[FlocculationRun]:
        return [
            simulate(
                each.experiment.vessel,
                self.kinetics_with(parameters),
                each.grid,
                each.experiment.times,
                self.method,
                tolerance=tolerance,
                progress=self.progress,
            )
            for each in self.comparisons
        ]

    def kinetics_with(self, parameters: Parameters) -> Kinetics:
        return self.kinetics._replace(**parameters)

    def predict(self, parameters: Parameters, tolerance: float = _TOLERANCE) -> Series:
        pairs = zip(self.comparisons, self.runs(parameters, tolerance), strict=True)
        return [comparison.modelled(run.shares) for comparison, run in pairs]

    @property
    def measured(self) -> Series:
        return [comparison.measured for comparison in self.comparisons]

    def observe(self, variable: Variable, series: Series) -> Floats:
        """Every value after the first time, which is the model's start and so says nothing."""
        pairs = zip(self.comparisons, series, strict=True)
        return np.concatenate([each.observe(variable, rows)[1:].ravel() for each, rows in pairs])

    def residuals(self, variable: Variable, series: Series) -> Floats:
        """In units of the measured values' norm, so that one tolerance suits all variables."""
        measured = self.observe(variable, self.measured)
        return (self.observe(variable, series) - measured) / np.linalg.norm(measured)

    def agreement(self, variable: Variable, series: Series) -> Agreement:
        measured = self.observe(variable, self.measured)
        squares = float(np.sum((self.observe(variable, series) - measured) ** 2))
        relative = math.sqrt(squares / (measured @ measured))
        return Agreement(squares, math.sqrt(squares / measured.size), relative)
