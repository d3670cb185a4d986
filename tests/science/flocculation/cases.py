"""Size distributions with known moments, and the computed case that several tests share."""

from dataclasses import replace

import numpy as np
from scipy import stats

from kynch.science.flocculation.experiments import Experiment
from kynch.science.flocculation.flocs import Densities, Kinetics
from kynch.science.flocculation.simulation import ShearHistory, Vessel, simulate
from kynch.science.flocculation.sizes import SizeDistribution, SizeGrid, regrid

MASTERSIZER_EDGES = np.geomspace(0.01e-6, 10_000e-6, 101)


def lognormal(median=15e-6, deviation=1.8, edges=MASTERSIZER_EDGES):
    shares = np.diff(stats.lognorm.cdf(edges, np.log(deviation), scale=median))
    return SizeDistribution(edges, shares / shares.sum())


KINETICS = Kinetics(6.5e-3, 201.5)
VESSEL = Vessel(lognormal(), Densities(1040, 1700).volume_fraction(3), ShearHistory.constant(19.4))
TIMES = np.array([0.0, 120.0, 300.0, 600.0, 2000.0])
FINE_D43_UM = [17.8, 21.2, 26.6, 35.7, 55.3]
"""At `TIMES`, computed on a fine grid by a separate program."""


def grid_of(volume_ratio):
    return SizeGrid.spanning(1e-6, 2e-3, volume_ratio)


def computed_experiment(times, volume_ratio, edges=None, vessel=VESSEL, kinetics=KINETICS):
    """What a faultless sizer with these `edges`, or else the grid's own, would have measured."""
    grid = grid_of(volume_ratio)
    method = "moving_pivot" if volume_ratio == 2 else "fixed_pivot"
    edges = grid.edges if edges is None else edges
    shares = regrid(grid.edges, simulate(vessel, kinetics, grid, times, method).shares, edges)
    return Experiment(times, edges, shares, vessel.volume_fraction, vessel.shear)


def with_noise(experiment, seed, level=0.02):
    """Each class of each measurement, the first too, off by `level` of its value."""
    shares = experiment.shares * np.random.default_rng(seed).normal(
        1, level, experiment.shares.shape
    )
    return replace(experiment, shares=shares / shares.sum(axis=1, keepdims=True))
