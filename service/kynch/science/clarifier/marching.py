"""Stepping a state through the periods of a schedule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.clarifier import takacs
from kynch.science.clarifier._burger_diehl import (
    Sweeps,
    advance_sludge,
    empty_sweeps,
    sludge_fluxes,
    take_loading,
)
from kynch.science.clarifier.faces import TRACE, Faces, empty_faces, survey
from kynch.science.clarifier.feed_well import SECONDS_PER_HOUR
from kynch.science.clarifier.layers import (
    COURANT,
    Layers,
    Loading,
    feed_flux,
    layers_of,
    next_step,
    stack_layers,
)
from kynch.science.clarifier.schedule import Schedule, loading_in
from kynch.science.clarifier.settling import Settling, empty_settling, fastest_wave, settle
from kynch.science.clarifier.spreading import (
    Spreading,
    add_spreading,
    empty_spreading,
    find_conductance,
    find_exchange,
    spread,
)
from kynch.science.clarifier.takacs import advance_layers, layer_fluxes
from kynch.science.errors import SolverError
from kynch.science.flocculation.reaction import Reaction, react, substeps
from kynch.science.kernels import Progress, inner, kernel

_UPDATES_PER_CALL = 1_000_000
_UPDATES_TO_SET_UP = 30
_WEIR, _FLOOR, _FORMED = range(3)


class Workspace(NamedTuple):
    faces: Faces
    settling: Settling
    spreading: Spreading
    flux: Floats


@dataclass(frozen=True)
class March:
    """The states at the reported periods, and each class's turnover in kg/m² over the whole run."""

    states: Floats
    over_weir: Floats
    through_floor: Floats
    formed: Floats
    steps: int


def longest_step(layers: Layers, surface_loading: Floats) -> Floats:
    """The step in hours while `surface_loading` m/h enters, unless a transition shortens it."""
    courant = takacs.COURANT if layers.takacs else COURANT
    pace = (layers.fastest + surface_loading) / (courant * layers.thickness)
    return 1.0 / np.maximum(pace, max(layers.pace, 1e-6))


def updates_per_step(values: int) -> int:
    """What a step costs for a state of this many values, in updates of one of them."""
    return values + _UPDATES_TO_SET_UP


def march(
    layers: Layers,
    reaction: Reaction | None,
    schedule: Schedule,
    start: Floats,
    reported: Integers,
    progress: Progress,
) -> March:
    """Run from `start`, and keep the state at the beginning of each `reported` period."""
    return march_together([layers], reaction, [schedule], [start], reported, progress)[0]


def march_together(
    tanks: Sequence[Layers],
    reaction: Reaction | None,
    schedules: Sequence[Schedule],
    starts: Sequence[Floats],
    reported: Integers,
    progress: Progress,
    areas_per_volume: Floats | None = None,
) -> list[March]:
    """`march` for tanks that have the same periods, and as many classes and layers.

    `areas_per_volume` closes the loop. It is each tank's area over the aeration tank's volume, and
    the concentrations of `schedules` after the first are then overwritten with the aeration tank's.
    """
    stack, state, times = stack_layers(tanks), np.array(starts), schedules[0].times
    joined = Schedule._make(np.concatenate(column) for column in zip(*schedules, strict=True))
    loop = np.empty(0) if areas_per_volume is None else areas_per_volume
    sweeps, work = _workspaces(state[0], any(layers.has_classes for layers in tanks))
    steps = np.zeros(len(tanks), np.int64)
    states = np.empty((len(tanks), reported.size, *state.shape[1:]))
    rows = np.full(times.size, -1)
    rows[reported] = np.arange(reported.size)
    totals = np.zeros((*state.shape[:2], 3))
    turn, left, turns = 0, 0.0, len(tanks) * times.size
    most = max(1, _UPDATES_PER_CALL // updates_per_step(state[0].size))
    while turn < turns:
        ledger = np.zeros_like(totals)
        turn, left = _march(
            stack,
            reaction,
            joined,
            loop,
            state,
            sweeps,
            work,
            turn,
            left,
            most,
            rows,
            states,
            ledger,
            steps,
        )
        totals += ledger
        if not np.isfinite(state).all():
            raise SolverError("The simulation broke down. Check the laws' parameters and units.")
        period, tank = divmod(turn, len(tanks))
        if period + 1 < times.size:
            span = times[period + 1] - times[period]
            done = (tank * span + (span - left if left else 0.0)) / len(tanks)
            progress((times[period] + done - times[0]) / (times[-1] - times[0]))
    for schedule in schedules if loop.size else ():
        schedule.concentration[:] = joined.concentration[: times.size]
    return [
        March(kept, total[:, _WEIR], total[:, _FLOOR], layers.thickness * total[:, _FORMED], taken)
        for layers, kept, total, taken in zip(tanks, states, totals, steps.tolist(), strict=True)
    ]


def fluxes(layers: Layers, schedule: Schedule, periods: Integers, states: Floats) -> Floats:
    """The whole flux through every face, for each of `states` under the feed of its period."""
    count, classes, depth = states.shape
    found = np.empty((count, classes, depth + 1))
    _fluxes(layers, schedule, periods, states, *_workspaces(states[0], layers.has_classes), found)
    return found


def _workspaces(state: Floats, by_class: bool) -> tuple[Sweeps | None, Workspace | None]:
    """Only one is given, so that a kernel is compiled without the scheme that it does not need."""
    classes, count = state.shape
    if not by_class:
        return empty_sweeps(count), None
    flux = np.zeros((classes, count + 1))
    return None, Workspace(empty_faces(count), empty_settling(count), empty_spreading(count), flux)


@kernel
def _fluxes(
    layers: Layers,
    schedule: Schedule,
    periods: Integers,
    states: Floats,
    sweeps: Sweeps | None,
    work: Workspace | None,
    found: Floats,
) -> None:
    for k in range(periods.size):
        loading, state, flux = loading_in(schedule, periods[k]), states[k], found[k]
        if layers.takacs:
            layer_fluxes(layers, loading, state[0], flux[0])
            continue
        if sweeps is not None:
            take_loading(layers, loading, sweeps)
            sludge_fluxes(layers, loading, state[0], sweeps, flux[0])
        if work is not None:
            find_exchange(layers, loading, work.spreading.exchange)
            survey(layers, loading, state, work.faces)
            settle(layers, loading, state, work.faces, work.settling, flux)
            find_conductance(layers, loading, work.faces, flux, work.spreading)
            add_spreading(state, work.faces, work.spreading, flux)


@kernel
def _march(
    stack: Any,
    reaction: Reaction | None,
    schedule: Schedule,
    loop: Floats,
    state: Floats,
    sweeps: Sweeps | None,
    work: Workspace | None,
    turn: int,
    left: float,
    most: int,
    rows: Integers,
    states: Floats,
    ledger: Floats,
    steps: Integers,
) -> tuple[int, float]:
    """Let the tanks take turns at each period, for about `most` steps' worth of work.

    `schedule` holds one tank's periods after another's. `left` is the hours that remain of `turn`,
    or zero if it has not begun. `rows` says where in `states` to keep the start of each period, if
    anywhere. Returns the turn and the hours left at which to go on.
    """
    tanks, periods = len(state), schedule.times.size // len(state)
    mlss = schedule.concentration
    while most > 0 and turn < tanks * periods:
        period, tank = divmod(turn, tanks)
        if left == 0.0:
            _record(state[tank], rows[period], states[tank])
            if period == periods - 1:
                turn += 1
                continue
            left = schedule.times[period + 1] - schedule.times[period]
            if loop.size:
                mlss[tank * periods + period] = mlss[period]
                if tank == 0:
                    mlss[period + 1] = mlss[period]
        layers, loading = layers_of(stack, tank), loading_in(schedule, tank * periods + period)
        solids, own = state[tank], ledger[tank]
        hours, drawn, taken = left, _drawn(own), 0
        if layers.takacs:
            left, taken = advance_layers(layers, loading, solids[0], left, most, own[0])
        elif sweeps is not None:
            take_loading(layers, loading, sweeps)
            left, taken = advance_sludge(layers, loading, solids[0], sweeps, left, most, own[0])
        if work is not None:
            find_exchange(layers, loading, work.spreading.exchange)
            while left > 0.0 and taken < most and not layers.takacs:
                step = _transport(layers, loading, solids, work, left, own)
                if reaction is not None:
                    most -= flocculate(reaction, solids, loading.shear, step, own[:, _FORMED])
                left = left - step if step < left else 0.0
                taken += 1
        if loop.size:
            returned = _drawn(own) - drawn
            mlss[period + 1] += loop[tank] * (returned - (hours - left) * feed_flux(loading))
        steps[tank] += taken
        most -= taken
        if left == 0.0:
            turn += 1
    return turn, left


@inner
def _drawn(ledger: Floats) -> float:
    total = 0.0
    for i in range(len(ledger)):
        total += ledger[i, _FLOOR]
    return total


@inner
def _record(state: Floats, row: int, states: Floats) -> None:
    if row >= 0:
        for i in range(state.shape[0]):
            for j in range(state.shape[1]):
                states[row, i, j] = state[i, j]


@inner
def _transport(
    layers: Layers, loading: Loading, state: Floats, work: Workspace, left: float, ledger: Floats
) -> float:
    """Take one of the equal steps that would fill `left` hours, and return its length.

    Settling and the bulk flow are explicit, and so set the step. The rest is implicit.
    """
    faces, settling, spreading, flux = work
    survey(layers, loading, state, faces)
    settle(layers, loading, state, faces, settling, flux)
    find_conductance(layers, loading, faces, flux, spreading)
    step = next_step(layers, loading, fastest_wave(layers, faces), left)[0]
    ratio = step / layers.thickness
    classes, count = state.shape
    for i in range(classes):
        state[i, layers.feed_layer] += ratio * feed_flux(loading) * loading.fractions[i]
        for j in range(count):
            solids = state[i, j] + ratio * (flux[i, j] - flux[i, j + 1])
            state[i, j] = 0.0 if abs(solids) < TRACE else solids
    escaping = spread(layers.load, state, faces, spreading, ratio)
    for i in range(classes):
        ledger[i, _WEIR] += step * (escaping * state[i, 0] - flux[i, 0])
        ledger[i, _FLOOR] += step * flux[i, count]
    return float(step)


@kernel
def flocculate(
    reaction: Reaction, state: Floats, shear: float, hours: float, formed: Floats
) -> int:
    """Let each layer react, and add each class's gain, summed over the layers, to `formed`.

    Returns the substeps that a layer took on average.
    """
    classes, count = state.shape
    masses, seconds, cost = np.empty(classes), SECONDS_PER_HOUR * hours, 0
    for j in range(count):
        for i in range(classes):
            masses[i] = state[i, j]
        cost += substeps(reaction, masses.sum(), shear, seconds)
        react(reaction, masses, shear, seconds)
        for i in range(classes):
            formed[i] += masses[i] - state[i, j]
            state[i, j] = masses[i]
    return int(cost // count)
