"""The scheme of `settling` and `spreading` for a sludge without classes, in a few sweeps.

It gives what equal classes give, to rounding. With one class the implicit step can be solved for
the fluxes themselves, which keeps the mass without a second solve. Only kernels may call the
kernels here.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.clarifier._godunov import MOST_TURNS, find_turns, settle_zone
from kynch.science.clarifier.faces import TRACE, hindrance_at, thickest_underflow
from kynch.science.clarifier.layers import Layers, Loading, feed_flux, next_step
from kynch.science.clarifier.spreading import (
    SPARE_ITERATIONS,
    find_exchange,
    next_tangent,
    tangent_at,
)
from kynch.science.kernels import inner, inner_inlined

_ABOVE_INLET, _BELOW_INLET = range(2)
_HUGE = 1e100

# By layer, between the clear water above the weir and the sludge right at the floor. A layer's load
# is taken to be intercept + slope·X, which is its tangent at an excess over critical.
_SOLIDS, _VELOCITY, _EXCESS, _INTERCEPT, _SLOPE = range(5)
# By face. The implicit flux through one is a fixed part, and a passed share of that of the next.
_FLUX, _CONDUCTANCE, _EXCHANGE, _FIXED, _PASSED = range(5, 10)


class Sweeps(NamedTuple):
    """Working space: the turns above and below the inlet, the rows named above, and indices."""

    turns: Floats
    rows: Floats
    indices: Integers


def empty_sweeps(layers: int) -> Sweeps:
    turns, indices = np.empty((2, MOST_TURNS, 2)), np.empty(layers + 2, np.int64)
    return Sweeps(turns, np.zeros((_PASSED + 1, layers + 2)), indices)


@inner
def take_loading(layers: Layers, loading: Loading, work: Sweeps) -> None:
    """Work out what holds for as long as the feed does. The kernels below need it done."""
    find_exchange(layers, loading, work.rows[_EXCHANGE, :-1])
    onset = layers.nonsettleable_fraction * loading.concentration
    find_turns(layers, onset, -loading.rise, work.turns[_ABOVE_INLET])
    find_turns(layers, onset, loading.draw, work.turns[_BELOW_INLET])


@inner
def advance_sludge(
    layers: Layers,
    loading: Loading,
    solids: Floats,
    work: Sweeps,
    hours: float,
    most: int,
    ledger: Floats,
) -> tuple[float, int]:
    """Advance by `hours`, in `most` steps at most. Returns the hours left and the steps taken.

    What leaves over the weir and through the floor, in kg/m², is added to `ledger`.
    """
    step, needed = next_step(layers, loading, layers.fastest, hours)
    steps, ratio = int(min(needed, most)), step / layers.thickness
    flux, count = work.rows[_FLUX], solids.size
    mixed = _first_above(work.rows[_EXCHANGE, :count], 0.0)
    for _ in range(steps):
        top = _find_fluxes(layers, loading, solids, work, mixed)
        for j in range(count):
            after = solids[j] + ratio * (flux[j] - flux[j + 1])
            solids[j] = 0.0 if after < TRACE else after
        solids[layers.feed_layer] += ratio * feed_flux(loading)
        ledger[0] -= step * flux[0]
        ledger[1] += step * flux[count]
        if top < count:
            spilt = _spread(layers.load, loading.critical, solids, work.rows, ratio, top)
            ledger[0] += layers.thickness * spilt
    return (needed - steps) * step, steps


@inner
def sludge_fluxes(
    layers: Layers, loading: Loading, solids: Floats, work: Sweeps, flux: Floats
) -> None:
    """Fill `flux` with the whole flux through each face."""
    _find_fluxes(layers, loading, solids, work, _first_above(solids, -np.inf))  # From the top.
    rows, above, load_above = work.rows, 0.0, 0.0
    for face in range(solids.size):
        below = solids[face]
        load_below = rows[_INTERCEPT, face + 1] + rows[_SLOPE, face + 1] * below
        squeezed = rows[_CONDUCTANCE, face] * (load_above - load_below)
        flux[face] = rows[_FLUX, face] + squeezed + rows[_EXCHANGE, face] * (above - below)
        above, load_above = below, load_below
    flux[solids.size] = rows[_FLUX, solids.size]


@inner_inlined
def _find_fluxes(layers: Layers, loading: Loading, solids: Floats, work: Sweeps, mixed: int) -> int:
    """Fill the flux of settling and the bulk flow, and the conductance.

    `mixed` is the first face with dispersion. Returns the first layer that the implicit step moves.
    """
    count, inlet, draw = solids.size, layers.feed_layer + 1, loading.draw
    padded, velocity, flux = work.rows[_SOLIDS], work.rows[_VELOCITY], work.rows[_FLUX]
    onset, bottom = layers.nonsettleable_fraction * loading.concentration, solids[count - 1]
    padded[count + 1] = thickest_underflow(layers, draw, bottom, loading.critical, bottom, 1.0)
    for j in range(count):
        padded[j + 1] = solids[j]
    for zone in range(2):
        start, end, bulk = (inlet, count + 2, draw) if zone else (0, inlet + 1, -loading.rise)
        turns, own, speeds = work.turns[zone], padded[start:end], velocity[start:]
        settle_zone(layers.hindrance, onset, bulk, turns, own, speeds, flux[start:], work.indices)
    flux[count] = min(flux[count], draw * padded[count + 1])
    first = min(mixed, _first_above(solids, loading.critical if layers.compresses else np.inf))
    if first == count:
        return count
    top = max(first - 1, 0)
    _find_conductance(layers, loading, onset, work.rows, top)
    return top


@inner_inlined
def _first_above(values: Floats, limit: float) -> int:
    """Counting them all at once, and then going up from the floor, is quicker than a search."""
    left, first = 0, values.size
    for j in range(values.size):
        left += values[j] > limit
    while left:
        first -= 1
        left -= values[np.uint64(first)] > limit
    return first


@inner_inlined
def _find_conductance(
    layers: Layers, loading: Loading, onset: float, rows: Floats, top: int
) -> None:
    """As `spreading.find_conductance`, for the layers from `top` down. It takes their tangents."""
    critical, inlet, yielding = loading.critical, layers.feed_layer + 1, 0.5 / layers.thickness
    unloaded = (critical, hindrance_at(layers.hindrance, critical, onset))
    (above, upper), load_above = unloaded, 0.0
    for index in range(top, rows.shape[1] - 2):
        face, j = np.uint64(index), np.uint64(index + 1)
        rows[_EXCESS, j] = excess = rows[_SOLIDS, j] - critical
        intercept, slope = tangent_at(layers.load, excess, critical)
        rows[_INTERCEPT, j], rows[_SLOPE, j] = intercept, slope
        below, lower = (rows[_SOLIDS, j], rows[_VELOCITY, j]) if excess > 0.0 else unloaded
        load_below = intercept + slope * below
        drop, passing = load_above - load_below, yielding * (upper + lower)
        if not layers.compresses or above == below == critical:
            passing = 0.0
        elif index == 0:
            room = loading.rise * below + rows[_FLUX, 0]
            passing = min(2.0 * passing, room / max(-drop, TRACE))
        elif drop != 0.0:
            bulk = -loading.rise if index < inlet else loading.draw
            passing -= 0.5 * abs((above * (bulk + upper) - below * (bulk + lower)) / drop)
        rows[_CONDUCTANCE, face] = max(passing, 0.0)
        above, upper, load_above = below, lower, load_below


@inner_inlined
def _spread(
    load: Floats, critical: float, solids: Floats, rows: Floats, ratio: float, top: int
) -> float:
    """Take the implicit step of the layers from `top` down, by Newton's method.

    Fluxes here are what a face passes in the step, in g/L of a layer. Returns the weir's, upwards.
    """
    moved, new, excess = solids[top:], rows[_SOLIDS, top + 1 :], rows[_EXCESS, top + 1 :]
    intercept, slope = rows[_INTERCEPT, top + 1 :], rows[_SLOPE, top + 1 :]
    conductance, exchange = rows[_CONDUCTANCE, top:], rows[_EXCHANGE, top:]
    fixed, passed, leaving = rows[_FIXED], rows[_PASSED], 0.0
    for _ in range(solids.size + SPARE_ITERATIONS):
        _eliminate(moved, intercept, slope, conductance, exchange, ratio, fixed, passed)
        converged, leaving = True, 0.0
        for back in range(moved.size):
            j, beneath = np.uint64(moved.size - 1 - back), np.uint64(moved.size - back)
            entering = fixed[j] + passed[j] * leaving
            new[j], leaving = max(moved[j] + (entering - leaving), 0.0), entering
            if conductance[j] + conductance[beneath] > 0.0:
                excess[j], held = next_tangent(load, excess[j], new[j] - critical)
                converged = converged and held
        if converged:
            break
        for k in range(moved.size):
            intercept[k], slope[k] = tangent_at(load, excess[k], critical)
    for k in range(moved.size):
        moved[k] = new[k]
    return -leaving


@inner_inlined
def _eliminate(
    solids: Floats,
    intercept: Floats,
    slope: Floats,
    conductance: Floats,
    exchange: Floats,
    ratio: float,
    fixed: Floats,
    passed: Floats,
) -> None:
    """The downward half of the Thomas algorithm, for the fluxes.

    The two coefficients are carried over a common `divisor`, so no face waits for a division.
    """
    above, load_above, slope_above = 0.0, 0.0, 0.0
    own, share, divisor = 0.0, 0.0, 1.0
    for j in range(solids.size):
        below, squeezing, mixing = solids[j], ratio * conductance[j], ratio * exchange[j]
        load_below = intercept[j] + slope[j] * below
        explicit = squeezing * (load_above - load_below) + mixing * (above - below)
        down, up = squeezing * slope_above + mixing, squeezing * slope[j] + mixing
        own = explicit * divisor + down * own
        share, divisor = up * divisor, (1.0 + up + down) * divisor - down * share
        inverse = 1.0 / divisor
        fixed[j], passed[j] = own * inverse, share * inverse
        if divisor > _HUGE:
            own, share, divisor = fixed[j], passed[j], 1.0
        above, load_above, slope_above = below, load_below, slope[j]
