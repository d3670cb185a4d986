"""Compression and inlet dispersion, which both spread solids from thicker layers to thinner.

Compression moves conductance·(load above − load below) through a face, where the load K·σ is what
the network carries, and shares it among the classes of the layer that it leaves. Both terms are
stiff, so a step takes them implicitly: first for the total, and then for each class.
"""

import math
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.faces import TRACE, Faces, feed_velocity, hindrance_at
from kynch.science.clarifier.layers import Layers, Loading, bulk_velocity
from kynch.science.flux_table import read, read_slope
from kynch.science.kernels import allocation_free, inlined, inner
from kynch.science.tridiagonal import solve_tridiagonal

_TRUSTED_CHANGE = 0.1
SPARE_ITERATIONS = 20
_LOWER, _DIAGONAL, _UPPER, _KEPT = range(4)


class Spreading(NamedTuple):
    """Working space by face. The coefficients are in m/h, and `squeezed` is compression's flux.

    `tangents` holds, for the sludge above and below each face, the excess over critical at which
    the load is linearised and the slope there. `system` holds the rows of a tridiagonal system.
    """

    conductance: Floats
    exchange: Floats
    squeezed: Floats
    tangents: Floats
    system: Floats


def empty_spreading(layers: int) -> Spreading:
    conductance, exchange, squeezed = np.zeros((3, layers + 1))
    tangents, system = np.zeros((layers + 1, 2, 2)), np.zeros((4, layers))
    return Spreading(conductance, exchange, squeezed, tangents, system)


@allocation_free
def find_exchange(layers: Layers, loading: Loading, exchange: Floats) -> None:
    """The dispersion over the layer thickness. It fades smoothly, and crosses neither outlet."""
    for face in range(exchange.size):
        exchange[face] = 0.0
    if loading.mixing == 0.0:
        return
    for face in range(1, exchange.size - 1):
        distance = abs(face * layers.thickness - layers.feed_depth) / loading.reach
        if distance < 1.0:
            fading = math.exp(-(distance**2) / (1.0 - distance))
            exchange[face] = loading.mixing * fading / layers.thickness


@allocation_free
def find_conductance(
    layers: Layers, loading: Loading, faces: Faces, flux: Floats, spreading: Spreading
) -> None:
    """Fill the conductance and the flux of compression, given the `flux` of settling.

    Upwinding already spreads the sludge a little, and that much is taken off the conductance.
    The scheme is then of second order wherever compression dominates, and still monotone.
    """
    solids, moving, conductance = faces.solids, faces.moving, spreading.conductance
    if not layers.compresses:
        return
    yielding = feed_velocity(layers, loading) / layers.thickness
    for face in range(conductance.size - 1):
        critical, onset = faces.critical[face], faces.onset[face]
        if solids[face] <= critical and solids[face + 1] <= critical:
            conductance[face] = spreading.squeezed[face] = 0.0
            continue
        above, below = max(solids[face], critical), max(solids[face + 1], critical)
        upper = hindrance_at(layers.hindrance, above, onset)
        lower = hindrance_at(layers.hindrance, below, onset)
        drop = read(layers.load, above - critical) - read(layers.load, below - critical)
        passing = 0.5 * yielding * (upper + lower)
        if face == 0:
            # The weir is half a layer away, and its water is no thicker than the top layer.
            room = loading.rise * below
            for i in range(flux.shape[0]):
                room += flux[i, 0]
            passing = min(2.0 * passing, room / max(-drop, TRACE))
        elif drop != 0.0:
            velocity = (moving[face] + moving[face + 1]) / (solids[face] + solids[face + 1])
            carried = bulk_velocity(layers, loading, face) * (above - below)
            passing -= 0.5 * abs((carried + velocity * (above * upper - below * lower)) / drop)
        conductance[face] = max(passing, 0.0)
        spreading.squeezed[face] = conductance[face] * drop


@inlined
def _drifts(squeezed: float, exchange: float, above: float, below: float) -> tuple[float, float]:
    """The speeds at which solids leave the layer above a face and the layer below it."""
    drift = abs(squeezed) / max(above if squeezed > 0.0 else below, TRACE)
    return (exchange + drift, exchange) if squeezed > 0.0 else (exchange, exchange + drift)


@allocation_free
def add_spreading(state: Floats, faces: Faces, spreading: Spreading, flux: Floats) -> None:
    """Add both terms to `flux`, as they are in `state`."""
    solids, squeezed, exchange = faces.solids, spreading.squeezed, spreading.exchange
    classes, count = state.shape
    for face in range(count):
        down, up = _drifts(squeezed[face], exchange[face], solids[face], solids[face + 1])
        for i in range(classes):
            flux[i, face] += (down * state[i, face - 1] if face else 0.0) - up * state[i, face]


@allocation_free
def spread(load: Floats, state: Floats, faces: Faces, spreading: Spreading, ratio: float) -> float:
    """Take an implicit step of both terms, where `ratio` is the step over the layer thickness.

    `faces` is from before the explicit part of the step. Returns the speed at which the top layer
    is squeezed over the weir.
    """
    count, first = state.shape[1], 0
    while first < count and spreading.conductance[first] + spreading.exchange[first] == 0.0:
        first += 1
    if first == count:
        return 0.0
    top = max(first - 1, 0)
    _solve_total(load, state, faces, spreading, ratio, top)
    simple = state.shape[0] == 1 and spreading.squeezed[0] == 0.0
    if not (simple and _move_total(state, faces.solids, spreading, ratio, top)):
        _move_classes(state, faces.solids, spreading, ratio, top)
    return _drifts(spreading.squeezed[0], 0.0, 0.0, faces.solids[1])[1]


@inner
def _solve_total(
    load: Floats, state: Floats, faces: Faces, spreading: Spreading, ratio: float, top: int
) -> None:
    """Newton's method on the layers from `top` down.

    Leaves the new totals in `faces` and the flux of compression in `spreading`.
    """
    solids, critical = faces.solids, faces.critical
    conductance, exchange, squeezed, tangents, system = spreading
    classes, count = state.shape
    for face in range(top, count):
        tangents[face, 0, 0] = solids[face] - critical[face]
        tangents[face, 1, 0] = solids[face + 1] - critical[face]
    for _ in range(count + SPARE_ITERATIONS):
        # The flux through the face beneath a layer is fixed + down·(its own) − up·(the next's).
        fixed, down, up = 0.0, 0.0, 0.0
        for j in range(count - 1, top - 1, -1):
            gained, leaving, system[_UPPER, j] = -fixed, down, -ratio * up
            load_above, tangents[j, 0, 1] = tangent_at(load, tangents[j, 0, 0], critical[j])
            load_below, tangents[j, 1, 1] = tangent_at(load, tangents[j, 1, 0], critical[j])
            squeezed[j] = fixed = conductance[j] * (load_above - load_below)
            down = conductance[j] * tangents[j, 0, 1] + exchange[j]
            up = conductance[j] * tangents[j, 1, 1] + exchange[j]
            system[_LOWER, j] = -ratio * down
            system[_DIAGONAL, j] = 1.0 + ratio * (leaving + up)
            total = ratio * (gained + fixed)
            for i in range(classes):
                total += state[i, j]
            solids[j + 1] = total
        solve_tridiagonal(
            system[_LOWER, top:],
            system[_DIAGONAL, top:],
            system[_UPPER, top:],
            solids[top + 1 : -1],
        )
        converged = True
        for face in range(top, count):
            sloping = tangents[face, 0, 1] * solids[face] - tangents[face, 1, 1] * solids[face + 1]
            squeezed[face] += conductance[face] * sloping
            for side in range(2 if conductance[face] else 0):
                wanted = solids[face + side] - critical[face]
                tangents[face, side, 0], held = next_tangent(load, tangents[face, side, 0], wanted)
                converged = converged and held
        if converged:
            return


@inlined
def tangent_at(load: Floats, excess: float, critical: float) -> tuple[float, float]:
    """The intercept and slope of the load against the concentration, at `excess` over critical."""
    if excess < 0.0:
        return 0.0, 0.0
    slope = read_slope(load, excess)
    return read(load, excess) - slope * (excess + critical), slope


@inlined
def next_tangent(load: Floats, excess: float, wanted: float) -> tuple[float, bool]:
    """The next point to take a tangent at, and whether the last tangent was good enough.

    A layer that comes into compression starts from the kink, where the tangent is steepest, and
    climbs from there. Otherwise Newton's method can jump to and fro across the kink for ever.
    """
    if excess < 0.0:
        return min(wanted, 0.0), wanted <= 0.0
    if abs(wanted - excess) <= _TRUSTED_CHANGE * excess or wanted < 0.0:
        return wanted, wanted >= 0.0
    slope = read_slope(load, excess)
    return wanted, abs(read_slope(load, wanted) - slope) <= _TRUSTED_CHANGE * slope


@inner
def _move_total(
    state: Floats, solids: Floats, spreading: Spreading, ratio: float, top: int
) -> bool:
    """Move a lone class by the total's fluxes, unless rounding would take a layer below zero."""
    squeezed, exchange, system = spreading.squeezed, spreading.exchange, spreading.system
    count, leaving = state.shape[1], 0.0
    for j in range(count - 1, top - 1, -1):
        entering = squeezed[j] + exchange[j] * (solids[j] - solids[j + 1])
        system[_KEPT, j] = state[0, j] + ratio * (entering - leaving)
        if not system[_KEPT, j] >= 0.0:
            return False
        leaving = entering
    for j in range(top, count):
        state[0, j] = system[_KEPT, j]
    return True


@inner
def _move_classes(
    state: Floats, solids: Floats, spreading: Spreading, ratio: float, top: int
) -> None:
    """However well Newton's method did, this linear system keeps each class's mass and sign."""
    squeezed, exchange, system = spreading.squeezed, spreading.exchange, spreading.system
    classes, count = state.shape
    down, up = 0.0, 0.0
    for j in range(count - 1, top - 1, -1):
        leaving, system[_UPPER, j] = down, -ratio * up
        down, up = _drifts(squeezed[j], exchange[j], solids[j], solids[j + 1])
        system[_LOWER, j] = -ratio * down
        system[_KEPT, j] = 1.0 + ratio * (leaving + up)
    lower, diagonal, upper = system[_LOWER, top:], system[_DIAGONAL, top:], system[_UPPER, top:]
    for i in range(classes):
        for j in range(top, count):
            system[_DIAGONAL, j] = system[_KEPT, j]
        solve_tridiagonal(lower, diagonal, upper, state[i, top:])
