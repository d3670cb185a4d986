"""Effective solids stress and the critical concentration (De Clercq et al. 2008)."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from kynch.science.arrays import Floats

GRAVITY = 9.81


def stress_coefficient(solids_density: float, liquid_density: float) -> float:
    """K = ρs / ((ρs − ρl)·g) in s²/m: the solids per area, in kg/m², that one Pa can carry."""
    return solids_density / ((solids_density - liquid_density) * GRAVITY)


def effective_stress(excess: Floats, *, alpha: float, beta: float) -> Floats:
    """Stress in Pa at `excess` g/L above the critical concentration. Eq. 12."""
    return alpha * np.log1p(np.maximum(excess, 0.0) / beta)


def excess_at_stress(stress: Floats, *, alpha: float, beta: float) -> Floats:
    """The inverse of `effective_stress`: how far above critical a sludge under `stress` rests."""
    return beta * np.expm1(stress / alpha)


@dataclass(frozen=True)
class ConstantCritical:
    value: float

    def at(self, time: Floats, initial: float) -> Floats:
        return np.full_like(time, self.value, dtype=np.float64)


@dataclass(frozen=True)
class RelaxingCritical:
    """Moves from the initial concentration to `final`. The paper gives Cc(t) only as a figure."""

    final: float
    time_constant: float

    def at(self, time: Floats, initial: float) -> Floats:
        return self.final - (self.final - initial) * np.exp(-time / self.time_constant)


@dataclass(frozen=True)
class TabulatedCritical:
    """Linear between the given times, and constant before the first and after the last."""

    times: Floats
    values: Floats

    def at(self, time: Floats, initial: float) -> Floats:
        return np.interp(time, self.times, self.values)


Critical: TypeAlias = ConstantCritical | RelaxingCritical | TabulatedCritical
"""Cc in g/L `at` times in h, for a test that starts at the concentration `initial`."""


@dataclass(frozen=True)
class Compression:
    """A sludge's stress law: `alpha` in Pa, `beta` in g/L and densities in kg/m³."""

    alpha: float
    beta: float
    solids_density: float
    critical: Critical
    liquid_density: float = 1000.0

    @property
    def stress_coefficient(self) -> float:
        return stress_coefficient(self.solids_density, self.liquid_density)
