"""Hindered settling laws: zone settling velocity in m/h, for a concentration in g/L.

A law is a function that `_law` enters in `FORMULAS`. Requests, fits and solvers find it there.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np

from kynch.science.arrays import Floats

Formula: TypeAlias = Callable[..., Floats]
_Formula = TypeVar("_Formula", bound=Formula)

FORMULAS: dict[str, Formula] = {}
"""Every law, under the name by which it is asked for."""

_NEVER_RISING: set[Formula] = set()
_UNITS: dict[str, str] = {}


def _law(*, never_rises: bool, **units: str) -> Callable[[_Formula], _Formula]:
    """Register a law, with the unit of each parameter that has one."""

    def register(formula: _Formula) -> _Formula:
        FORMULAS[formula.__name__] = formula
        _UNITS.update(units)
        if never_rises:
            _NEVER_RISING.add(formula)
        return formula

    return register


def name_with_unit(parameter: str) -> str:
    """A law's parameter as requests and replies name it, such as `v0_m_h`."""
    return f"{parameter}_{_UNITS[parameter]}" if parameter in _UNITS else parameter


@_law(never_rises=True, v0="m_h", n="l_g")
def vesilind(concentration: Floats, *, v0: float, n: float) -> Floats:
    """Vesilind (1968), with `v0` in m/h and `n` in L/g."""
    return v0 * np.exp(-n * concentration)


@_law(never_rises=True, max_velocity="m_h")
def cole(concentration: Floats, *, a: float, b: float, max_velocity: float) -> Floats:
    """Cole (1968), whose flux is a·C^−b, capped as in De Clercq et al. (2008).

    `a` is per hour here; De Clercq et al. give it per day.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum(max_velocity, a * concentration ** -(b + 1.0))


@_law(never_rises=False, v0="m_h", max_velocity="m_h", rh="l_g", rp="l_g")
def takacs(
    concentration: Floats, *, v0: float, max_velocity: float, rh: float, rp: float
) -> Floats:
    """Takács et al. (1991), for the concentration in excess of the non-settleable solids."""
    settleable = np.maximum(concentration, 0.0)
    velocity: Floats = v0 * (np.exp(-rh * settleable) - np.exp(-rp * settleable))
    return velocity.clip(0.0, max_velocity)


@_law(never_rises=True, v0="m_h", x_bar="g_l")
def diehl(concentration: Floats, *, v0: float, x_bar: float, q: float) -> Floats:
    """Diehl (2015), which halves `v0` at the concentration `x_bar`."""
    with np.errstate(over="ignore"):
        return v0 / (1.0 + (concentration / x_bar) ** q)


def renko_unclipped(
    concentration: Floats, ssvi: float | Floats, *, c: float, beta: float
) -> Floats:
    """Renko (1998), Eq. 4, which is negative outside its range. Fits need that gradient."""
    return c * (1000.0 * concentration / ((concentration**2 + beta) * ssvi) - 1.0)


@_law(never_rises=False, ssvi="ml_g", c="m_h")
def renko(concentration: Floats, ssvi: float | Floats, *, c: float, beta: float) -> Floats:
    """Renko (1998), for a stirred index in mL/g. The sludge stops just short of 1000/SSVI g/L."""
    return np.maximum(0.0, renko_unclipped(concentration, ssvi, c=c, beta=beta))


@_law(never_rises=True, ssvi="ml_g", n="l_g")
def modified_vesilind(
    concentration: Floats, ssvi: float | Floats, *, nu: float, n: float
) -> Floats:
    """Renko (1998), Eq. 5, whose printed exponent lacks the minus sign."""
    return vesilind(concentration, v0=1000.0 * nu, n=n) / ssvi


@_law(never_rises=False, ssvi="ml_g", max_velocity="m_h", rh="l_g", rp="l_g")
def modified_takacs(
    concentration: Floats, ssvi: float, *, nu: float, max_velocity: float, rh: float, rp: float
) -> Floats:
    """Takács's law with V0 = 1000·ν/SSVI, as Renko (1998) suggests."""
    return takacs(concentration, v0=1000.0 * nu / ssvi, max_velocity=max_velocity, rh=rh, rp=rp)


@_law(never_rises=True, index="ml_g", p2="l_g", p3="l_g")
def indexed_vesilind(
    concentration: Floats, index: float | Floats, *, p0: float, p1: float, p2: float, p3: float
) -> Floats:
    """Vesilind's law with a V0 and an n that follow a settling index in mL/g."""
    relative = index / 100.0
    slope = p2 + p3 * (relative - 1.0)
    velocity: Floats = np.exp(p0 + p1 * np.log(relative) - slope * concentration)
    return velocity


@dataclass(frozen=True)
class HinderedLaw:
    """One of the formulas above with its parameters, SSVI among them where it takes one."""

    formula: Formula
    parameters: Mapping[str, float]
    nonsettleable_fraction: float = 0.0

    def velocity(self, concentration: Floats, feed: float = 0.0) -> Floats:
        """Velocity in m/h. `feed` is the concentration that the non-settleable share is of."""
        return self.formula(concentration - self.nonsettleable_fraction * feed, **self.parameters)

    @property
    def never_rises(self) -> bool:
        """Whether thicker sludge never settles faster, so that the blanket leaves clear water."""
        return self.formula in _NEVER_RISING
