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


@dataclass(frozen=True)
class Limit:
    """For each case, the least total flux in kg/m²/h, and the concentration that has it."""

    flux: Floats
    concentration: Floats
    by_clarification: Booleans
    overflow_rate: Floats
    """The largest inflow per area, in m/h, that the flux can carry."""


def limiting_flux(velocity: Velocity, feed: Floats, underflow_rate: float) -> Limit:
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
