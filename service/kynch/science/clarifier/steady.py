"""The state that a tank settles on under a constant feed.

A blanket can take weeks to come to rest, so the convergent models get there by implicit steps that
grow without bound, on ever finer layers. Where those fail, and for the layer model, whose fluxes
jump, the tank is simply run.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from kynch.science.arrays import Floats
from kynch.science.clarifier._burger_diehl import Sweeps, empty_sweeps, sludge_fluxes, take_loading
from kynch.science.clarifier.feed_well import SECONDS_PER_HOUR
from kynch.science.clarifier.layers import Layers, Loading, cut_into_layers, feed_flux, feed_layer
from kynch.science.clarifier.marching import (
    flocculate,
    fluxes,
    longest_step,
    march,
    updates_per_step,
)
from kynch.science.clarifier.problem import Clarifier, Takacs
from kynch.science.clarifier.schedule import Schedule, loading_in
from kynch.science.flocculation.reaction import Reaction
from kynch.science.kernels import Progress, allocation_free, inner
from kynch.science.tridiagonal import solve_tridiagonal

_COARSEST = 16
_TOLERANCE = 1e-9  # of the feed, for all that the layers gain or lose
_NEWTON_ITERATIONS = 8
_NUDGE = 1e-8
_MAX_IMPLICIT_STEPS = 300
_LONGEST_HOURS = 1e7
_RUN_UPDATES = 2e8  # the work that running the tank may take
_RUN_DOUBLINGS = 12


@dataclass(frozen=True)
class Steady:
    """`imbalance` is the share of the feed that the tank still gains or loses."""

    state: Floats
    imbalance: float


@dataclass(frozen=True)
class _Balance:
    """How fast each layer changes under the first feed of `schedule`."""

    layers: Layers
    reaction: Reaction | None
    schedule: Schedule
    progress: Progress

    @property
    def explicit_step(self) -> float:
        return float(longest_step(self.layers, self.schedule.rise[:1] + self.schedule.draw[:1])[0])

    @property
    def feed(self) -> float:
        """What the feed alone would add to its layer, in g/L an hour."""
        flow = self.schedule.rise[0] + self.schedule.draw[0]
        return float(flow * self.schedule.concentration[0] / self.layers.thickness)

    def rates(self, states: Floats) -> Floats:
        """In g/L an hour, for each of a stack of states."""
        self.progress(0.0)
        flux = fluxes(self.layers, self.schedule, np.zeros(len(states), np.int64), states)
        rates = (flux[..., :-1] - flux[..., 1:]) / self.layers.thickness
        rates[..., self.layers.feed_layer] += self.feed * self.schedule.fractions[0]
        if self.reaction is not None:
            hours, unused = 1.0 / SECONDS_PER_HOUR, np.zeros((states.shape[1], 2))[:, 0]
            for state, rate in zip(states, rates, strict=True):
                reacted = state.copy()
                flocculate(self.reaction, reacted, self.schedule.shear[0], hours, unused)
                rate += (reacted - state) / hours
        return rates

    def imbalance(self, state: Floats) -> float:
        return float(np.abs(self.rates(state[None])).sum()) / self.feed


def steady_state(
    clarifier: Clarifier, reaction: Reaction | None, schedule: Schedule, progress: Progress
) -> Steady:
    """The steady state under the first feed of `schedule`, which must bring solids."""
    balance = _Balance(cut_into_layers(clarifier), reaction, schedule, progress)
    state = np.zeros((clarifier.classes.velocities.size, clarifier.layers))
    if not isinstance(clarifier.model, Takacs):
        state = _on_finer_layers(clarifier, balance)
        if (imbalance := balance.imbalance(state)) <= _TOLERANCE:
            return Steady(state, imbalance)
    return _by_running(balance, state)


def _on_finer_layers(clarifier: Clarifier, balance: _Balance) -> Floats:
    count = clarifier.layers
    state = np.zeros((clarifier.classes.velocities.size, count))
    if count > _COARSEST:
        coarser = replace(clarifier, layers=(count + 1) // 2)
        layers = balance.layers._replace(
            thickness=coarser.thickness, feed_layer=feed_layer(coarser)
        )
        coarse = _on_finer_layers(coarser, replace(balance, layers=layers))
        state = np.array([np.interp(clarifier.depths, coarser.depths, row) for row in coarse])
    hours = first = balance.explicit_step
    imbalance = balance.imbalance(state)
    by_class = balance.layers.has_classes or balance.reaction is not None
    for _ in range(_MAX_IMPLICIT_STEPS):
        if imbalance <= _TOLERANCE or hours < 1e-4 * first:
            break
        stepped = (_step_classes if by_class else _step_sludge)(balance, state, hours)
        if stepped is None:
            hours /= 4.0
        else:
            (state, imbalance), hours = stepped, min(3.0 * hours, _LONGEST_HOURS)
    return state


def _step_classes(balance: _Balance, start: Floats, hours: float) -> tuple[Floats, float] | None:
    """One backward Euler step and its imbalance, or None if Newton's method does not converge."""
    state, width = start, 2 * len(start) - 1
    for _ in range(_NEWTON_ITERATIONS):
        rates, bands = _linearise(balance, state)
        bands[width] -= 1.0 / hours
        defect = (state - start) / hours - rates
        try:
            solution = solve_banded((width, width), bands, defect.T.ravel(), check_finite=False)
        except LinAlgError:
            return None
        change = solution.reshape(state.T.shape).T
        if not np.isfinite(change).all():
            return None
        state = np.ascontiguousarray(np.maximum(state + change, 0.0))
        rates = balance.rates(state[None])[0]
        defect = (state - start) / hours - rates
        allowed = 0.1 * np.abs(state - start).sum() / hours + 0.5 * _TOLERANCE * balance.feed
        if np.abs(defect).sum() <= allowed:
            return state, float(np.abs(rates).sum()) / balance.feed
    return None


def _step_sludge(balance: _Balance, start: Floats, hours: float) -> tuple[Floats, float] | None:
    """`_step_classes` for a sludge without classes, whose system is tridiagonal."""
    balance.progress(0.0)
    state, count = start.copy(), start.size
    work, rows = empty_sweeps(count), np.zeros((7, count + 1))
    imbalance = _newton(balance.layers, balance.schedule, start[0], hours, state[0], work, rows)
    return (state, imbalance) if np.isfinite(imbalance) else None


@allocation_free
def _newton(
    layers: Layers,
    schedule: Schedule,
    start: Floats,
    hours: float,
    solids: Floats,
    work: Sweeps,
    rows: Floats,
) -> float:
    """Move `solids` to the step's end. Returns their imbalance, or infinity if that fails.

    `rows` is working space, and its first three are the diagonals of the Jacobian.
    """
    loading, count = loading_in(schedule, 0), solids.size
    rates, changed, nudged, defect = rows[3], rows[4], rows[5][:count], rows[6][:count]
    feed = feed_flux(loading) / layers.thickness
    take_loading(layers, loading, work)
    _sludge_rates(layers, loading, solids, work, rates)
    for _ in range(_NEWTON_ITERATIONS):
        for third in range(3):
            for j in range(count):
                nudge = _NUDGE * (solids[j] + 1e-4 * loading.concentration)
                nudged[j] = solids[j] + nudge if j % 3 == third else solids[j]
            _sludge_rates(layers, loading, nudged, work, changed)
            for j in range(third, count, 3):
                for row in range(max(j - 1, 0), min(j + 2, count)):
                    slope = (changed[row] - rates[row]) / (nudged[j] - solids[j])
                    rows[1 + j - row, row] = slope - (row == j) / hours
                defect[j] = (solids[j] - start[j]) / hours - rates[j]
        solve_tridiagonal(rows[0], rows[1], rows[2], defect)
        for j in range(count):
            if not np.isfinite(defect[j]):
                return np.inf
            solids[j] = max(solids[j] + defect[j], 0.0)
        _sludge_rates(layers, loading, solids, work, rates)
        slack, imbalance = 0.5 * _TOLERANCE * feed, 0.0
        for j in range(count):
            gain = (solids[j] - start[j]) / hours
            slack += 0.1 * abs(gain) - abs(gain - rates[j])
            imbalance += abs(rates[j]) / feed
        if slack >= 0.0:
            return imbalance
    return np.inf


@inner
def _sludge_rates(
    layers: Layers, loading: Loading, solids: Floats, work: Sweeps, rates: Floats
) -> None:
    """`rates` has room for the floor, since it holds the fluxes first."""
    sludge_fluxes(layers, loading, solids, work, rates)
    for j in range(solids.size):
        rates[j] = (rates[j] - rates[j + 1]) / layers.thickness
    rates[layers.feed_layer] += feed_flux(loading) / layers.thickness


def _linearise(balance: _Balance, state: Floats) -> tuple[Floats, Floats]:
    """The rates, and their Jacobian by differences in LAPACK's band form, layer after layer.

    A layer affects only its neighbours, so every third layer can be nudged at once.
    """
    classes, count = state.shape
    nudge = _NUDGE * (state.sum(axis=0) + 1e-4 * balance.schedule.concentration[0])
    nudged = np.tile(state, (3 * classes + 1, 1, 1))
    every = np.arange(classes)
    for third in range(3):
        nudged[third * classes + every, every, third::3] += nudge[third::3]
    rates = balance.rates(nudged)
    changes = (rates[:-1] - rates[-1]).reshape(3, classes, classes, count)
    bands = np.zeros((4 * classes - 1, count, classes))
    cause, effect = every[:, None], every[None, :]
    for offset in (-1, 0, 1):
        layer = np.arange(max(0, -offset), count - max(0, offset))
        slopes = changes[layer % 3, :, :, layer + offset] / nudge[layer, None, None]
        band = 2 * classes - 1 + offset * classes + effect - cause
        bands[band, layer[:, None, None], cause] = slopes
    return rates[-1], bands.reshape(len(bands), -1)


def _by_running(balance: _Balance, state: Floats) -> Steady:
    """Run for ever longer spells, until the tank stops changing or the allowance is spent."""
    end, imbalance = np.ones(1, np.int64), 1.0
    for doubling in range(_RUN_DOUBLINGS, 0, -1):
        hours = balance.explicit_step * _RUN_UPDATES / updates_per_step(state.size) / 2**doubling
        spell = balance.schedule.held(hours)
        run = march(balance.layers, balance.reaction, spell, state, end, balance.progress)
        imbalance = float(np.abs(run.states[0] - state).sum()) / (hours * balance.feed)
        state = run.states[0]
        if imbalance <= _TOLERANCE:
            break
    return Steady(state, imbalance)
