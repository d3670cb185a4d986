"""What settling and the bulk flow carry through each face, class by class.

Were all the sludge of class i, its flux would be g(X) = X·(bulk + v0,i·H(X)). The paper leaves the
scheme open. In Kynch the class takes Godunov's flux of that g, times its share of the layer that
the flux comes from. One class, or equal ones, then give Godunov's scheme for the total, and
discrete particles give plain upwinding.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.faces import TRACE, Faces, hindrance_at
from kynch.science.clarifier.hindrance import SAMPLED, SAMPLES
from kynch.science.clarifier.layers import Layers, Loading, bulk_velocity
from kynch.science.flux_table import NODES, read, read_slope, segment_of
from kynch.science.kernels import allocation_free, inner

_NEXT_SAMPLE = np.searchsorted(SAMPLED, np.arange(NODES.size), side="right")


class Settling(NamedTuple):
    """Working space: the bulk velocity and X·H(X) on either side of each face, and at samples."""

    bulk: Floats
    above: Floats
    below: Floats
    sampled: Floats


def empty_settling(layers: int) -> Settling:
    bulk, above, below = np.zeros((3, layers + 1))
    return Settling(bulk, above, below, np.zeros(SAMPLES.size))


@allocation_free
def settle(
    layers: Layers, loading: Loading, state: Floats, faces: Faces, work: Settling, flux: Floats
) -> None:
    """Fill `flux`."""
    solids, onset, hindrance = faces.solids, faces.onset, layers.hindrance
    bulk, settling_above, settling_below, _ = work
    classes, count = state.shape
    settling = 0.0
    for face in range(count + 1):
        if not layers.alike:
            settling = solids[face] * hindrance_at(hindrance, solids[face], onset[face])
        settling_above[face] = settling
        settling = solids[face + 1] * hindrance_at(hindrance, solids[face + 1], onset[face])
        settling_below[face] = settling
        bulk[face] = bulk_velocity(layers, loading, face)
    for i in range(classes):
        velocity = layers.velocities[i]
        for face in range(count + 1):
            above, below = solids[face], solids[face + 1]
            upper = bulk[face] * above + velocity * settling_above[face]
            lower = bulk[face] * below + velocity * settling_below[face]
            flux[i, face] = upper if (upper < lower) == (above <= below) else lower
    _search_between(layers, faces, work, flux)
    _search_corners(layers, faces, bulk, flux)
    for i in range(classes):
        flux[i, count] = min(flux[i, count], loading.draw * solids[count + 1])
    if classes > 1:
        _share_out(state, solids, flux)


@inner
def _search_between(layers: Layers, faces: Faces, work: Settling, flux: Floats) -> None:
    """Take the least g between the layers where the lower is the thicker, or else the greatest."""
    hindrance, sampled = layers.hindrance, work.sampled
    next_above = 1
    for face in range(work.bulk.size):
        next_below = _NEXT_SAMPLE[segment_of(faces.solids[face + 1])]
        if next_above == next_below:
            continue
        between = range(min(next_above, next_below), max(next_above, next_below))
        sign = 1.0 if next_above < next_below else -1.0
        next_above = next_below
        onset, bulk = faces.onset[face], sign * work.bulk[face]
        for k in between:
            sampled[k] = sign * hindrance_at(hindrance, SAMPLES[k], onset)
        for i in range(flux.shape[0]):
            least, velocity = sign * flux[i, face], layers.velocities[i]
            for k in between:
                least = min(least, SAMPLES[k] * (bulk + velocity * sampled[k]))
            flux[i, face] = sign * least


@inner
def _search_corners(layers: Layers, faces: Faces, bulk: Floats, flux: Floats) -> None:
    for excess in layers.corners:
        hindrance = hindrance_at(layers.hindrance, excess, 0.0)
        for face in range(bulk.size):
            corner = faces.onset[face] + excess
            above, below = faces.solids[face], faces.solids[face + 1]
            if (above < corner) != (below < corner):
                for i in range(flux.shape[0]):
                    there = corner * (bulk[face] + layers.velocities[i] * hindrance)
                    if (there < flux[i, face]) == (above < below):
                        flux[i, face] = there


@inner
def _share_out(state: Floats, solids: Floats, flux: Floats) -> None:
    classes, count = state.shape
    for i in range(classes):
        flux[i, 0] *= state[i, 0] / max(solids[1], TRACE)
        for j in range(count - 1):
            whole, above, below = flux[i, j + 1], state[i, j], state[i, j + 1]
            total_above, total_below = solids[j + 1], solids[j + 2]
            total = total_above if whole > 0.0 else total_below
            flux[i, j + 1] = whole * (above if whole > 0.0 else below) / max(total, TRACE)
        flux[i, count] *= state[i, count - 1] / max(solids[count], TRACE)


@allocation_free
def fastest_wave(layers: Layers, faces: Faces) -> float:
    """In m/h through still water. A late transition makes X·H(X) fall more steeply than the law."""
    if layers.alike and layers.transitions[0] == 0.0:
        return layers.fastest
    steepest = 0.0
    for j in range(faces.onset.size - 1):
        solids = faces.solids[j + 1]
        excess = solids - min(faces.onset[j], faces.onset[j + 1])
        if excess > 0.0:
            slope = read(layers.hindrance, excess) + solids * read_slope(layers.hindrance, excess)
            steepest = max(steepest, -slope)
    speed = layers.fastest
    for velocity in layers.velocities:
        speed = max(speed, steepest * velocity)
    return speed
