"""Size classes, distributions of floc volume over them, and the way from one set to another."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import PchipInterpolator

from kynch.science.arrays import Floats, Integers

MICROMETRE = 1e-6

_SLICES = 4
"""A moving pivot starts off centre where the distribution slopes, which takes slices to see."""


def sphere_volume(diameter: Floats) -> Floats:
    return np.pi / 6.0 * diameter**3


def sphere_diameter(volume: Floats) -> Floats:
    return np.cbrt(6.0 / np.pi * volume)


def midpoints(edges: Floats) -> Floats:
    """The geometric mean of each class's edges, which is how laser sizers reckon D[4,3]."""
    return np.sqrt(edges[:-1] * edges[1:])


@dataclass(frozen=True)
class SizeGrid:
    """`count` classes whose floc volume rises by `volume_ratio`, from a diameter of `smallest`."""

    smallest: float
    count: int
    volume_ratio: float = 2.0

    @classmethod
    def spanning(cls, smallest: float, largest: float, volume_ratio: float = 2.0) -> Self:
        """The shortest grid whose last class has a diameter of `largest` or more."""
        steps = 3.0 * math.log(largest / smallest) / math.log(volume_ratio)
        return cls(smallest, max(2, math.ceil(steps - 1e-6) + 1), volume_ratio)

    @cached_property
    def diameters(self) -> Floats:
        return self.smallest * self.volume_ratio ** (np.arange(self.count) / 3.0)

    @cached_property
    def edges(self) -> Floats:
        """Diameters that bound the classes, with `diameters` as their geometric midpoints."""
        return self.smallest * self.volume_ratio ** ((np.arange(self.count + 1) - 0.5) / 3.0)

    @cached_property
    def volumes(self) -> Floats:
        return sphere_volume(self.diameters)


def undersize(edges: Floats, shares: Floats, diameters: Floats) -> Floats:
    """The share of volume below each of `diameters`. `shares` may hold a row for each time.

    Between edges the cumulative curve is a monotone cubic in log diameter (ours), so no volume
    appears in a class that was measured as empty.
    """
    cumulative = np.insert(np.cumsum(shares, axis=-1), 0, 0.0, axis=-1)
    # The slopes are harmonic means, which overflow harmlessly beside an all but empty class.
    with np.errstate(over="ignore"):
        curve = PchipInterpolator(np.log(edges), cumulative, axis=-1)
    below = curve(np.log(np.clip(diameters, edges[0], edges[-1])))
    return np.asarray(np.clip(below, 0.0, cumulative[..., -1:]))


def regrid(edges: Floats, shares: Floats, new_edges: Floats) -> Floats:
    """Volume shares between `new_edges`, whose end classes take whatever lies beyond them."""
    bounds = np.concatenate([edges[:1], new_edges[1:-1], edges[-1:]])
    return np.diff(np.maximum.accumulate(undersize(edges, shares, bounds), axis=-1), axis=-1)


@dataclass(frozen=True)
class SizeDistribution:
    """The share of floc volume between each pair of `edges`. The shares sum to one."""

    edges: Floats
    shares: Floats

    @property
    def d43(self) -> float:
        """The volume-weighted mean diameter, Nopens et al. (2005), Eq. 8."""
        return float(self.shares @ midpoints(self.edges))

    def share_below(self, diameter: float) -> float:
        return float(undersize(self.edges, self.shares, np.array([diameter]))[0])

    def percentile(self, percent: float) -> float:
        """The diameter that `percent` of the volume lies below, log-linear within its class."""
        cumulative = np.cumsum(self.shares)
        wanted = percent / 100.0 * cumulative[-1]
        index = int(np.searchsorted(cumulative, wanted))
        lower, upper = self.edges[index : index + 2]
        return float(upper * (lower / upper) ** ((cumulative[index] - wanted) / self.shares[index]))

    def on_fixed_pivots(self, grid: SizeGrid) -> Floats:
        """Volume shares of flocs that have exactly the grid's diameters.

        A class whose mean diameter lies off its pivot gives some volume to the neighbour on that
        side (ours), which keeps D[4,3] even for a distribution narrower than one class.
        """
        classes, shares, diameters = self._pieces(grid, 1)
        held = np.bincount(classes, shares, grid.count)
        offset = np.bincount(classes, shares * (diameters - grid.diameters[classes]), grid.count)
        gaps = np.diff(grid.diameters)
        upward = (np.maximum(offset[:-1], 0.0) + np.minimum(offset[1:], 0.0)) / gaps
        return np.asarray(held + np.append(0.0, upward) - np.append(upward, 0.0))

    def on_moving_pivots(self, grid: SizeGrid) -> tuple[Floats, Floats]:
        """Each class's share of the volume, and its number of flocs in 1 m³ of floc."""
        classes, shares, diameters = self._pieces(grid, _SLICES)
        volumes = np.bincount(classes, shares, grid.count)
        numbers = np.bincount(classes, shares / sphere_volume(diameters), grid.count)
        return volumes.astype(np.float64), numbers.astype(np.float64)

    def _pieces(self, grid: SizeGrid, slices: int) -> tuple[Integers, Floats, Floats]:
        """Each piece's class, share and diameter, with the grid's classes cut in `slices`."""
        fine = np.geomspace(grid.edges[0], grid.edges[-1], slices * grid.count + 1)
        cuts = np.union1d(self.edges, fine[(fine > self.edges[0]) & (fine < self.edges[-1])])
        diameters = np.clip(midpoints(cuts), grid.diameters[0], grid.diameters[-1])
        classes = np.searchsorted(grid.edges, diameters) - 1
        return classes, regrid(self.edges, self.shares, cuts), diameters


def smallest_floc(distribution: SizeDistribution) -> float:
    """Where a grid should start: at a single cell of 1 µm, unless finer matter was measured."""
    return min(MICROMETRE, distribution.percentile(0.1))
