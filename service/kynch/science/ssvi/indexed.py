"""The indexed Vesilind model: ln V = p0 + p1·ln(I/100) − X·(p2 + p3·(I − 100)/100) + d(t) + ε.

I is a settling index, d(t) is what the index misses of the sludge's state, and ε is one test's
own error. This file holds what is known of p and d at one time; `tracking` learns it from tests.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtri

from kynch.science import hindered
from kynch.science.arrays import Floats
from kynch.science.flux_theory import Velocity
from kynch.science.ssvi.models import CONFIDENCE, Band, Model, Relation

Prior: TypeAlias = Literal["stirred", "unstirred", "no_index"]

REFERENCE_INDEX = 100.0
"""In mL/g. It also stands in for the index of a plant that measures none."""
LOWEST_INDEX = 10.0

PITMAN = {"p0": 1.7204, "p1": -0.7064, "p2": 0.4189, "p3": 0.2403}
"""For the stirred index, fitted to the eight groups of Pitman (1984)."""
DAIGGER = {"p0": 1.871, "p1": 0.0, "p2": 0.3232, "p3": 0.1586}
"""For the unstirred index: the relation of Daigger (1995), written in this form."""

INDEXED_VESILIND = Model(
    hindered.indexed_vesilind,
    hindered.indexed_vesilind,
    published=PITMAN,
    bounds={},
    title="indexed Vesilind",
)

QUANTILE = float(ndtri(0.5 + CONFIDENCE / 2.0))
SLOPE_ERROR_BEYOND_TESTS = 0.04
"""In L/g: the standard error of taking ln V to stay straight beyond the tests' reach."""

_PRIOR_ERRORS = np.array([0.25, 0.3, 0.06, 0.08])
_DOUBTED_SLOPE_ERROR = 0.06
_UNKNOWN_INDEX_ERROR = 0.35
"""The spread of ln I between plants, about that of Pitman's groups."""
_LONGEST_WANDER_DAYS = 365.0

# _FALLS @ state >= _LEAST_FALL keeps V falling with the index (the first two rows), and with the
# concentration at the lowest index and at the reference, and so at every index.
_FALLS = np.array([[0, -1, 0, 0, 0], [0, 0, 0, 1, 0], [0, 0, 1, -0.9, 0], [0, 0, 1, 0, 0]])
_LEAST_FALL = np.array([0.0, 0.005, 0.02, 0.1])
_DRIFT_INTO_P0 = np.hstack([np.eye(4), np.eye(4, 1)])


@dataclass(frozen=True)
class Variability:
    """How a plant's sludge and its tests vary, as standard deviations of ln V."""

    scatter: float
    """Of one test about that day's curve."""
    drift: float
    drift_days: float
    """The time in which a drift fades to 1/e."""
    wander: float
    """Of the lasting change in p0 over one day. It grows with the root of time."""
    widening: float = 1.0
    """The factor on the prediction band that has made it hold its share of this plant's tests."""


UNTESTED = Variability(scatter=0.12, drift=0.12, drift_days=10.0, wander=0.0)


@dataclass(frozen=True)
class SludgeState:
    """The Gaussian belief in (p0, p1, p2, p3, d) just after a test."""

    prior: Prior
    mean: Floats
    covariance: Floats
    variability: Variability = UNTESTED
    reach: float = math.inf
    """The concentration in g/L up to which the tests speak. Before any, the prior covers all."""
    slope_doubt: float = 0.0
    """From 0, if the tests differ widely in concentration, to 1, if by no more than its errors."""

    def relation(self, days_later: float = 0.0) -> "IndexedRelation":
        """The curve some days on, when the drift has partly faded and a new one may have begun."""
        varies = self.variability
        fading = np.array([1.0, 1.0, 1.0, 1.0, math.exp(-days_later / varies.drift_days)])
        covariance = self.covariance * np.outer(fading, fading)
        covariance[4, 4] += varies.drift**2 * (1.0 - fading[4] ** 2)
        covariance[0, 0] += varies.wander**2 * wandering_days(days_later)
        p = _DRIFT_INTO_P0 @ (self._falling_mean * fading)
        return IndexedRelation(
            INDEXED_VESILIND,
            dict(zip(PITMAN, p.tolist(), strict=True)),
            _DRIFT_INTO_P0 @ covariance @ _DRIFT_INTO_P0.T,
            state=self,
        )

    @cached_property
    def _falling_mean(self) -> Floats:
        """The likeliest state in which V falls with X and I, by the dual of that projection."""
        shortfall = _LEAST_FALL - _FALLS @ self.mean
        if shortfall.max() <= 0.0:
            return self.mean
        pull = self.covariance @ _FALLS.T
        dual = _FALLS @ pull
        root = np.linalg.cholesky(dual + 1e-9 * np.diag(np.diag(dual)))
        multipliers, _ = nnls(root.T, np.linalg.solve(root, shortfall))
        mean: Floats = self.mean + pull @ multipliers
        mean[1] = min(mean[1], 0.0)
        return mean


def wandering_days(days: float) -> float:
    """A sludge stays activated sludge, so its level wanders no further after a year."""
    return min(days, _LONGEST_WANDER_DAYS)


def published_parameters(prior: Prior) -> dict[str, float]:
    return DAIGGER if prior == "unstirred" else PITMAN


def published_state(prior: Prior) -> SludgeState:
    """What is known of a sludge before any test of it."""
    p = published_parameters(prior)
    covariance = np.diag([*_PRIOR_ERRORS**2, UNTESTED.drift**2])
    if prior == "no_index":
        shift = _UNKNOWN_INDEX_ERROR * np.array([p["p1"], 0.0, p["p3"], 0.0, 0.0])
        covariance += np.outer(shift, shift)
    return SludgeState(prior, np.array([*p.values(), 0.0]), covariance)


def vesilind_terms(index: float) -> Floats:
    """The matrix that takes p to Vesilind's (ln V0, n) at this index."""
    relative = index / REFERENCE_INDEX
    return np.array([[1.0, math.log(relative), 0.0, 0.0], [0.0, 0.0, 1.0, relative - 1.0]])


@dataclass(frozen=True, kw_only=True)
class IndexedRelation(Relation):
    """The model at one time, with the drift in p0. Its errors are Gaussian in ln V.

    Errors in the tests' concentrations flatten a fitted slope. That does no harm among the tests,
    but would overstate the velocity of thicker sludge, and so the capacity. So beyond their reach,
    a slope that is in doubt goes back to the published one, if that is steeper.
    """

    state: SludgeState

    def velocity(self, concentration: Floats, ssvi: float | Floats) -> Floats:
        beyond = np.maximum(concentration - self.state.reach, 0.0)
        return super().velocity(concentration, ssvi) * np.exp(-self.steepening(ssvi) * beyond)

    def steepening(self, index: float | Floats) -> Floats:
        """What n gains beyond the tests' reach, in L/g."""
        published = published_parameters(self.state.prior)
        p2, p3 = (published[name] - self.parameters[name] for name in ("p2", "p3"))
        return self.state.slope_doubt * np.maximum(p2 + p3 * (index / REFERENCE_INDEX - 1.0), 0.0)

    def parameters_at(self, ssvi: float) -> dict[str, float]:
        """Those of the curve beyond the tests' reach, which is the part that thickens."""
        parameters = dict(self.parameters)
        if steepening := float(self.steepening(ssvi)):
            parameters["p0"] += steepening * self.state.reach
            parameters["p2"] += steepening
        return parameters

    def vesilind(self, index: float) -> tuple[Floats, Floats]:
        """Vesilind's (ln V0, n) for `parameters_at` this index, and their covariance."""
        terms = vesilind_terms(index)
        covariance = terms @ np.asarray(self.covariance) @ terms.T
        if self.state.slope_doubt:
            pivot = np.array([self.state.reach, 1.0])
            covariance += self._doubted_variance(covariance[1, 1]) * np.outer(pivot, pivot)
        return terms @ list(self.parameters_at(index).values()), covariance

    def velocity_band(self, concentration: Floats, ssvi: float) -> Band:
        return self._limits(concentration, ssvi, 0.0, QUANTILE)

    def prediction_band(self, concentration: Floats, ssvi: float) -> Band:
        varies = self.state.variability
        return self._limits(concentration, ssvi, varies.scatter, varies.widening * QUANTILE)

    def range_of(self, quantity: Callable[[Velocity], Floats], ssvi: float) -> Band:
        """Flux theory turns on the velocity at one concentration, so the band's edges serve."""
        return (
            quantity(lambda concentration: self.velocity_band(concentration, ssvi)[0]),
            quantity(lambda concentration: self.velocity_band(concentration, ssvi)[1]),
        )

    def _doubted_variance(self, of_slope: float) -> float:
        """What makes a slope in doubt as uncertain as a published one."""
        return max(self.state.slope_doubt * _DOUBTED_SLOPE_ERROR**2 - of_slope, 0.0)

    def _limits(self, concentration: Floats, index: float, scatter: float, quantile: float) -> Band:
        terms = vesilind_terms(index)
        log_v0, n = terms @ list(self.parameters.values())
        (of_level, between), (_, of_slope) = terms @ np.asarray(self.covariance) @ terms.T
        beyond = np.maximum(concentration - self.state.reach, 0.0)
        variance = of_level + scatter**2 + concentration * (concentration * of_slope - 2 * between)
        variance += (SLOPE_ERROR_BEYOND_TESTS**2 + self._doubted_variance(of_slope)) * beyond**2
        centre = log_v0 - n * concentration - self.steepening(index) * beyond
        spread = quantile * np.sqrt(variance)
        # However unsure the slope, thick sludge settles no faster than the thinnest.
        fastest = log_v0 + quantile * math.sqrt(of_level + scatter**2)
        return np.exp(centre - spread), np.exp(np.minimum(centre + spread, fastest))
