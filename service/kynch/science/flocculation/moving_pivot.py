"""The moving pivot of Kumar and Ramkrishna (1996b), on the volume and number in each class.

A new floc goes whole to the class that its volume falls in, and a class's pivot is its volume over
its number. That is their scheme without its division by the number, which fails in an empty class.

Three things are ours, and each keeps both number and volume:

- Their rates jump as a new floc's volume crosses an edge, and a solver chatters there. Within a
  narrow band round each edge, new flocs are shared smoothly between the two classes.
- Unless halving is a whole number of classes, sending a class's halves to one class leaves ripples
  in the distribution. They are divided as if the class were evenly filled.
- The last class has no upper edge, so its pivot stays fixed.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.flocculation.breakage import Halving, add_breakage, halving_drop
from kynch.science.flocculation.collisions import Collisions, merging_rate, sweep
from kynch.science.flocculation.sizes import SizeGrid, sphere_volume
from kynch.science.kernels import inlined, kernel

BAND = 0.2
"""The width of the band round an edge, as a share of a class's width."""

TRACE = 1e-6
"""Each pivot is reckoned as if this share of the floc volume sat at the centre of its class too.

That gives an empty class a pivot, and keeps the solver's noise from moving an all but empty one.
"""


class MovingPivots(NamedTuple):
    """A grid's edges, the band round each class's upper edge, and the pivots as last placed."""

    edges: Floats
    centres: Floats
    centre_roots: Floats
    root_passes: int
    band_starts: Floats
    band_ends: Floats
    volume_halving: Halving
    number_halving: Halving
    volumes: Floats
    roots: Floats
    reach: Integers
    uptake: Floats
    capture: Floats


def moving_pivots(grid: SizeGrid) -> MovingPivots:
    """The scheme's tables. They hold working space, so each thread needs its own."""
    edges, ratio = sphere_volume(grid.edges), grid.volume_ratio
    upper_edges, half_band = np.append(edges[1:-1], np.inf), ratio ** (BAND / 2.0)
    drop, upper_volume = halving_drop(ratio)
    upper_number = (ratio**upper_volume - 1.0) / (ratio - 1.0)
    return MovingPivots(
        edges=edges,
        centres=grid.volumes,
        centre_roots=np.cbrt(grid.volumes),
        root_passes=2 + int(np.log(ratio)),
        band_starts=upper_edges / half_band,
        band_ends=upper_edges * half_band,
        volume_halving=Halving(drop, 1.0 - upper_volume, upper_volume),
        number_halving=Halving(drop, 2.0 * (1.0 - upper_number), 2.0 * upper_number),
        volumes=np.empty(grid.count),
        roots=np.empty(grid.count),
        reach=np.empty(grid.count, np.int64),
        uptake=np.empty(grid.count),
        capture=np.empty(grid.count),
    )


@inlined
def _share_above(start: float, end: float, volume: float) -> float:
    """The share of new flocs of this volume that the class above a band takes."""
    if volume <= start:
        return 0.0
    depth = min((volume - start) / (end - start), 1.0)
    return depth * depth * (3.0 - 2.0 * depth)


@kernel
def fill_rates(
    pivots: MovingPivots, collisions: Collisions, breakage: float, state: Floats, change: Floats
) -> None:
    """The rate of change of `state`, which holds each class's volume and then its number."""
    count, largest = pivots.centres.size, pivots.centres[-1]
    volumes, numbers = state[:count], state[count:]
    volume_change, number_change = change[:count], change[count:]
    numbers[-1] = volumes[-1] / largest
    _place_pivots(pivots, volumes, numbers)
    _aggregate(pivots, collisions, volumes, numbers, volume_change, number_change)
    add_breakage(pivots.volume_halving, breakage, pivots.roots, volumes, volume_change)
    add_breakage(pivots.number_halving, breakage, pivots.roots, numbers, number_change)
    number_change[-1] = volume_change[-1] / largest


@kernel
def _place_pivots(pivots: MovingPivots, volumes: Floats, numbers: Floats) -> None:
    edges, centres, sizes, roots = pivots.edges, pivots.centres, pivots.volumes, pivots.roots
    centre_roots, trace = pivots.centre_roots, TRACE * volumes.sum()
    for k in range(volumes.size):
        pivot = (max(volumes[k], 0.0) + trace) / (max(numbers[k], 0.0) + trace / centres[k])
        sizes[k] = min(max(pivot, edges[k]), edges[k + 1])
        roots[k] = centre_roots[k]
    # Halley's iteration from the class's centre is several times quicker than a cube root.
    for _ in range(pivots.root_passes):
        for k in range(volumes.size):
            cube = roots[k] ** 3
            roots[k] *= (cube + 2.0 * sizes[k]) / (2.0 * cube + sizes[k])


@kernel
def _find_reach(sizes: Floats, band_starts: Floats, reach: Integers) -> None:
    """For each class, the partners so small that the new floc stays clear of the upper band."""
    partners = sizes.size
    for k in range(sizes.size - 1, -1, -1):
        partners = min(partners, k)
        while partners > 0 and sizes[partners - 1] + sizes[k] > band_starts[k]:
            partners -= 1
        reach[k] = partners


@kernel
def _aggregate(
    pivots: MovingPivots,
    collisions: Collisions,
    volumes: Floats,
    numbers: Floats,
    volume_change: Floats,
    number_change: Floats,
) -> None:
    starts, ends, sizes, roots = pivots.band_starts, pivots.band_ends, pivots.volumes, pivots.roots
    reach, uptake, capture = pivots.reach, pivots.uptake, pivots.capture
    _find_reach(sizes, starts, reach)
    sweep(collisions, roots, numbers, volumes, reach, uptake, capture)
    for k in range(volumes.size):
        volume_change[k] = uptake[k] - capture[k] * volumes[k]
        number_change[k] = -capture[k] * numbers[k]

    for large in range(volumes.size):
        home, already = large, _share_above(starts[large], ends[large], sizes[large])
        for small in range(reach[large], large + 1):
            merged = sizes[large] + sizes[small]
            while merged >= ends[home]:
                home += 1
            upper = _share_above(starts[home], ends[home], merged)
            if home == large:
                # Only growth moves a floc on, or the many tiny partners would make this stiff.
                upper = (upper - already) / (1.0 - already)
            rate = merging_rate(collisions, roots[small], roots[large])
            rate *= 0.5 if small == large else 1.0
            events = rate * numbers[small] * numbers[large]
            from_small = rate * numbers[large] * volumes[small]
            from_large = rate * numbers[small] * volumes[large]
            number_change[small] -= events
            volume_change[small] -= from_small
            if home > large:
                number_change[large] -= events
                volume_change[large] -= from_large
                number_change[home] += events
                volume_change[home] += from_large
            volume_change[home] += from_small
            if upper > 0.0:
                number_change[home] -= upper * events
                volume_change[home] -= upper * (from_small + from_large)
                number_change[home + 1] += upper * events
                volume_change[home + 1] += upper * (from_small + from_large)
