"""The fixed pivot of Kumar and Ramkrishna (1996a), on the floc volume in each class.

A new floc that falls between two pivots is shared between them so as to keep both number and
volume. One beyond the last pivot gives all its volume to the last class, and a floc whose halves
would be smaller than the first pivot does not break (ours), so no volume leaves the grid.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.flocculation.collisions import Collisions, merging_rate, sweep
from kynch.science.flocculation.sizes import SizeGrid
from kynch.science.kernels import inlined, kernel


class Breakage(NamedTuple):
    """Class k breaks at A·`roots[k]`. `upper[k]` of it goes to `target[k] + 1`, the rest below."""

    roots: Floats
    target: Integers
    upper: Floats


class FixedPivots(NamedTuple):
    """What the scheme needs to know of a grid.

    On a geometric grid the fate of a pair depends only on the gap between its classes. The new
    floc lands `rise[gap]` classes above the larger parent, with `upper[gap]` of its volume one
    class higher still. Partners below class `reach[k]` are too small to lift class k a whole class.
    """

    volumes: Floats
    roots: Floats
    rise: Integers
    upper: Floats
    reach: Integers
    breakage: Breakage
    scratch: Floats


def _between_pivots(volume: Floats, ratio: float) -> tuple[Integers, Floats]:
    """For volumes in units of one pivot's: the class below, and the volume share above it."""
    below = np.floor(np.log(volume) / np.log(ratio) + 1e-9)
    upper = (1.0 - ratio**below / volume) * ratio / (ratio - 1.0)
    return below.astype(np.int64), np.clip(upper, 0.0, 1.0)


def fixed_pivots(grid: SizeGrid) -> FixedPivots:
    """The scheme's tables. They hold working space, so each thread needs its own."""
    classes, ratio = np.arange(grid.count), grid.volume_ratio
    roots = np.cbrt(grid.volumes)
    rise, upper = _between_pivots(1.0 + ratio ** -classes.astype(np.float64), ratio)
    reach = np.maximum(classes + 1 - max(1, int(np.count_nonzero(rise))), 0)
    drop, upper_half = _between_pivots(np.full(grid.count, 0.5), ratio)
    target = classes + drop
    breakage = Breakage(np.where(target >= 0, roots, 0.0), np.maximum(target, 0), upper_half)
    return FixedPivots(grid.volumes, roots, rise, upper, reach, breakage, np.empty((3, grid.count)))


@kernel
def aggregate(pivots: FixedPivots, collisions: Collisions, volumes: Floats, change: Floats) -> None:
    """Fill `change` with the rate at which aggregation changes each class's volume."""
    sizes, roots, last = pivots.volumes, pivots.roots, volumes.size - 1
    numbers, uptake, capture = pivots.scratch[0], pivots.scratch[1], pivots.scratch[2]
    for k in range(last + 1):
        numbers[k] = volumes[k] / sizes[k]
    sweep(collisions, roots, numbers, volumes, pivots.reach, uptake, capture)

    # Flocs that take up small ones move to the next pivot as fast as that volume allows.
    leverage, arriving = sizes[0] / (sizes[1] - sizes[0]), 0.0
    for k in range(last):
        change[k] = arriving - leverage * uptake[k] - capture[k] * volumes[k]
        arriving = (1.0 + leverage) * uptake[k]
    change[last] = arriving + uptake[last]

    for gap in range(last + 1 - pivots.reach[last]):
        rise, upper = pivots.rise[gap], pivots.upper[gap]
        for large in range(gap, last + 1):
            small = large - gap
            rate = merging_rate(collisions, roots[small], roots[large]) * (1.0 if gap else 0.5)
            from_small = rate * numbers[large] * volumes[small]
            from_large = rate * numbers[small] * volumes[large]
            change[small] -= from_small
            change[large] -= from_large
            change[min(large + rise, last)] += (1.0 - upper) * (from_small + from_large)
            change[min(large + rise + 1, last)] += upper * (from_small + from_large)


@inlined
def add_breakage(
    breakage: Breakage, coefficient: float, offspring: float, amounts: Floats, change: Floats
) -> None:
    """Add the rate of breakage to `change`. `offspring` is 1 for volumes and 2 for numbers."""
    roots, target, upper = breakage
    for k in range(1, amounts.size):
        broken = coefficient * roots[k] * amounts[k]
        change[k] -= broken
        change[target[k]] += offspring * broken * (1.0 - upper[k])
        change[target[k] + 1] += offspring * broken * upper[k]


@inlined
def break_implicitly(breakage: Breakage, dose: float, offspring: float, amounts: Floats) -> None:
    """One backward Euler step of breakage alone, in place. `dose` is A times the step.

    Fragments only move down, so one pass from the top solves the system.
    """
    roots, target, upper = breakage
    for k in range(amounts.size - 1, 0, -1):
        staying = upper[k] if target[k] + 1 == k else 0.0
        amounts[k] /= 1.0 + dose * roots[k] * (1.0 - staying)
        fragments = offspring * dose * roots[k] * amounts[k]
        amounts[target[k]] += fragments * (1.0 - upper[k])
        amounts[target[k] + 1] += fragments * (upper[k] - staying)
