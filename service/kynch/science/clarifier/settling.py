"""What settling and the bulk flow carry through each face, class by class.

Were all the sludge of class i, its flux would be g(X) = X·(bulk + v0,i·H(X)). Ours: the class takes
Godunov's flux of that g, times its share of the layer that the flux comes from. One class, or equal
ones, then give Godunov's scheme for the total, and discrete particles give plain upwinding.
"""

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.faces import TRACE, Faces, hindrance_at
from kynch.science.clarifier.layers import Layers, Loading, bulk_velocity
from kynch.science.flux_table import NODES, read_slope, segment_of
from kynch.science.kernels import inlined, kernel

# Godunov's flux is an extreme of g between the two layers. It is sought at their concentrations and
# at these, eight in each doubling, which serves any law and any bulk flow.
_STRIDE = 16
_SAMPLES = NODES[::_STRIDE].copy()


@kernel
def settle(layers: Layers, loading: Loading, state: Floats, faces: Faces, flux: Floats) -> float:
    """Fill `flux`, and return the speed in m/h of the fastest wave through still water."""
    solids, onset, hindrance = faces.solids, faces.onset, layers.hindrance
    classes, count = state.shape
    bulk, settling_above, settling_below = (
        np.empty(count + 1),
        np.empty(count + 1),
        np.empty(count + 1),
    )
    steepest = 0.0
    for face in range(count + 1):
        above, below = solids[face], solids[face + 1]
        bulk[face] = bulk_velocity(layers, loading, face)
        settling_above[face] = above * hindrance_at(hindrance, above, onset[face])
        settling_below[face] = below * hindrance_at(hindrance, below, onset[face])
        if above > onset[face]:
            slope = above * read_slope(hindrance, above - onset[face])
            steepest = max(steepest, -slope - settling_above[face] / above)
    for i in range(classes):
        velocity = layers.velocities[i]
        for face in range(count + 1):
            above, below = solids[face], solids[face + 1]
            upper = bulk[face] * above + velocity * settling_above[face]
            lower = bulk[face] * below + velocity * settling_below[face]
            flux[i, face] = min(upper, lower) if above <= below else max(upper, lower)
    _search_between(layers, faces, bulk, flux)
    _share_out(state, solids, loading.draw, flux)
    return max(layers.fastest, steepest * float(layers.velocities.max()))


@inlined
def _search_between(layers: Layers, faces: Faces, bulk: Floats, flux: Floats) -> None:
    """Take the least g between the layers where the lower is the thicker, or else the greatest."""
    settling = np.empty(_SAMPLES.size)
    next_above = 1
    for face in range(bulk.size):
        next_below = segment_of(faces.solids[face + 1]) // _STRIDE + 1
        first, last = min(next_above, next_below), max(next_above, next_below)
        sign = 1.0 if next_above < next_below else -1.0
        next_above = next_below
        if first == last:
            continue
        for k in range(first, last):
            settling[k] = _SAMPLES[k] * hindrance_at(
                layers.hindrance, _SAMPLES[k], faces.onset[face]
            )
        for i in range(flux.shape[0]):
            least, carrying, velocity = (
                sign * flux[i, face],
                sign * bulk[face],
                sign * layers.velocities[i],
            )
            for k in range(first, last):
                least = min(least, carrying * _SAMPLES[k] + velocity * settling[k])
            flux[i, face] = sign * least


@inlined
def _share_out(state: Floats, solids: Floats, draw: float, flux: Floats) -> None:
    classes, count = state.shape
    inverse = np.empty(count)
    for j in range(count):
        inverse[j] = 1.0 / max(solids[j + 1], TRACE)
    for i in range(classes):
        flux[i, 0] *= state[i, 0] * inverse[0]
        for j in range(count - 1):
            whole = flux[i, j + 1]
            above, below = state[i, j] * inverse[j], state[i, j + 1] * inverse[j + 1]
            flux[i, j + 1] = whole * (above if whole > 0.0 else below)
        whole = min(flux[i, count], draw * solids[count + 1])
        flux[i, count] = whole * state[i, count - 1] * inverse[count - 1]
