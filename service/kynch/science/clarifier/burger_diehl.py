"""The scheme of `settling` and `spreading` for a sludge of one class, as Bürger and Diehl's is.

It is the same arithmetic as for equal classes, in a few sweeps over the layers. Two things make it
short: Godunov's flux need only be sought where the flux curve turns, which changes with the feed
and not with each step, and the implicit step can be solved for the fluxes, which keeps the mass.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.faces import TRACE, hindrance_at, thickest_underflow
from kynch.science.clarifier.hindrance import SAMPLES
from kynch.science.clarifier.layers import Layers, Loading, feed_flux, next_step
from kynch.science.clarifier.spreading import SPARE_ITERATIONS, next_tangent, tangent_at
from kynch.science.flux_table import read
from kynch.science.kernels import allocation_free, inner, inner_inlined

_ABOVE_INLET, _BELOW_INLET = range(2)


class Sweeps(NamedTuple):
    """Working space. `turns` are where the flux curve turns, above the inlet and below it.

    `flux`, `conductance` and `exchange` belong to the face above each layer. The load is linearised
    at `excess` over critical, and the implicit flux is `fixed` + `passed` × that of the next face.
    """

    turns: Floats
    flux: Floats
    conductance: Floats
    exchange: Floats
    excess: Floats
    fixed: Floats
    passed: Floats
    moved: Floats


def empty_sweeps(layers: int) -> Sweeps:
    return Sweeps(np.empty((2, 2 * SAMPLES.size)), *np.zeros((7, layers + 1)))


@allocation_free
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
    `work.exchange` must be that of `loading`.
    """
    _find_turns(layers, loading, work.turns)
    step, needed = next_step(layers, loading, layers.fastest, hours)
    steps, ratio = int(min(needed, most)), step / layers.thickness
    flux, moved, count = work.flux, work.moved, solids.size
    mixed = _first_above(work.exchange[:count], 0.0)
    for _ in range(steps):
        _settle(layers, loading, solids, work.turns, flux)
        compressed = _find_conductance(layers, loading, solids, work, mixed)
        solids[layers.feed_layer] += ratio * feed_flux(loading)
        for j in range(count):
            after = solids[j] + ratio * (flux[j] - flux[j + 1])
            solids[j] = moved[j] = 0.0 if after < TRACE else after
        ledger[0] -= step * flux[0]
        ledger[1] += step * flux[count]
        if compressed < count or mixed < count:
            top = max(min(compressed, mixed) - 1, 0)
            ledger[0] += layers.thickness * _spread(layers, loading, solids, work, ratio, top)
    return (needed - steps) * step, steps


@allocation_free
def sludge_fluxes(
    layers: Layers, loading: Loading, solids: Floats, work: Sweeps, flux: Floats
) -> None:
    """Fill `flux` with the whole flux through each face. `work.exchange` is as for a step."""
    _find_turns(layers, loading, work.turns)
    _settle(layers, loading, solids, work.turns, work.flux)
    _find_conductance(layers, loading, solids, work, 0)
    above, load_above = 0.0, 0.0
    for face in range(solids.size):
        below = solids[face]
        load_below = read(layers.load, max(below - loading.critical, 0.0))
        squeezed = work.conductance[face] * (load_above - load_below)
        flux[face] = work.flux[face] + squeezed + work.exchange[face] * (above - below)
        above, load_above = below, load_below
    flux[solids.size] = work.flux[solids.size]


@inner_inlined
def _onset(layers: Layers, loading: Loading) -> float:
    return layers.nonsettleable_fraction * loading.concentration


@inner_inlined
def _first_above(values: Floats, limit: float) -> int:
    for j in range(values.size):
        if values[j] > limit:
            return j
    return values.size


@inner
def _find_turns(layers: Layers, loading: Loading, turns: Floats) -> None:
    """List the law's corners and the samples at which the flux turns. A NaN ends each list."""
    onset, own, shifted = _onset(layers, loading), layers.chords[0], layers.chords[1]
    for zone, bulk in enumerate((-loading.rise, loading.draw)):
        found = 0
        for corner in layers.corners:
            turns[zone, found] = onset + corner
            found += 1
        rising = bulk + own[0] + onset * shifted[0] > 0.0
        for k in range(own.size):
            if (bulk + own[k] + onset * shifted[k] > 0.0) != rising:
                turns[zone, found] = onset + SAMPLES[k]
                found += 1
                rising = not rising
        turns[zone, found] = np.nan


@inner
def _settle(layers: Layers, loading: Loading, solids: Floats, turns: Floats, flux: Floats) -> None:
    """Fill `flux` with that of settling and the bulk flow."""
    hindrance, onset = layers.hindrance, _onset(layers, loading)
    inlet, count, draw = layers.feed_layer + 1, solids.size, loading.draw
    _sweep(hindrance, onset, -loading.rise, turns[_ABOVE_INLET], 0.0, solids[:inlet], flux)
    turning, bottom = turns[_BELOW_INLET], solids[count - 1]
    _sweep(hindrance, onset, draw, turning, solids[inlet - 1], solids[inlet:], flux[inlet:])
    floor = flux[count:]
    floor[0] = thickest = thickest_underflow(layers, draw, bottom, loading.critical, bottom, 1.0)
    _sweep(hindrance, onset, draw, turning, bottom, floor, floor)
    floor[0] = min(floor[0], draw * thickest)


@inner_inlined
def _sweep(
    hindrance: Floats,
    onset: float,
    bulk: float,
    turns: Floats,
    above: float,
    solids: Floats,
    flux: Floats,
) -> None:
    """Godunov's flux into each of `solids`, the first of which lies under `above`.

    The curve does not turn between `low` and `high`, and most neighbours both lie in that range.
    """
    upper = above * (bulk + hindrance_at(hindrance, above, onset))
    low, high = _between_turns(turns, above)
    for j in range(solids.size):
        below = solids[j]
        lower = below * (bulk + hindrance_at(hindrance, below, onset))
        through = min(upper, lower) if above <= below else max(upper, lower)
        if below < low or below > high:
            for turn in turns:
                if np.isnan(turn):
                    break
                if min(above, below) <= turn <= max(above, below):
                    there = turn * (bulk + hindrance_at(hindrance, turn, onset))
                    through = min(through, there) if above <= below else max(through, there)
            low, high = _between_turns(turns, below)
        flux[j], above, upper = through, below, lower


@inner_inlined
def _between_turns(turns: Floats, solids: float) -> tuple[float, float]:
    low, high = -np.inf, np.inf
    for turn in turns:
        if np.isnan(turn):
            break
        low, high = (max(low, turn), high) if turn <= solids else (low, min(high, turn))
    return low, high


@inner
def _find_conductance(
    layers: Layers, loading: Loading, solids: Floats, work: Sweeps, mixed: int
) -> int:
    """As `spreading.find_conductance`, from the first layer that is compressed or `mixed`.

    Returns the first layer that is compressed, or the number of layers.
    """
    critical, onset = loading.critical, _onset(layers, loading)
    first = _first_above(solids, critical) if layers.compresses else solids.size
    if min(first, mixed) == solids.size:
        return first
    for j in range(max(min(first, mixed) - 1, 0), first):
        work.conductance[j], work.excess[j] = 0.0, -1.0
    above, load_above, yielding = critical, 0.0, 0.5 / layers.thickness
    upper = hindrance_at(layers.hindrance, critical, onset)
    for j in range(np.uint64(first), np.uint64(solids.size)):
        below = max(solids[j], critical)
        lower = hindrance_at(layers.hindrance, below, onset)
        load_below = read(layers.load, below - critical)
        drop, passing = load_above - load_below, yielding * (upper + lower)
        if j == 0:
            room = loading.rise * below + work.flux[0]
            passing = min(2.0 * passing, room / max(-drop, TRACE))
        elif drop != 0.0:
            bulk = -loading.rise if np.int64(j) <= layers.feed_layer else loading.draw
            passing -= 0.5 * abs((above * (bulk + upper) - below * (bulk + lower)) / drop)
        elif below == critical:
            passing = 0.0
        work.conductance[j], work.excess[j] = max(passing, 0.0), solids[j] - critical
        above, upper, load_above = below, lower, load_below
    return first


@inner
def _spread(
    layers: Layers, loading: Loading, solids: Floats, work: Sweeps, ratio: float, top: int
) -> float:
    """Newton's method for the implicit step of the layers from `top` down, from `work.moved`.

    Fluxes here are what a face passes in the step, in g/L of a layer. Returns the weir's, upwards.
    """
    load, critical = layers.load, loading.critical
    conductance, exchange, excess = work.conductance[top:], work.exchange[top:], work.excess[top:]
    fixed, passed, moved, new = work.fixed[top:], work.passed[top:], work.moved[top:], solids[top:]
    count, leaving = new.size, 0.0
    for _ in range(solids.size + SPARE_ITERATIONS):
        above, load_above, slope_above, own, share = 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(count):
            below, squeezing, mixing = moved[j], ratio * conductance[j], ratio * exchange[j]
            intercept, slope = tangent_at(load, excess[j], critical)
            load_below = intercept + slope * below
            down, up = squeezing * slope_above + mixing, squeezing * slope + mixing
            explicit = squeezing * (load_above - load_below) + mixing * (above - below)
            inverse = 1.0 / (1.0 + up + down - down * share)
            fixed[j] = own = (explicit + down * own) * inverse
            passed[j] = share = up * inverse
            above, load_above, slope_above = below, load_below, slope
        converged, leaving = True, 0.0
        for back in range(count):
            j = np.uint64(count - 1 - back)
            entering = fixed[j] + passed[j] * leaving
            new[j] = max(moved[j] + (entering - leaving), 0.0)
            if conductance[j] or conductance[j + np.uint64(1)]:
                excess[j], held = next_tangent(load, excess[j], new[j] - critical)
                converged = converged and held
            leaving = entering
        if converged:
            break
    return -leaving
