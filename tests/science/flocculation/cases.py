"""Size distributions with known moments, and the computed case that several tests share."""

import numpy as np
from scipy import stats

from kynch.science.flocculation.sizes import SizeDistribution

MASTERSIZER_EDGES = np.geomspace(0.01e-6, 10_000e-6, 101)


def lognormal(median=15e-6, deviation=1.8, edges=MASTERSIZER_EDGES):
    shares = np.diff(stats.lognorm.cdf(edges, np.log(deviation), scale=median))
    return SizeDistribution(edges, shares / shares.sum())
