"""The suspension above the sediment, solved exactly by Hopf's formula.

Let h(m, t) be the height of the particle with the mass m below it. Without compression
∂h/∂t = −V(∂h/∂m), and sludge of one concentration C is the plane h = level + m/C − V(C)·t. The
suspension never thickens upwards, so h is convex in m and is the highest of a sheaf of such planes.
That holds every shock and fan of Kynch (1952) with no grid to smear them.

Where dilute sludge settles more slowly than thicker sludge, the blanket leaves a tail above it.
The tail is more planes, lighter than the initial concentration, that start from the surface.
"""

import math
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flux_table import read
from kynch.science.kernels import allocation_free, inlined


class Suspension(NamedTuple):
    """The planes, from the lightest up. `volume` is 1/C.

    The first `tail` of them are lighter than the initial concentration, which is the next.
    """

    volume: Floats
    velocity: Floats
    level: Floats
    tail: int = 0


@inlined
def fill_column(
    velocities: Floats,
    initial: float,
    densest: float,
    count: int,
    tail: tuple[float, float, int] = (0.0, np.inf, 1),
) -> Suspension:
    """The even start, in which `count` planes meet the floor. `velocities` is a broken line.

    A `tail` is the column's height, the lightest sludge that settles, and the number of planes for
    each halving of the concentration. Its planes meet the surface.
    """
    height, lightest, per_halving = tail
    # Half the initial concentration, which marks the blanket, falls midway between two planes.
    thinning = math.log(2.0) / (per_halving + 0.5)
    light = math.ceil(math.log(max(initial / lightest, 1.0)) / thinning)
    size = light + count
    planes = Suspension(np.empty(size), np.empty(size), np.empty(size), light)
    concentration, ratio = initial * math.exp(-light * thinning), math.exp(thinning)
    for plane in range(size):
        if plane == light:
            concentration, ratio = initial, max(densest / initial, 1.0) ** (1.0 / (count - 1))
        held = max(concentration, min(lightest, initial))
        planes.volume[plane] = 1.0 / held
        planes.velocity[plane] = max(read(velocities, held), 0.0)
        planes.level[plane] = min(height * (1.0 - initial / held), 0.0)
        concentration *= ratio
    return planes


@allocation_free
def count_lighter(planes: Suspension, critical: float) -> int:
    """How many planes are at or below `critical`. Denser sludge belongs to the sediment."""
    low, high = 0, planes.volume.size
    while low < high:
        middle = (low + high) >> 1
        if planes.volume[middle] * critical >= 1.0:
            low = middle + 1
        else:
            high = middle
    return low


@allocation_free
def highest_plane(
    planes: Suspension, count: int, mass: float, time: float, first: int = 0
) -> tuple[float, float]:
    """The height and the volume 1/C of the particle at `mass`, by planes `first` to `count`."""
    best, volume = -np.inf, 0.0
    for plane in range(np.uint64(first), np.uint64(count)):
        height = planes.level[plane] + planes.volume[plane] * mass - planes.velocity[plane] * time
        if height > best:
            best, volume = height, planes.volume[plane]
    return best, volume


@allocation_free
def meet_planes(
    planes: Suspension, count: int, time: float, mass: float, height: float, slope: float
) -> tuple[float, float]:
    """The mass at which a line meets the first `count` planes, and their volume 1/C there.

    The line runs through `height` at `mass`, and should be less steep than they are.
    """
    gain, volume = np.inf, 0.0
    for plane in range(count):
        gap = height - planes.level[plane] - planes.volume[plane] * mass
        gap += planes.velocity[plane] * time
        closing = max(planes.volume[plane] - slope, 1e-6 * planes.volume[plane])
        if gap < gain * closing:
            gain, volume = gap / closing, planes.volume[plane]
    return mass + gain, volume


@inlined
def release_planes(
    planes: Suspension, volume: float, mass: float, height: float, time: float
) -> None:
    """Start every plane denser than `volume` afresh from the sediment's top.

    The sediment has swallowed those planes. If it slows down they run ahead of it again, as the
    characteristics that leave the sediment line at a tangent.
    """
    for plane in range(planes.volume.size):
        fresh = height - planes.volume[plane] * mass + planes.velocity[plane] * time
        planes.level[plane] = fresh if planes.volume[plane] < volume else planes.level[plane]


@allocation_free
def cap_mass_below(
    planes: Suspension, count: int, time: float, heights: Floats, masses: Floats
) -> None:
    """Lower `masses` to what the suspension holds below each of the rising `heights`.

    Beyond its peak every law's flux has at most one inflection, so of the denser planes the one
    that counts is found by walking on from the last one that did.
    """
    for plane in range(min(planes.tail + 1, max(count, 1))):
        concentration = 1.0 / planes.volume[plane]
        sunk = planes.velocity[plane] * time - planes.level[plane]
        for i in range(heights.size):
            masses[i] = min(masses[i], (heights[i] + sunk) * concentration)
    plane = max(count, 1) - 1
    for i in range(heights.size):
        mass = _mass_below(planes, plane, heights[i], time)
        while plane > planes.tail:
            lighter = _mass_below(planes, plane - 1, heights[i], time)
            if lighter > mass:
                break
            plane, mass = plane - 1, lighter
        masses[i] = min(masses[i], mass)


@inlined
def _mass_below(planes: Suspension, plane: int, height: float, time: float) -> float:
    rise = height - planes.level[plane] + planes.velocity[plane] * time
    return float(rise / planes.volume[plane])
