"""Compiling the clarifier's kernels before the first job needs them."""

import numpy as np

from kynch.science.clarifier.problem import (
    BurgerDiehl,
    Clarifier,
    Feed,
    Flocculation,
    Multiclass,
    ParticleClasses,
    Tank,
)
from kynch.science.clarifier.simulation import simulate
from kynch.science.flocculation.flocs import Densities, Kinetics
from kynch.science.flocculation.sizes import SizeGrid
from kynch.science.hindered import HinderedLaw, vesilind

_FEED = Feed(*np.array([[0.0], [2.0], [1.0], [1.0]]))
_LAW = HinderedLaw(vesilind, {"v0": 1.0, "n": 0.4})


def warm_up_without_classes() -> None:
    """The kernels of Bürger–Diehl and of Takács's layers, which are all that a forecast needs."""
    _run(BurgerDiehl())


def warm_up() -> None:
    """Those, and the kernels for classes, which are compiled with flocculation and without."""
    warm_up_without_classes()
    classes = ParticleClasses(np.ones(2), np.full((1, 2), 0.5), np.zeros(2), np.full(2, np.nan))
    flocs = Flocculation(
        SizeGrid(1e-4, 2),
        Kinetics(0.01, 100.0),
        Densities(1040.0, 1700.0),
        reference_flow=2.0,
        well_volume=0.1,
        well_shear=10.0,
        layer_shear=1.0,
    )
    for flocculation in (None, flocs):
        _run(Multiclass(flocculation=flocculation, classes=classes))


def _run(model: BurgerDiehl) -> None:
    simulate(Clarifier(model, Tank(1.0, 1.0, 0.5), 3, _LAW, _FEED), "steady", np.array([0.1]))
