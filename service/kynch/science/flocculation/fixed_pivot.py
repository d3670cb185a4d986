"""The fixed pivot of Kumar and Ramkrishna (1996a), on the floc volume in each class.

A new floc that falls between two pivots is shared between them so as to keep both number and
volume. One beyond the last pivot gives all its volume to the last class, so none leaves the grid.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.flocculation.breakage import Halving, halving_drop
from kynch.science.flocculation.collisions import Collisions, merging_rate, sweep
from kynch.science.flocculation.sizes import SizeGrid
from kynch.science.kernels import kernel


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
    halving: Halving
    numbers: Floats
    uptake: Floats
    capture: Floats
    merged: Floats


def _share_above(position: Floats, ratio: float) -> Floats:
    """The share of a floc's volume that the upper pivot takes, `position` of the way up to it."""
    return np.clip((1.0 - ratio**-position) * ratio / (ratio - 1.0), 0.0, 1.0)


def fixed_pivots(grid: SizeGrid) -> FixedPivots:
    """The scheme's tables. They hold working space, so each thread needs its own."""
    classes, ratio = np.arange(grid.count), grid.volume_ratio
    lift = np.log1p(float(ratio) ** -classes) / np.log(ratio)
    rise = np.floor(lift + 1e-9).astype(np.int64)
    drop, short = halving_drop(ratio)
    upper_half = float(_share_above(np.array(short), ratio))
    return FixedPivots(
        grid.volumes,
        np.cbrt(grid.volumes),
        rise,
        _share_above(lift - rise, ratio),
        np.maximum(classes + 1 - max(1, int(np.count_nonzero(rise))), 0),
        Halving(drop, 1.0 - upper_half, upper_half),
        *np.empty((4, grid.count)),
    )


@kernel
def aggregate(pivots: FixedPivots, collisions: Collisions, volumes: Floats, change: Floats) -> None:
    """Fill `change` with the rate at which aggregation changes each class's volume."""
    sizes, roots, rises, uppers, reach, _, numbers, uptake, capture, merged = pivots
    count, last = volumes.size, volumes.size - 1
    for k in range(count):
        numbers[k] = volumes[k] / sizes[k]
    sweep(collisions, roots, numbers, volumes, reach, uptake, capture)

    # Flocs that take up small ones move to the next pivot as fast as that volume allows.
    leverage, arriving = sizes[0] / (sizes[1] - sizes[0]), 0.0
    for k in range(last):
        change[k] = arriving - leverage * uptake[k] - capture[k] * volumes[k]
        arriving = (1.0 + leverage) * uptake[k]
    change[last] = arriving + uptake[last]

    for gap in range(count - reach[last]):
        # Each loop runs up from zero over one output, which lets the compiler vectorise it.
        pairs, weight = count - gap, 1.0 if gap else 0.5
        larger_roots, larger_numbers = roots[gap:], numbers[gap:]
        for k in range(pairs):
            rate = weight * merging_rate(collisions, roots[k], larger_roots[k])
            merged[k] = rate * larger_numbers[k] * volumes[k]
        growth, rise, upper = sizes[gap] / sizes[0], rises[gap], uppers[gap]
        _deposit(change, 0, -1.0, merged, pairs)
        _deposit(change, gap, -growth, merged, pairs)
        _deposit(change, gap + rise, (1.0 + growth) * (1.0 - upper), merged, pairs)
        _deposit(change, gap + rise + 1, (1.0 + growth) * upper, merged, pairs)


@kernel
def _deposit(change: Floats, first: int, factor: float, amounts: Floats, count: int) -> None:
    """Add to the classes from `first` on. The last takes what would fall beyond the grid."""
    receiving = change[first:]
    inside = min(count, receiving.size)
    for k in range(inside):
        receiving[k] += factor * amounts[k]
    for k in range(inside, count):
        change[-1] += factor * amounts[k]
