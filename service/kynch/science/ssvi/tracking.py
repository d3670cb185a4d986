"""Learning the indexed Vesilind model from a plant's tests, one after another.

The model is linear, so a Kalman filter gives its posterior. How much the sludge drifts and the
tests scatter is unknown, so one filter runs for each of a grid of guesses, weighted by how well it
has predicted the tests. The work is linear in the tests, and no state depends on a later test.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.ssvi.indexed import (
    UNTESTED,
    Prior,
    SludgeState,
    Variability,
    published_state,
    vesilind_terms,
    wandering_days,
)
from kynch.science.ssvi.models import CONFIDENCE

_SCATTER, _DRIFT, _DRIFT_DAYS, _WANDER = np.array(
    list(
        product(
            (0.015, 0.03, 0.05, 0.075, 0.11, 0.16, 0.24, 0.36),
            (0.015, 0.05, 0.1, 0.18, 0.32),
            (2.0, 6.0, 18.0),
            (0.001, 0.008, 0.025),
        )
    )
).T
_LOG_PRIOR = -0.5 * (
    np.log(_SCATTER / UNTESTED.scatter) ** 2
    + (np.log(_DRIFT / UNTESTED.drift) / 1.2) ** 2
    + (_WANDER / 0.015) ** 2
)
_MEMORY = 0.99
"""Each test keeps this share of the weights' evidence, since a plant has calm and wild seasons."""

# A test is usual, stray (three times the scatter) or a blunder, or the sludge has just jumped.
# A surprise is shared among these, and the tests that follow settle which it was.
_CHANCES = np.array([0.93, 0.04, 0.005, 0.025])
_STRAY = 3.0
_BLUNDER = 1.5
_JUMP = 3.0
_LEAST_JUMP = 0.1
_WITH_STRAYS = 1.0 + _CHANCES[1] * (_STRAY**2 - 1.0)
_WITH_JUMPS = 1.0 + _CHANCES[3] * _JUMP**2

# A miss widens the prediction band and a hit narrows it, in the ratio that settles at 95 % held.
_WIDENING_STEP = 0.06
_FIRST_WIDENING = 1.06
_WIDENINGS = (0.85, 2.0)

# Under a drift, the slope is learnt from how a test differs from those of the last few days. If
# ln X differs by no more than about twice an MLSS's own error, the slope is wholly in doubt.
_NEIGHBOUR_DAYS = 2.0
_DOUBTFUL_SPREAD, _AMPLE_SPREAD = 0.1, 0.2
_RECENT_TESTS = 30


@dataclass(frozen=True)
class Tests:
    """Zone velocities in m/h, in order of time. `day` counts days from any origin."""

    day: Floats
    concentration: Floats
    index: Floats
    velocity: Floats


@dataclass(frozen=True)
class Step:
    """A test as the earlier ones predicted it, and the state that it leaves."""

    log_error: float
    """The logarithm of the measured velocity over the predicted one."""
    band_widths: float
    """That error in half-widths of the prediction band, which held the test if this is within 1."""
    state: SludgeState


def track(tests: Tests, prior: Prior) -> Iterator[Step]:
    state, widening = published_state(prior), _FIRST_WIDENING
    filters = _Filters(state)
    elapsed = np.diff(tests.day, prepend=tests.day[:1]).tolist()
    coverage = _coverage(tests.concentration.tolist(), elapsed)
    for test, velocity in enumerate(tests.velocity.tolist()):
        concentration, index = tests.concentration[test], tests.index[test]
        expected = state.relation(elapsed[test])
        error = math.log(velocity / expected.velocity(concentration, index))
        lower, upper = expected.prediction_band(concentration, index)
        band_widths = 2.0 * error / math.log(upper / lower)
        missed = abs(band_widths) > 1.0
        widening *= math.exp(_WIDENING_STEP * (missed - (1.0 - CONFIDENCE)))
        widening = min(max(widening, _WIDENINGS[0]), _WIDENINGS[1])

        level, slope = vesilind_terms(index)
        terms = np.append(level - concentration * slope, 1.0)
        filters.observe(terms, math.log(velocity), elapsed[test])
        state = SludgeState(prior, *filters.mixture(widening), *next(coverage))
        yield Step(error, band_widths, state)


def _coverage(concentrations: list[float], elapsed: list[float]) -> Iterator[tuple[float, float]]:
    """After each test, the `reach` and `slope_doubt` of a `SludgeState`."""
    usual, weight, squares, thickest = math.log(concentrations[0]), 0.0, 0.0, 0.0
    for count, (concentration, days) in enumerate(zip(concentrations, elapsed, strict=True), 1):
        difference = math.log(concentration) - usual
        weight = weight * math.exp(-days / _NEIGHBOUR_DAYS) + 1.0
        usual += difference / weight
        squares += difference**2
        shortfall = _AMPLE_SPREAD - math.sqrt(squares / count)
        doubt = min(max(shortfall / (_AMPLE_SPREAD - _DOUBTFUL_SPREAD), 0.0), 1.0)
        thickest = max(thickest, concentration)
        recent = max(concentrations[max(count - _RECENT_TESTS, 0) : count])
        yield doubt * recent + (1.0 - doubt) * thickest, doubt


class _Filters:
    """One Kalman filter for each guess at the variability, along the arrays' last axis."""

    def __init__(self, start: SludgeState) -> None:
        self._mean = np.repeat(start.mean[:, np.newaxis], _DRIFT.size, axis=1)
        self._covariance = np.repeat(start.covariance[..., np.newaxis], _DRIFT.size, axis=2)
        self._covariance[4, 4] = _DRIFT**2
        self._evidence = np.zeros(_DRIFT.size)

    def observe(self, terms: Floats, log_velocity: float, days: float) -> None:
        """Take in a test whose ln V is `terms` times the state, `days` after the one before."""
        jump = self._let_pass(days)
        error = log_velocity - terms @ self._mean
        shared = np.tensordot(terms, self._covariance, 1)
        noise = _SCATTER**2
        variances = terms @ shared + [noise, _STRAY**2 * noise, noise + _BLUNDER**2, noise + jump]
        log_chances = np.log(_CHANCES)[:, np.newaxis] - 0.5 * (
            np.log(variances) + error**2 / variances
        )
        likeliest = log_chances.max(axis=0)
        chances = np.exp(log_chances - likeliest)
        total = chances.sum(axis=0)
        chances /= total
        self._evidence = _MEMORY * self._evidence + likeliest + np.log(total)

        # Each explanation gives its own Kalman update. Their mixture's moments are kept.
        links = np.repeat(shared[np.newaxis], _CHANCES.size, axis=0)
        links[3, 4] += jump
        step = np.einsum("eig,eg->ig", links, chances * error / variances)
        weights = chances * (error**2 / variances - 1.0) / variances
        self._mean += step
        self._covariance += np.einsum("eig,ejg->ijg", links * weights[:, np.newaxis], links)
        self._covariance -= step * step[:, np.newaxis]
        self._covariance[4, 4] += chances[3] * jump

    def mixture(self, widening: float) -> tuple[Floats, Floats, Variability]:
        """The filters' weighted mixture, as one mean, covariance and variability."""
        log_weights = _LOG_PRIOR + self._evidence
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        mean = self._mean @ weights
        apart = self._mean - mean[:, np.newaxis]
        drift = weights * _DRIFT**2
        variability = Variability(
            scatter=float(np.sqrt(_WITH_STRAYS * weights @ _SCATTER**2)),
            drift=float(np.sqrt(_WITH_JUMPS * drift.sum())),
            drift_days=float(drift.sum() / (drift @ (1.0 / _DRIFT_DAYS))),
            wander=float(np.sqrt(weights @ _WANDER**2)),
            widening=widening,
        )
        covariance = self._covariance @ weights + (apart * weights) @ apart.T
        return mean, covariance, variability

    def _let_pass(self, days: float) -> Floats:
        """Move on in time, and return the variance of a jump in that time."""
        fading = np.exp(-days / _DRIFT_DAYS)
        fresh = _DRIFT**2 * (1.0 - fading**2)
        self._mean[4] *= fading
        self._covariance[4] *= fading
        self._covariance[:, 4] *= fading
        self._covariance[4, 4] += fresh
        self._covariance[0, 0] += _WANDER**2 * wandering_days(days)
        return np.asarray(_JUMP**2 * (fresh + _LEAST_JUMP**2 * min(days, 1.0)))
