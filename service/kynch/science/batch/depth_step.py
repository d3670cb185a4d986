"""One semi-implicit step on equal layers, for any law whose flux has a single peak.

The hindered flux is Godunov's. At a face that no wave crosses a whole layer from, it is explicit
with van Leer's second-order correction. Elsewhere a share of it is implicit, as in the adaptive
implicit method of reservoir simulation. Compression is always implicit. So neither the stiff
sediment nor the fast waves in nearly clear water limit the step.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column
from kynch.science.flux_table import (
    NODES,
    FluxTable,
    read,
    read_slope,
    settleable,
    tabulate_flux,
    tabulate_load,
    velocity_at,
)
from kynch.science.kernels import inlined, kernel
from kynch.science.tridiagonal import solve_tridiagonal

MOST_ITERATIONS = 25
NEWTON_TOLERANCE = 1e-4
EXPLICIT_COURANT_NUMBER = 0.9

WORK_ROWS = 11
_KNOWN, _IMPLICIT, _MOBILITY, _DOWN, _UP, _SPEED = range(6)
_GUESS, _LOWER, _DIAGONAL, _UPPER, _MOVE = range(6, WORK_ROWS)


class Inflection(NamedTuple):
    """Where waves are fastest on one side of the flux's peak."""

    concentration: float
    speed: float


class Layers(NamedTuple):
    """A column's laws and its layers' `thickness`. `peak` is the greatest flux."""

    table: FluxTable
    load: Floats
    peak: float
    inflections: tuple[Inflection, Inflection]
    thickness: float
    initial: float


def lay_layers(column: Column, count: int) -> Layers:
    table = tabulate_flux(column.hindered, column.concentration)

    def inflection(speeds: Floats) -> Inflection:
        row = int(np.argmax(speeds))
        return Inflection(max(float(NODES[row] + table.origin), 0.0), float(speeds[row]))

    return Layers(
        table=table,
        load=tabulate_load(column.compression),
        peak=float(table.rising[-1, 0] + table.rising[-1, 1] * NODES[-1]),
        inflections=(inflection(table.rising[:, 1]), inflection(-table.falling[:, 1])),
        thickness=column.height / count,
        initial=float(column.concentration),
    )


@kernel
def take_step(
    layers: Layers, state: Floats, criticals: tuple[float, float], step: float, work: Floats
) -> bool:
    """Advance `state` by `step` h, or leave it alone and return False if Newton's method fails.

    `criticals` are Cc before and after. `work` has `WORK_ROWS` rows of one more entry than
    `state`. Face i lies above layer i.
    """
    ratio, size, (earlier, critical) = step / layers.thickness, state.size, criticals
    _solve_faces(layers, state, critical, work)
    _share_fluxes(state, critical, ratio, work)
    _sharpen(work)
    guess, move = work[_GUESS, :size], work[_MOVE, :size]
    for layer in range(size):
        # Newton's method frees any number of layers from stress at once, but loads one at a time.
        guess[layer] = max(state[layer], critical) if state[layer] >= earlier else state[layer]
    for _ in range(MOST_ITERATIONS):
        _linearise(layers, state, critical, ratio, work)
        solve_tridiagonal(work[_LOWER], work[_DIAGONAL], work[_UPPER], move)
        if _correct(layers, guess, move, critical):
            _accept(state, guess)
            return True
    return False


@inlined
def _limits(layers: Layers, concentration: float) -> tuple[float, float, float, float]:
    """The flux that a layer can send down and its slope, then that which it can take in."""
    table = layers.table
    value = settleable(table, concentration)
    return (
        read(table.rising, value),
        read_slope(table.rising, value),
        layers.peak + read(table.falling, value),
        read_slope(table.falling, value),
    )


@kernel
def _solve_faces(layers: Layers, state: Floats, critical: float, work: Floats) -> None:
    """At each face: Godunov's flux, the waves that leave it, the fastest of them, and V/Δz.

    The surface acts as clear water above the column, and the floor as a solid beneath it.
    """
    critical_velocity = velocity_at(layers.table, critical)
    above = sends = flux_above = speed_above = velocity_above = 0.0
    for face in range(state.size):
        below = state[face]
        sends_below, rise, takes, fall = _limits(layers, below)
        flux_below, speed, flux = min(sends_below, takes), rise - fall, min(sends, takes)
        velocity = flux_below / below if below > critical else critical_velocity
        work[_KNOWN, face] = flux
        work[_DOWN, face], work[_UP, face] = flux_below - flux, flux - flux_above
        work[_SPEED, face] = max(speed, speed_above, _fastest_between(layers, above, below))
        work[_MOBILITY, face] = (velocity + velocity_above) * (0.5 / layers.thickness)
        above, sends, flux_above = below, sends_below, flux_below
        speed_above, velocity_above = speed, velocity
    work[_SPEED, state.size] = max(speed_above, _fastest_between(layers, above, np.inf))
    work[_DOWN, 0] = 0.0


@inlined
def _fastest_between(layers: Layers, one: float, other: float) -> float:
    """The greatest |f′| at an inflection that lies between two concentrations."""
    fastest = 0.0
    for inflection in layers.inflections:
        if min(one, other) <= inflection.concentration <= max(one, other):
            fastest = max(fastest, inflection.speed)
    return fastest


@kernel
def _share_fluxes(state: Floats, critical: float, ratio: float, work: Floats) -> None:
    """Split each flux into an explicit and an implicit share, and weigh its waves for `_sharpen`.

    The explicit share is monotone for every concentration between those near the face, and not
    only for those. Otherwise a shock outruns the fan behind it, and converges on a wrong speed.
    """
    for face in range(1, state.size):
        above, below = state[face - 1], state[face]
        fastest = max(work[_SPEED, face - 1], work[_SPEED, face], work[_SPEED, face + 1])
        explicit = min(1.0, EXPLICIT_COURANT_NUMBER / (ratio * fastest))
        work[_KNOWN, face] *= explicit
        work[_IMPLICIT, face] = 1.0 - explicit
        # In the sediment the correction has no term in time, since compression cancels the waves.
        if min(above, below) <= critical:
            jump = abs(below - above) + 1e-12
            courant = ratio * (abs(work[_DOWN, face]) + abs(work[_UP, face])) / jump
            weight = explicit * max(0.0, 1.0 - explicit * courant)
            work[_DOWN, face] *= weight
            work[_UP, face] *= weight


@inlined
def _sharpen(work: Floats) -> None:
    """Add the second-order correction to the explicit fluxes."""
    for face in range(1, work.shape[1] - 1):
        work[_KNOWN, face] += _van_leer(work[_DOWN, face], work[_DOWN, face - 1])
        work[_KNOWN, face] -= _van_leer(work[_UP, face], work[_UP, face + 1])


@inlined
def _van_leer(one: float, other: float) -> float:
    """Half the harmonic mean of two differences, or zero at a peak or a trough."""
    product = one * other
    return product / (one + other) if product > 0.0 else 0.0


@kernel
def _linearise(layers: Layers, state: Floats, critical: float, ratio: float, work: Floats) -> None:
    """Newton's system at the current guess. Its columns sum to one, so every move keeps mass."""
    inflow = inflow_by_above = inflow_by_own = 0.0
    load, stiffness = _load(layers, work[_GUESS, 0] - critical)
    for layer in range(state.size):
        face, outflow, by_own, by_below = layer + 1, 0.0, 0.0, 0.0
        if face < state.size:
            load_below, stiffness_below = _load(layers, work[_GUESS, face] - critical)
            mobility, implicit = work[_MOBILITY, face], work[_IMPLICIT, face]
            outflow = work[_KNOWN, face] - mobility * (load_below - load)
            by_own, by_below = mobility * stiffness, -mobility * stiffness_below
            load, stiffness = load_below, stiffness_below
            if implicit > 0.0:
                sends, rise, _, _ = _limits(layers, work[_GUESS, layer])
                _, _, takes, fall = _limits(layers, work[_GUESS, face])
                outflow += implicit * min(sends, takes)
                by_own += implicit * rise if sends < takes else 0.0
                by_below += 0.0 if sends < takes else implicit * fall
        work[_MOVE, layer] = state[layer] - work[_GUESS, layer] + ratio * (inflow - outflow)
        work[_DIAGONAL, layer] = 1.0 + ratio * (by_own - inflow_by_own)
        work[_LOWER, layer], work[_UPPER, layer] = -ratio * inflow_by_above, ratio * by_below
        inflow, inflow_by_above, inflow_by_own = outflow, by_own, by_below


@inlined
def _load(layers: Layers, excess: float) -> tuple[float, float]:
    if excess < 0.0:
        return 0.0, 0.0
    return read(layers.load, excess), read_slope(layers.load, excess)


@kernel
def _correct(layers: Layers, guess: Floats, move: Floats, critical: float) -> bool:
    """Make Newton's move, and say whether it was small enough to be the last."""
    limit = NEWTON_TOLERANCE * layers.initial
    converged = True
    for layer in range(guess.size):
        converged &= abs(move[layer]) < limit
    for layer in range(guess.size):
        moved = guess[layer] + move[layer]
        if not converged:
            # The stress sets in with a kink, which a layer must stop at to feel it.
            moved = critical if guess[layer] < critical < moved else max(moved, 0.0)
        guess[layer] = moved
    return converged


@inlined
def _accept(state: Floats, guess: Floats) -> None:
    """Copy `guess`. What rounding left below zero is taken from the layer beneath."""
    owed = 0.0
    for layer in range(state.size):
        held = guess[layer] + owed
        state[layer] = held if held > 1e-20 else 0.0
        owed = held - state[layer]
