"""The suspension above the sediment, solved exactly by Hopf's formula.

Let h(m, t) be the height of the particle with the mass m below it. Without compression
∂h/∂t = −V(∂h/∂m), and sludge of one concentration C is the plane h = level + m/C − V(C)·t. The
suspension never thickens upwards, so h is convex in m and is the highest of a sheaf of such planes.
That holds every shock and fan of Kynch (1952) with no grid to smear them.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flux_table import read
from kynch.science.kernels import inlined, kernel


class Suspension(NamedTuple):
    """The planes, from the initial concentration up. `volume` is 1/C."""

    volume: Floats
    velocity: Floats
    level: Floats


@kernel
def fill_column(velocities: Floats, initial: float, densest: float, count: int) -> Suspension:
    """The even start, in which every plane meets the floor. `velocities` is a broken line."""
    planes = Suspension(np.empty(count), np.empty(count), np.zeros(count))
    concentration, ratio = initial, max(densest / initial, 1.0) ** (1.0 / (count - 1))
    for plane in range(count):
        planes.volume[plane] = 1.0 / concentration
        planes.velocity[plane] = read(velocities, concentration)
        concentration *= ratio
    return planes


@inlined
def count_lighter(planes: Suspension, critical: float) -> int:
    """How many planes are at or below `critical`. Denser sludge belongs to the sediment."""
    low, high = 0, planes.volume.size
    while low < high:
        middle = (low + high) // 2
        if planes.volume[middle] * critical >= 1.0:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def highest_plane(planes: Suspension, count: int, mass: float, time: float) -> tuple[float, float]:
    """The height and the volume 1/C of the particle at `mass`, by the first `count` planes."""
    best, volume = -np.inf, 0.0
    for plane in range(count):
        height = planes.level[plane] + planes.volume[plane] * mass - planes.velocity[plane] * time
        if height > best:
            best, volume = height, planes.volume[plane]
    return best, volume


@inlined
def release_planes(
    planes: Suspension, volume: float, mass: float, height: float, time: float
) -> None:
    """Start every plane denser than `volume` afresh from the sediment's top.

    The sediment has swallowed those planes. If it slows down they run ahead of it again, as the
    characteristics that leave the sediment line at a tangent.
    """
    for plane in range(planes.volume.size):
        if planes.volume[plane] < volume:
            planes.level[plane] = (
                height - planes.volume[plane] * mass + planes.velocity[plane] * time
            )


@kernel
def cap_mass_below(
    planes: Suspension, count: int, time: float, heights: Floats, masses: Floats
) -> None:
    """Lower `masses` to what the suspension holds below each of the rising `heights`.

    Every law here has at most one inflection, so the plane that counts is either the first or is
    found by walking on from the last one that did.
    """
    plane = max(count, 1) - 1
    for i in range(heights.size):
        mass = _mass_below(planes, plane, heights[i], time)
        while plane > 0:
            lighter = _mass_below(planes, plane - 1, heights[i], time)
            if lighter > mass:
                break
            plane, mass = plane - 1, lighter
        masses[i] = min(masses[i], mass, _mass_below(planes, 0, heights[i], time))


@inlined
def _mass_below(planes: Suspension, plane: int, height: float, time: float) -> float:
    rise = height - planes.level[plane] + planes.velocity[plane] * time
    return float(rise / planes.volume[plane])
