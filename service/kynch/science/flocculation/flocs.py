"""What flocs are made of, how fast they sink, and how readily they merge and break."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.compression import GRAVITY
from kynch.science.kernels import inlined

WATER_VISCOSITY = 1.0e-6
"""Kinematic, in m²/s, at 20 °C."""


@dataclass(frozen=True)
class Densities:
    """In kg/m³. A floc is dry solids and the water between them: liquid < floc ≤ solids."""

    floc: float
    solids: float
    liquid: float = 1000.0

    @property
    def specific_volume(self) -> float:
        """The m³ of floc that 1 kg of dry solids makes."""
        return (self.solids - self.liquid) / (self.solids * (self.floc - self.liquid))

    def volume_fraction(self, concentration: float) -> float:
        """The share of the suspension that is floc. Nopens et al. (2005), Eq. 18."""
        return concentration * self.specific_volume


class Kinetics(NamedTuple):
    """The collision efficiency α, and the coefficient A of the breakage rate A·x^⅓ in 1/(m·s).

    In Nopens et al. (2005) A belongs to one shear rate. Kynch adds a `breakage_shear_exponent` y,
    which makes it A·(G/`reference_shear`)^y at the shear rate G. Kernels take this tuple; give it
    floats.
    """

    collision_efficiency: float
    breakage_coefficient: float
    breakage_shear_exponent: float = 0.0
    reference_shear: float = 1.0


@inlined
def breakage_at(kinetics: Kinetics, shear: float) -> float:
    """The breakage coefficient at a shear rate in 1/s."""
    scale: float = (shear / kinetics.reference_shear) ** kinetics.breakage_shear_exponent
    return kinetics.breakage_coefficient * scale


def shear_rate(dissipation: float, viscosity: float = WATER_VISCOSITY) -> float:
    """G in 1/s, from the dissipation in W/kg. Nopens et al. (2005), Eq. 5."""
    return math.sqrt(dissipation / viscosity)


def settling_velocity(
    diameter: Floats, densities: Densities, viscosity: float = WATER_VISCOSITY
) -> Floats:
    """The terminal velocity in m/h of a lone, impermeable sphere of floc.

    The drag coefficient is that of Schiller and Naumann (1933), 24/Re·(1 + 0.15·Re^0.687), and
    never less than Newton's 0.44. For small flocs this is Stokes's law.
    """
    buoyancy = GRAVITY * (densities.floc / densities.liquid - 1.0)
    stokes = buoyancy * diameter**2 / (18.0 * viscosity)
    velocity = stokes
    for _ in range(80):  # each pass shrinks the error by 0.687 or better
        velocity = stokes / (1.0 + 0.15 * (velocity * diameter / viscosity) ** 0.687)
    newton = np.sqrt(4.0 * buoyancy * diameter / (3.0 * 0.44))
    return np.asarray(3600.0 * np.minimum(velocity, newton))
