"""Compiling the flocculation kernels before the first job needs them."""

import numpy as np

from kynch.science.flocculation.flocs import Kinetics
from kynch.science.flocculation.simulation import ShearHistory, Vessel, simulate
from kynch.science.flocculation.sizes import MICROMETRE, SizeDistribution, SizeGrid


def warm_up() -> None:
    grid = SizeGrid(MICROMETRE, 2)
    vessel = Vessel(SizeDistribution(grid.edges, np.full(2, 0.5)), 0.01, ShearHistory.constant(1.0))
    simulate(vessel, Kinetics(0.01, 1.0), grid, np.ones(1))
