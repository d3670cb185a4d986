"""A clarifier's capacity by flux theory, in velocities: flows in m³/h per m² of surface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq

from kynch.science.arrays import Booleans, Floats

Velocity: TypeAlias = Callable[[Floats], Floats]
"""The settling velocity at concentrations that have one column for each case."""

_SURVEY = np.linspace(0.0, 1.0, 257)[:, np.newaxis]
_ZOOM = np.linspace(0.0, 1.0, 33)[:, np.newaxis]
_ZOOMS = 7
_UNDERFLOW_RATES = (1e-9, 1e4)
# Steps of 1 % put a smooth trough's flux within 0.01 %. No sludge thickens past the last point.
_GRID = np.geomspace(0.1, 100.0, 700)


@dataclass(frozen=True)
class Limit:
    """For each case, the least total flux in kg/m²/h, and the concentration that has it."""

    flux: Floats
    concentration: Floats
    by_clarification: Booleans
    overflow_rate: Floats
    """The largest inflow per area, in m/h, that the flux can carry."""


def limiting_flux(velocity: Velocity, feed: Floats, underflow_rate: float | Floats) -> Limit:
    """The minimum of X·(V(X) + q) over X ≥ `feed`, for each feed concentration.

    It lies at the feed itself, or in the flux curve's last trough. The trough is found by a grid
    that closes in on it, because Renko's has a kink.
    """

    def total_flux(concentration: Floats) -> Floats:
        return concentration * (velocity(concentration) + underflow_rate)

    cases = np.arange(feed.size)
    at_feed = total_flux(feed)
    # Past this concentration the underflow alone carries more than the flux at the feed.
    grid = feed * (at_feed / underflow_rate / feed) ** _SURVEY
    falling = np.diff(total_flux(grid), axis=0) < 0.0
    lowest = np.max(falling * np.arange(1, _SURVEY.size)[:, np.newaxis], axis=0)
    for _ in range(_ZOOMS):
        below = grid[np.maximum(lowest - 1, 0), cases]
        above = grid[np.minimum(lowest + 1, len(grid) - 1), cases]
        grid = below + (above - below) * _ZOOM
        lowest = total_flux(grid).argmin(axis=0)
    trough = grid[lowest, cases]
    by_clarification = at_feed <= total_flux(trough) * (1.0 + 1e-12)
    concentration = np.where(by_clarification, feed, trough)
    overflow_rate = (
        concentration * velocity(concentration) + underflow_rate * (concentration - feed)
    ) / feed
    return Limit(total_flux(concentration), concentration, by_clarification, overflow_rate)


def least_underflow_rate(velocity: Velocity, feed: float, overflow_rate: float) -> float | None:
    """The least underflow per area that holds this inflow.

    None holds it if the water rises faster than the feed settles.
    """

    def spare(log_rate: float) -> float:
        limit = limiting_flux(velocity, np.array([feed]), float(np.exp(log_rate)))
        return float(limit.overflow_rate[0]) - overflow_rate

    least, most = np.log(_UNDERFLOW_RATES)
    if spare(most) < 0.0:
        return None
    if spare(least) >= 0.0:
        return 0.0
    return float(np.exp(brentq(spare, least, most, xtol=1e-9)))


@dataclass(frozen=True)
class FluxCurve:
    """A sludge's settling flux on a fine grid, from which each answer is read without a search.

    A tank holds its load if, at every concentration from the feed's up, `derating` times the
    total flux X·(V + q) is at least the applied flux X_feed·(overflow rate + q).
    """

    concentration: Floats
    flux: Floats
    feed: int
    """The feed's place in `concentration`, as `grid_through` gives it."""
    derating: float = 1.0

    def limit(self, underflow_rates: Floats) -> Limit:
        """The limit at each underflow rate."""
        thicker, feed = self.concentration[self.feed :], self.concentration[self.feed]
        total = self.flux[self.feed :] + underflow_rates[:, np.newaxis] * thicker
        lowest, flux = total.argmin(axis=1), total.min(axis=1)
        overflow_rate = np.maximum(self.derating * flux / feed - underflow_rates, 0.0)
        return Limit(flux, thicker[lowest], lowest == 0, overflow_rate)

    def underflow_rates(self, overflow_rate: float) -> tuple[float, float]:
        """The least and the most underflow rate that hold this. If none does, the least is more.

        There is a most because the underflow adds to the load in full, but to the flux derated.
        """
        feed = self.concentration[self.feed]
        gain = self.derating * self.concentration[self.feed :] - feed
        lack = overflow_rate * feed - self.derating * self.flux[self.feed :]
        helps, harms = gain > 0.0, gain < 0.0
        if np.any(lack[~helps] > 0.0):
            return np.inf, 0.0
        return (
            float(np.max(lack[helps] / gain[helps], initial=0.0)),
            float(np.min(lack[harms] / gain[harms], initial=np.inf)),
        )

    def highest_feed(self, overflow_rate: float, underflow_rate: float) -> float:
        """The thickest feed that the tank holds at these rates, or 0 if it holds none."""
        total = self.flux + underflow_rate * self.concentration
        limiting = np.minimum.accumulate(total[::-1])[::-1]
        spare = self.derating * limiting / self.concentration - overflow_rate - underflow_rate
        first = int(np.argmax(spare < 0.0))
        if first == 0:
            return 0.0 if spare[0] < 0.0 else float(self.concentration[-1])
        below, above = self.concentration[first - 1 : first + 1]
        return float(below + (above - below) * spare[first - 1] / (spare[first - 1] - spare[first]))

    @property
    def useful_underflow_rate(self) -> float:
        """The underflow rate past which thickening no longer limits, so that more gains nothing."""
        falls = self.flux[self.feed] - self.flux[self.feed + 1 :]
        spans = self.concentration[self.feed + 1 :] - self.concentration[self.feed]
        return float(np.max(falls / spans, initial=0.0))


def grid_through(feed: float) -> tuple[Floats, int]:
    """Concentrations for a `FluxCurve`, and the place of `feed` among them."""
    place = min(int(np.searchsorted(_GRID, feed)), _GRID.size - 1)
    grid = _GRID.copy()
    grid[place] = feed
    return grid, place
