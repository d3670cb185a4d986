"""A column's hindered law as a broken line, over the concentrations that the column can reach."""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column
from kynch.science.flux_table import NODES, STANDSTILL
from kynch.science.kernels import allocation_free

_NODES = NODES.tolist()
_NODES_AND_ONE_MORE = np.append(NODES, 0.0)
_TRACE = 1e-4
"""A tail that is thinner than this share of the initial concentration counts as clear water."""


class VelocityTable(NamedTuple):
    """Sludge settles between `lightest` and `stop` g/L. Outside them `line` may be negative.

    Without a tail, `lightest` is the initial concentration. `zone_velocity` is the law's own
    there, because the line rounds off Cole's cap.
    """

    line: Floats
    zone_velocity: float
    lightest: float
    stop: float


def tabulate_velocity(column: Column, least_critical: float, most_critical: float) -> VelocityTable:
    """Evaluating the law is much of a run's cost, so the line is level where it is not needed."""
    law, initial = column.hindered, column.concentration
    thinnest = 0.75 * min(initial, least_critical) if law.never_rises else _TRACE * initial
    first = bisect(_NODES, thinnest) - 1
    end = min(bisect(_NODES, 1.25 * _thickest(column, most_critical)) + 1, NODES.size)
    concentrations = _NODES_AND_ONE_MORE[first : end + 1].copy()
    concentrations[-1] = initial
    velocities = law.velocity(concentrations, initial)
    line, at_nodes = np.empty((NODES.size - 1, 2)), velocities[:-1]
    _join(NODES, at_nodes, first, line)
    lightest, stop = initial, math.inf
    if not law.never_rises:
        lightest, stop = _sharpen_corners(line, first, at_nodes)
        lightest = max(lightest, thinnest)
    return VelocityTable(line, velocities.item(-1), lightest, stop)


def _thickest(column: Column, most_critical: float) -> float:
    """No sludge gets thicker than the floor's would at rest under the highest Cc."""
    if (compression := column.compression) is None:
        return math.inf
    strain = column.height * column.concentration
    strain /= compression.stress_coefficient * compression.alpha
    critical = max(most_critical, column.concentration)
    return critical + compression.beta * math.expm1(min(strain, 100.0))


@allocation_free
def _join(nodes: Floats, values: Floats, first: int, line: Floats) -> None:
    """Draw `line` through `values`, which start at the node `first`, and level beyond them."""
    last = first + values.size - 1
    before, beyond = values[0], values[-1]
    for row in range(first):
        line[row, 0], line[row, 1] = before, 0.0
    for row in range(first, last):
        slope = (values[row - first + 1] - values[row - first]) / (nodes[row + 1] - nodes[row])
        line[row, 0], line[row, 1] = values[row - first] - slope * nodes[row], slope
    for row in range(np.uint64(last), np.uint64(line.shape[0])):
        line[row, 0], line[row, 1] = beyond, 0.0


def _sharpen_corners(line: Floats, first: int, velocities: Floats) -> tuple[float, float]:
    """Run the line straight on to zero where the sludge starts and stops settling, and say where.

    A corner that was rounded off would thicken the final bed by as much as a segment is wide.
    """
    lightest, stop = _NODES[first], math.inf
    (moving,) = velocities.nonzero()
    if moving.size < 3:
        return lightest, stop
    low, high = int(moving[0]), int(moving[-1])
    if low > 0:
        lightest = _extend(line, first + low, first + low - 1)
    if high + 1 < velocities.size and velocities[high - 1] > STANDSTILL:
        stop = _extend(line, first + high - 1, first + high)
    return lightest, stop


def _extend(line: Floats, source: int, row: int) -> float:
    """Give `row` the segment of its neighbour if that crosses zero there. Returns the crossing."""
    intercept, slope = line[source].tolist()
    root = -intercept / slope if slope else math.inf
    if not _NODES[row] <= root <= _NODES[row + 1]:
        return float(_NODES[row + (row > source)])
    line[row] = intercept, slope
    return float(root)
