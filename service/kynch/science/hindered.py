"""Hindered settling laws: zone settling velocity in m/h, for a concentration in g/L."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from kynch.science.arrays import Floats


def vesilind(concentration: Floats, *, v0: float, n: float) -> Floats:
    """Vesilind (1968), with `v0` in m/h and `n` in L/g."""
    return v0 * np.exp(-n * concentration)


def cole(concentration: Floats, *, a: float, b: float, max_velocity: float) -> Floats:
    """Cole (1968), whose flux is a·C^−b, capped as in De Clercq et al. (2008).

    `a` is per hour here; De Clercq et al. give it per day.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return np.minimum(max_velocity, a * concentration ** -(b + 1.0))


def takacs(
    concentration: Floats, *, v0: float, max_velocity: float, rh: float, rp: float
) -> Floats:
    """Takács et al. (1991), for the concentration in excess of the non-settleable solids."""
    settleable = np.maximum(concentration, 0.0)
    velocity: Floats = v0 * (np.exp(-rh * settleable) - np.exp(-rp * settleable))
    return velocity.clip(0.0, max_velocity)


def diehl(concentration: Floats, *, v0: float, x_bar: float, q: float) -> Floats:
    """Diehl (2015), which halves `v0` at the concentration `x_bar`."""
    with np.errstate(over="ignore"):
        return v0 / (1.0 + (concentration / x_bar) ** q)


def renko_unclipped(
    concentration: Floats, ssvi: float | Floats, *, c: float, beta: float
) -> Floats:
    """Renko (1998), Eq. 4, which is negative outside its range. Fits need that gradient."""
    return c * (1000.0 * concentration / ((concentration**2 + beta) * ssvi) - 1.0)


def renko(concentration: Floats, ssvi: float | Floats, *, c: float, beta: float) -> Floats:
    """Renko (1998), for a stirred index in mL/g. The sludge stops just short of 1000/SSVI g/L."""
    return np.maximum(0.0, renko_unclipped(concentration, ssvi, c=c, beta=beta))


def modified_vesilind(
    concentration: Floats, ssvi: float | Floats, *, nu: float, n: float
) -> Floats:
    """Renko (1998), Eq. 5, whose printed exponent lacks the minus sign."""
    return vesilind(concentration, v0=1000.0 * nu, n=n) / ssvi


def modified_takacs(
    concentration: Floats, ssvi: float, *, nu: float, max_velocity: float, rh: float, rp: float
) -> Floats:
    """Takács's law with V0 = 1000·ν/SSVI, as Renko (1998) suggests."""
    return takacs(concentration, v0=1000.0 * nu / ssvi, max_velocity=max_velocity, rh=rh, rp=rp)


@dataclass(frozen=True)
class HinderedLaw:
    """One of the formulas above with its parameters, SSVI among them where it takes one."""

    formula: Callable[..., Floats]
    parameters: Mapping[str, float]
    nonsettleable_fraction: float = 0.0

    def velocity(self, concentration: Floats, feed: float = 0.0) -> Floats:
        """Velocity in m/h. `feed` is the concentration that the non-settleable share is of."""
        return self.formula(concentration - self.nonsettleable_fraction * feed, **self.parameters)

    @property
    def never_rises(self) -> bool:
        """Whether thicker sludge never settles faster, so that the blanket leaves clear water."""
        return self.formula in (vesilind, cole, diehl, modified_vesilind)
