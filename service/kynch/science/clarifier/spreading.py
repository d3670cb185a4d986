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
from kynch.science.kernels import inlined, kernel
from kynch.science.tridiagonal import solve_tridiagonal

_TRUSTED_SLOPE_CHANGE = 0.1
_SPARE_ITERATIONS = 20


class Spreading(NamedTuple):
    """Working space by face: two coefficients in m/h, and the flux of compression."""

    conductance: Floats
    exchange: Floats
    squeezed: Floats


def empty_spreading(layers: int) -> Spreading:
    return Spreading(*np.zeros((3, layers + 1)))


@kernel
def find_exchange(layers: Layers, loading: Loading, exchange: Floats) -> None:
    """The dispersion over the layer thickness. It fades smoothly, and crosses neither outlet."""
    exchange[:] = 0.0
    if loading.mixing == 0.0:
        return
    for face in range(1, exchange.size - 1):
        distance = abs(face * layers.thickness - layers.feed_depth) / loading.reach
        if distance < 1.0:
            fading = math.exp(-(distance**2) / (1.0 - distance))
            exchange[face] = loading.mixing * fading / layers.thickness


@kernel
def find_conductance(
    layers: Layers, loading: Loading, faces: Faces, flux: Floats, spreading: Spreading
) -> None:
    """Fill the conductance and the flux of compression, given the `flux` of settling.

    Upwinding already spreads the sludge a little, and that much is taken off the conductance
    (ours). The scheme is then of second order wherever compression dominates, and still monotone.
    """
    conductance, _, squeezed = spreading
    conductance[:] = 0.0
    squeezed[:] = 0.0
    if not layers.compresses:
        return
    yielding = feed_velocity(layers, loading) / layers.thickness
    for face in range(conductance.size - 1):
        critical, onset = faces.critical[face], faces.onset[face]
        if critical == np.inf:
            continue
        above, below = max(faces.solids[face], critical), max(faces.solids[face + 1], critical)
        upper = hindrance_at(layers.hindrance, above, onset)
        lower = hindrance_at(layers.hindrance, below, onset)
        drop = read(layers.load, above - critical) - read(layers.load, below - critical)
        conductance[face] = 0.5 * yielding * (upper + lower)
        if drop != 0.0 and face > 0:
            carried = bulk_velocity(layers, loading, face) * (above - below)
            settled = faces.velocity[face] * (above * upper - below * lower)
            conductance[face] = max(conductance[face] - 0.5 * abs((carried + settled) / drop), 0.0)
        if face == 0:
            # The weir is half a layer away, and its water is no thicker than the top layer.
            room = max(loading.rise * faces.solids[1] + flux[:, 0].sum(), 0.0)
            conductance[0] = min(2.0 * conductance[0], room / max(-drop, TRACE))
        squeezed[face] = conductance[face] * drop


@kernel
def add_spreading(state: Floats, faces: Faces, spreading: Spreading, flux: Floats) -> None:
    """Add both terms to `flux`, as they are in `state`."""
    classes, count = state.shape
    for face in range(count):
        down, up = _drifts(spreading, face, faces.solids[face], faces.solids[face + 1])
        for i in range(classes):
            flux[i, face] += (down * state[i, face - 1] if face else 0.0) - up * state[i, face]


@inlined
def _drifts(spreading: Spreading, face: int, above: float, below: float) -> tuple[float, float]:
    """The speeds at which solids leave the layer above a face and the layer below it."""
    squeezed, exchange = spreading.squeezed[face], spreading.exchange[face]
    drift = abs(squeezed) / max(above if squeezed > 0.0 else below, TRACE)
    return (exchange + drift, exchange) if squeezed > 0.0 else (exchange, exchange + drift)


@kernel
def spread(layers: Layers, state: Floats, faces: Faces, spreading: Spreading, step: float) -> float:
    """Take an implicit step of both terms. Returns the speed of what left the top layer upwards.

    `faces` is from before the explicit part of the step. However well Newton's method did on the
    total, the classes are moved by a linear system that keeps their mass and their sign.
    """
    classes, count = state.shape
    ratio = step / layers.thickness
    target = np.zeros(count)
    for i in range(classes):
        for j in range(count):
            target[j] += state[i, j]
    top = _highest_moved(layers, faces, spreading, target)
    if top == count:
        return 0.0
    top = _solve_total(layers.load, faces, spreading, ratio, target, top)
    lower, diagonal, upper, spent = (
        np.zeros(count),
        np.ones(count),
        np.zeros(count),
        np.empty(count),
    )
    for face in range(top, count):
        down, up = _drifts(spreading, face, faces.solids[face], faces.solids[face + 1])
        diagonal[face] += ratio * up
        if face > top:
            diagonal[face - 1] += ratio * down
            lower[face], upper[face - 1] = -ratio * down, -ratio * up
    for i in range(classes):
        for j in range(top, count):
            spent[j] = diagonal[j]
        solve_tridiagonal(lower[top:], spent[top:], upper[top:], state[i, top:])
    return _drifts(spreading, 0, 0.0, faces.solids[1])[1]


@inlined
def _highest_moved(layers: Layers, faces: Faces, spreading: Spreading, target: Floats) -> int:
    """The highest layer that either term can change, or the number of layers if there is none."""
    for j in range(target.size):
        thickest = max(target[j], faces.solids[j + 1])
        if layers.compresses and thickest > min(faces.critical[j], faces.critical[j + 1]):
            return max(j - 1, 0)
        if spreading.exchange[j + 1] > 0.0:
            return max(j - 1, 0)
    return target.size


@inlined
def _tangent(load: Floats, excess: float, critical: float) -> tuple[float, float]:
    """The intercept and slope of the load against the concentration, at `excess` over critical."""
    if excess < 0.0:
        return 0.0, 0.0
    slope = read_slope(load, excess)
    return read(load, excess) - slope * (excess + critical), slope


@inlined
def _moved(load: Floats, excess: float, wanted: float) -> tuple[float, bool]:
    """The next point to take a tangent at, and whether the last tangent was good enough.

    A layer that comes into compression starts from the kink, where the tangent is steepest, and
    climbs from there. Otherwise Newton's method can jump to and fro across the kink for ever.
    """
    if excess < 0.0:
        return min(wanted, 0.0), wanted <= 0.0
    if wanted < 0.0:
        return wanted, False
    slope = read_slope(load, excess)
    return wanted, abs(read_slope(load, wanted) - slope) <= _TRUSTED_SLOPE_CHANGE * slope


@kernel
def _solve_total(
    load: Floats, faces: Faces, spreading: Spreading, ratio: float, target: Floats, top: int
) -> int:
    """Leave the new totals in `faces` and the flux of compression in `spreading`.

    Layers above `top` take no part until compression reaches them. Returns the final `top`.
    """
    solids, critical = faces.solids, faces.critical
    conductance, exchange, squeezed = spreading
    count = target.size
    excess_above, excess_below = solids[:count] - critical[:count], solids[1:-1] - critical[:count]
    # The flux of compression is fixed + from_above·X above − from_below·X below.
    fixed, from_above, from_below = np.zeros(count + 1), np.zeros(count + 1), np.zeros(count + 1)
    lower, diagonal, upper = np.empty(count), np.empty(count), np.empty(count)
    for _ in range(count + _SPARE_ITERATIONS):
        if top > 0 and excess_below[top] >= 0.0:
            top -= 1
        for face in range(top + 1 if top else 0, count):
            upper_load, upper_slope = _tangent(load, excess_above[face], critical[face])
            lower_load, lower_slope = _tangent(load, excess_below[face], critical[face])
            fixed[face] = conductance[face] * (upper_load - lower_load)
            from_above[face] = conductance[face] * upper_slope
            from_below[face] = conductance[face] * lower_slope
        for j in range(top, count):
            lower[j] = -ratio * (from_above[j] + exchange[j])
            upper[j] = -ratio * (from_below[j + 1] + exchange[j + 1])
            leaving = from_below[j] + exchange[j] + from_above[j + 1] + exchange[j + 1]
            diagonal[j] = 1.0 + ratio * leaving
            solids[j + 1] = target[j] + ratio * (fixed[j] - fixed[j + 1])
        solve_tridiagonal(lower[top:], diagonal[top:], upper[top:], solids[top + 1 : -1])
        converged = True
        for face in range(top, count):
            above, below = solids[face], solids[face + 1]
            squeezed[face] = fixed[face] + from_above[face] * above - from_below[face] * below
            excess_above[face], upper_held = _moved(
                load, excess_above[face], above - critical[face]
            )
            excess_below[face], lower_held = _moved(
                load, excess_below[face], below - critical[face]
            )
            converged = converged and upper_held and lower_held
        if converged:
            break
    return top
