"""The sludge as it is seen from each face between layers."""

import math
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.layers import Layers, Loading
from kynch.science.flux_table import read
from kynch.science.kernels import allocation_free, inlined

TRACE = 1e-100
"""Less than this, in g/L, is dropped before it becomes a slow subnormal number."""


class Faces(NamedTuple):
    """Working space for one state.

    Face f lies between the total concentrations `solids[f]` and `solids[f + 1]`, so the first
    stands for the clear water above the weir and the last for the sludge right at the floor.
    `moving` is the flux that each of those would have if nothing hindered it. Hindrance begins at
    `onset` and compression at `critical`, both weighted by the mass on either side of the face.
    """

    solids: Floats
    moving: Floats
    onset: Floats
    critical: Floats


def empty_faces(layers: int) -> Faces:
    return Faces(*(np.zeros(layers + beyond) for beyond in (2, 2, 1, 1)))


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


@allocation_free
def survey(layers: Layers, loading: Loading, state: Floats, faces: Faces) -> None:
    """Fill `faces` for `state`."""
    solids, moving, onset, critical = faces
    classes, count = state.shape
    first_onset = layers.transitions[0] + layers.nonsettleable_fraction * loading.concentration
    first_critical = _class_critical(layers, loading, 0)
    for face in range(count + 1):
        solids[face + 1] = moving[face + 1] = 0.0
        onset[face], critical[face] = first_onset, first_critical
    for i in range(classes):
        velocity = layers.velocities[i]
        for j in range(count):
            solids[j + 1] += state[i, j]
            moving[j + 1] += velocity * state[i, j]
    for i in range(1, 1 if layers.alike else classes):
        later_onset = layers.transitions[i] - layers.transitions[0]
        later_critical = _class_critical(layers, loading, i) - first_critical
        for face in range(count + 1):
            mass = (state[i, face - 1] if face else 0.0) + (state[i, face] if face < count else 0.0)
            share = mass / max(solids[face] + solids[face + 1], TRACE)
            onset[face] += share * later_onset
            critical[face] += share * later_critical
    solids[count + 1] = _at_the_floor(layers, loading, faces)


@inlined
def _class_critical(layers: Layers, loading: Loading, index: int) -> float:
    own = float(layers.criticals[index])
    return loading.critical if math.isnan(own) else own


@inlined
def _at_the_floor(layers: Layers, loading: Loading, faces: Faces) -> float:
    floor = faces.critical.size - 1
    bottom, critical, moving = faces.solids[floor], faces.critical[floor], faces.moving[floor]
    yielding = feed_velocity(layers, loading)
    return thickest_underflow(layers, loading.draw, bottom, critical, moving, yielding)


@inlined
def thickest_underflow(
    layers: Layers, draw: float, bottom: float, critical: float, moving: float, yielding: float
) -> float:
    """The thickest that the underflow can be, given the `bottom` layer and its `moving` flux.

    Nothing settles through the floor, so there the network carries the weight of the half layer
    above it as well. Without a network, the underflow takes all that settles towards it.
    """
    if draw == 0.0:
        return bottom
    thickest = bottom * (1.0 + layers.fastest / draw)
    if not layers.compresses or yielding == 0.0:
        return thickest
    excess = max(bottom - critical, 0.0)
    weight = 0.5 * layers.thickness * moving / yielding
    # A chord, because the table's own slope jumps, and a flux that jumps has no steady state.
    chord = 0.05 * (1.0 + excess)
    gain = read(layers.load, excess + chord) - read(layers.load, excess)
    return min(thickest, critical + excess + weight * chord / gain)
