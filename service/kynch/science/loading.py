"""What several tanks can take of one sludge, when that sludge is known only to within a band.

Flows are in m³/h, areas in m² and concentrations in g/L. The plant fails with its first tank.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flux_theory import FluxCurve, Limit, Velocity, grid_through

# An advised value lies this far on the safe side, well clear of the grid's own error.
_MARGIN = 1e-3
_TRIED_UNDERFLOWS = 60


@dataclass(frozen=True)
class Tanks:
    """The tanks in service. `shares` are their parts of the inflow, and add up to one."""

    areas: Floats
    shares: Floats
    underflows: Floats

    @cached_property
    def underflow_rates(self) -> Floats:
        return self.underflows / self.areas

    @cached_property
    def effective_areas(self) -> Floats:
        """The plant's inflow over each tank's overflow rate."""
        return self.areas / self.shares

    def capacity(self, limit: Limit) -> float:
        return float(np.min(self.effective_areas * limit.overflow_rate))


@dataclass(frozen=True)
class UnderflowAdvice:
    """Return flows of all tanks together, shared like the inflow. None where there is none."""

    least: float | None
    """At which the capacity reaches the inflow."""
    recommended: float | None
    is_safe: bool


class Loading:
    def __init__(
        self,
        velocity: Velocity,
        band: Callable[[Floats], tuple[Floats, Floats]],
        feed: float,
        tanks: Tanks,
        derating: float,
    ) -> None:
        grid, place = grid_through(feed)
        self._median, lower, upper = (
            FluxCurve(grid, grid * each, place) for each in (velocity(grid), *band(grid))
        )
        self._cautious = lower, FluxCurve(grid, self._median.flux, place, derating)
        self.tanks = tanks
        self.limit, self.lower, self.derated, self.upper = (
            curve.limit(tanks.underflow_rates) for curve in (self._median, *self._cautious, upper)
        )

    @property
    def safe_overflow_rates(self) -> Floats:
        return np.minimum(self.lower.overflow_rate, self.derated.overflow_rate)

    @property
    def safe_inflow(self) -> float:
        return min(self.tanks.capacity(self.lower), self.tanks.capacity(self.derated))

    @property
    def first_to_fail(self) -> int:
        return int(np.argmin(self.tanks.effective_areas * self.limit.overflow_rate))

    def highest_safe_feed(self, inflow: float) -> float:
        return (1.0 - _MARGIN) * self._highest_feed(self._cautious, inflow)

    def overloading_feed(self, inflow: float) -> float:
        return self._highest_feed([self._median], inflow)

    def advise_underflow(self, inflow: float, most: float | None) -> UnderflowAdvice:
        """The least return flow up to `most` that makes `inflow` safe, or else the safest."""
        area = float(self.tanks.effective_areas.min())
        rate, pumps = inflow / area, np.inf if most is None else most / area
        least, _ = self._median.underflow_rates(rate)
        if least == np.inf or least > pumps:
            return UnderflowAdvice(None, None, is_safe=False)
        lows, highs = zip(*(curve.underflow_rates(rate) for curve in self._cautious), strict=True)
        if max(lows) <= (highest := min(*highs, pumps)):
            safe = min((1.0 + _MARGIN) * max(lows), highest)
            return UnderflowAdvice(area * least, area * safe, is_safe=True)
        useful = max(curve.useful_underflow_rate for curve in self._cautious)
        ends = np.minimum([(1.0 + _MARGIN) * least, max(useful, (1.0 + _MARGIN) * least)], pumps)
        tried = np.linspace(ends[0], ends[1], _TRIED_UNDERFLOWS)
        held = np.minimum(*(curve.limit(tried).overflow_rate for curve in self._cautious))
        # Of flows that are equally safe, the highest leaves the most capacity.
        safest = tried[held >= (1.0 - _MARGIN) * held.max()][-1]
        return UnderflowAdvice(area * least, area * float(safest), is_safe=False)

    def _highest_feed(self, curves: Sequence[FluxCurve], inflow: float) -> float:
        rates = set(
            zip(inflow / self.tanks.effective_areas, self.tanks.underflow_rates, strict=True)
        )
        return min(curve.highest_feed(*pair) for curve in curves for pair in rates)
