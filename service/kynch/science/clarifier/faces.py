"""The sludge as it is seen from each face between layers."""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.layers import Layers, Loading
from kynch.science.flux_table import read, read_slope
from kynch.science.kernels import inlined, kernel

TRACE = 1e-100
"""Less than this, in g/L, is dropped before it becomes a slow subnormal number."""


class Faces(NamedTuple):
    """Working space for one state.

    Face f lies between the total concentrations `solids[f]` and `solids[f + 1]`, so the first
    stands for the clear water above the weir and the last for the sludge right at the floor.
    `onset` is where hindrance begins, `critical` where compression does, and `velocity` is the
    mean of the classes' own; all three are weighted by the mass on both sides of the face.
    """

    solids: Floats
    onset: Floats
    critical: Floats
    velocity: Floats


def empty_faces(layers: int) -> Faces:
    return Faces(np.zeros(layers + 2), *np.zeros((3, layers + 1)))


@inlined
def hindrance_at(hindrance: Floats, solids: float, onset: float) -> float:
    return max(read(hindrance, max(solids - onset, 0.0)), 0.0)


@inlined
def feed_velocity(layers: Layers, loading: Loading) -> float:
    """The mean velocity of the feed's particles when nothing hinders them."""
    mean = 0.0
    for i in range(layers.velocities.size):
        mean += loading.fractions[i] * layers.velocities[i]
    return mean


@kernel
def survey(layers: Layers, loading: Loading, state: Floats, faces: Faces) -> None:
    """Fill `faces` for `state`."""
    solids, onset, critical, velocity = faces
    classes, count = state.shape
    for values in (solids, onset, critical, velocity):
        values[:] = 0.0
    for i in range(classes):
        own = layers.criticals[i]
        class_critical = loading.critical if np.isnan(own) else own
        class_transition, class_velocity = layers.transitions[i], layers.velocities[i]
        for j in range(count):
            solids[j + 1] += state[i, j]
            onset[j] += class_transition * state[i, j]
            critical[j] += class_critical * state[i, j]
            velocity[j] += class_velocity * state[i, j]
    nonsettleable = layers.nonsettleable_fraction * loading.concentration
    above = (0.0, 0.0, 0.0)
    for face in range(count + 1):
        below = (onset[face], critical[face], velocity[face])
        weight = 1.0 / max(solids[face] + solids[face + 1], TRACE)
        onset[face] = (above[0] + below[0]) * weight + nonsettleable
        critical[face] = (above[1] + below[1]) * weight if weight < 1.0 / TRACE else np.inf
        velocity[face] = (above[2] + below[2]) * weight
        above = below
    solids[count + 1] = _at_the_floor(layers, loading, faces)


@inlined
def _at_the_floor(layers: Layers, loading: Loading, faces: Faces) -> float:
    """The thickest that the underflow can be, given the bottom layer.

    Nothing settles through the floor, so there the network carries the weight of the half layer
    above it as well. Without that limit, the underflow takes all that settles towards it.
    """
    floor = faces.onset.size - 1
    bottom = float(faces.solids[floor])
    if loading.draw == 0.0 or faces.velocity[floor] == 0.0:
        return bottom
    thickest = bottom * (1.0 + layers.fastest / loading.draw)
    yielding = feed_velocity(layers, loading)
    if not layers.compresses or yielding == 0.0:
        return thickest
    excess = max(bottom - faces.critical[floor], 0.0)
    weight = 0.5 * layers.thickness * bottom * faces.velocity[floor] / yielding
    return min(
        thickest, float(faces.critical[floor] + excess + weight / read_slope(layers.load, excess))
    )
