"""The tanks that the tests and benchmarks share."""

from dataclasses import replace

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from kynch.science import hindered
from kynch.science.clarifier.problem import (
    BurgerDiehl,
    Clarifier,
    Feed,
    Multiclass,
    ParticleClasses,
    Takacs,
    Tank,
)
from kynch.science.compression import Compression, ConstantCritical
from kynch.science.hindered import HinderedLaw

VESILIND = HinderedLaw(hindered.vesilind, {"v0": 3.47, "n": 0.37})
DOUBLE_EXPONENTIAL = HinderedLaw(
    hindered.takacs, {"v0": 474 / 24, "max_velocity": 250 / 24, "rh": 0.576, "rp": 2.86}, 0.00228
)
COMPRESSION = Compression(4.0, 4.0, 1050.0, ConstantCritical(6.0), 998.0)


def floats(*values):
    return np.array(values, dtype=float)


def feed(flow, underflow, concentration, times=0.0):
    columns = np.broadcast_arrays(np.atleast_1d(times), flow, underflow, concentration)
    return Feed(*(column.astype(float) for column in columns))


def classes(velocities, fractions=None, transitions=0.0, criticals=np.nan):
    count = len(velocities)
    shares = np.full(count, 1 / count) if fractions is None else fractions
    return ParticleClasses(
        floats(*velocities),
        np.array(shares, dtype=float, ndmin=2),
        np.zeros(count) + transitions,
        np.zeros(count) + criticals,
    )


def with_classes(clarifier, *arguments, **options):
    model = Multiclass(
        clarifier.compression, clarifier.dispersion, classes=classes(*arguments, **options)
    )
    return replace(clarifier, model=model)


BSM1 = Clarifier(
    Takacs(), Tank(1500.0, 4.0, 1.8), 10, DOUBLE_EXPONENTIAL, feed(36892 / 24, 18831 / 24, 3.269837)
)
BSM1_PROFILE = floats(12.4969, 18.1132, 29.5402, 68.9781, *[356.0747] * 5, 6393.98) / 1000

SECONDARY = Clarifier(
    BurgerDiehl(COMPRESSION), Tank(400.0, 4.0, 1.0), 100, VESILIND, feed(250, 80, 4)
)


def _over_the_blanket(weight, draw, underflow):
    """∫ weight(C) dz at steady state, where draw·(underflow − C) = C·V − K·V·σ′·dC/dz."""

    def per_concentration(c):
        velocity = 3.47 * np.exp(-0.37 * c)
        diffusivity = 1050 / (52 * 9.81) * velocity * 4 / (4 + c - 6)
        return weight(c) * diffusivity / (c * velocity - draw * (underflow - c))

    return quad(per_concentration, 6.0, underflow)[0]


def steady_blanket(draw=0.2, underflow=12.5):
    """The blanket of `SECONDARY`'s sludge, by quadrature."""
    return _over_the_blanket(lambda _: 1.0, draw, underflow)


def steady_mass(tank, flow, underflow, mlss):
    """The kg of that sludge in a tank: its blanket, and what is falling to it from the inlet."""
    draw, thick = underflow / tank.area, mlss * flow / underflow
    thin = brentq(lambda c: c * (draw + 3.47 * np.exp(-0.37 * c)) - draw * thick, 0.0, 2.5)
    falling = tank.depth - tank.feed_depth - steady_blanket(draw, thick)
    return tank.area * (_over_the_blanket(lambda c: c, draw, thick) + thin * falling)


def steady_mlss(total, volume, tanks):
    """The MLSS at which a loop holds `total` kg. Each of `tanks` is (tank, flow, underflow)."""
    thinnest = max(6.0 * underflow / flow for _, flow, underflow in tanks)
    thickest = min(12.6 * underflow / flow for _, flow, underflow in tanks)
    return brentq(
        lambda mlss: volume * mlss + sum(steady_mass(*each, mlss) for each in tanks) - total,
        thinnest,
        thickest,
    )


def storm_fortnight(clarifier):
    """Fourteen days at 15-minute steps: two peaks a day, and a storm on the ninth."""
    hours = np.arange(14 * 96) / 4
    day = 2 * np.pi * hours / 24
    storm = np.exp(-(((hours - 204) / 5) ** 2))
    swing = 1 + 0.18 * np.sin(day) + 0.08 * np.sin(2 * day + 1) + 0.7 * storm
    first = clarifier.feed
    solids = first.concentration * (1 - 0.15 * storm)
    return replace(clarifier, feed=feed(first.flow * swing, first.underflow, solids, hours))
