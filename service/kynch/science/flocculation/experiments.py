"""Sizes measured through a flocculation test, and the four variables that a fit can compare."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flocculation.simulation import ShearHistory, Vessel
from kynch.science.flocculation.sizes import (
    MICROMETRE,
    SizeDistribution,
    SizeGrid,
    midpoints,
    regrid,
    smallest_floc,
    sphere_volume,
)

Variable: TypeAlias = Literal["volume_percent", "d43", "numbers", "weighted_numbers"]

VARIABLES: tuple[Variable, ...] = ("volume_percent", "d43", "numbers", "weighted_numbers")

_RESOLUTION = 1e-5
"""The least share of the volume that a sizer can tell from none."""


@dataclass(frozen=True)
class Experiment:
    """Volume shares between `edges`, a row for each of `times`. The first time is zero."""

    times: Floats
    edges: Floats
    shares: Floats
    volume_fraction: float
    shear: ShearHistory

    @property
    def distributions(self) -> list[SizeDistribution]:
        return [SizeDistribution(self.edges, row) for row in self.shares]

    @property
    def vessel(self) -> Vessel:
        return Vessel(
            SizeDistribution(self.edges, self.shares[0]), self.volume_fraction, self.shear
        )


def grid_for(experiments: Sequence[Experiment], volume_ratio: float | None = None) -> SizeGrid:
    """A grid round the measured flocs that shares the first sizer's edges, if they are geometric.

    Without a `volume_ratio`, classes that double in volume are kept, as Nopens et al. (2005) have
    them. Others are divided or joined until the grid is fine enough to leave little bias.
    """
    edges = experiments[0].edges
    if volume_ratio is None:
        doublings = 3.0 * math.log2(edges[-1] / edges[0]) / (edges.size - 1)
        volume_ratio = 2.0 ** _model_width(doublings)
    step = volume_ratio ** (1 / 3)
    measured = [row for experiment in experiments for row in experiment.distributions]
    smallest = min(map(smallest_floc, measured))
    first = edges[0] * step ** (math.floor(math.log(smallest / edges[0], step)) + 0.5)
    largest = 4.0 * max(row.percentile(99.9) for row in measured)
    return SizeGrid.spanning(first, largest, volume_ratio)


def _model_width(measured: float) -> float:
    """A class's width in doublings of volume: from 1/6 to 1/3, in whole ratio to the measured."""
    if abs(measured - 1.0) < 0.01:
        return measured
    if measured < 1 / 6:
        return measured * math.floor(1 / (3 * measured))
    return measured / math.ceil(3 * measured - 0.01)


@dataclass(frozen=True)
class Comparison:
    """An experiment beside a model on `grid`.

    Both are put on the coarser of their two sets of classes, so that neither is given detail that
    it lacks, and both are turned into diameters and numbers at those classes' midpoints.
    """

    experiment: Experiment
    grid: SizeGrid

    @cached_property
    def edges(self) -> Floats:
        sizer, model = self.experiment.edges, self.grid.edges
        of_sizer, of_model = _within(sizer, model), _within(model, sizer)
        return of_sizer if 2 < of_sizer.size <= of_model.size else model

    @cached_property
    def measured(self) -> Floats:
        return regrid(self.experiment.edges, self.experiment.shares, self.edges)

    def modelled(self, shares: Floats) -> Floats:
        return regrid(self.grid.edges, shares, self.edges)

    def numbers(self, shares: Floats) -> Floats:
        """Flocs per m³. Nopens et al. (2005), Eq. 19."""
        return self.experiment.volume_fraction * shares / sphere_volume(midpoints(self.edges))

    def observe(self, variable: Variable, shares: Floats) -> Floats:
        """A variable's values at every time, from shares between `edges`."""
        values: Floats
        match variable:
            case "volume_percent":
                values = 100.0 * shares
            case "d43":
                values = shares @ midpoints(self.edges) / MICROMETRE
            case "numbers":
                values = self.numbers(shares)
            case "weighted_numbers":
                values = self.numbers(shares) / self._counting_error
        return values

    @cached_property
    def _counting_error(self) -> Floats:
        """Nopens et al. (2005), Eq. 20, with a floor (ours), or an empty class would weigh all."""
        counted = self.numbers(self.measured)
        variance = counted * (1.0 - counted / counted.sum(axis=1, keepdims=True))
        return np.asarray(np.sqrt(np.maximum(variance, self.numbers(np.array(_RESOLUTION)))))


def _within(edges: Floats, others: Floats) -> Floats:
    first, last = np.searchsorted(edges, [0.99 * others[0], 1.01 * others[-1]]).tolist()
    return edges[first:last]
