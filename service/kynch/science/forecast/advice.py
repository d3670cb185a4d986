"""What to do in a storm: the best return flow, and the largest inflow that can be held."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from kynch.science.arrays import Booleans, Floats
from kynch.science.forecast.outlook import Line, find_band, likeliest
from kynch.science.forecast.tank_model import MOST_LOADING, Flows

_RETURN_SHARES = np.linspace(0.1, 1.0, 10)
_REFINEMENTS = np.array([0.0, -0.025, 0.025, -0.05, 0.05])
# Among return flows under which the peak is the same, as when the blanket only falls or the tank
# spills whatever is done, the mean height and the sludge that is lost decide.
_MEAN_WEIGHT = 0.05
_METRES_PER_G_L_LOST = 1.0
_INFLOW_TOLERANCE = 0.004
_SAFER_SHARES = (0.7, 1.0, 0.45)


class Holding(NamedTuple):
    """The largest inflow that can be held, and the return flow that it needs."""

    inflow: float
    underflow: float


@dataclass(frozen=True)
class Storm:
    """A line, and the flows that each member expects. `raining` marks the storm's periods."""

    line: Line
    flows: list[Flows]
    raining: Booleans
    most_underflow: float

    def best_underflow(self, inflow: float | None = None) -> float:
        """The steady return flow under which the fullest tank stays lowest."""
        [flows] = self._with(inflow, None, self.flows[:1])

        def harm(share: float) -> float:
            tried = replace(flows, underflow=np.full_like(flows.times, share * self.most_underflow))
            tanks = zip(
                self.line.tanks, self.line.readings(tried), self.line.runs(tried), strict=True
            )
            return max(
                float(readings.max() - tank.limit + _MEAN_WEIGHT * readings.mean())
                + _METRES_PER_G_L_LOST * float(run.effluent.mean())
                for tank, readings, run in tanks
            )

        near = min(_RETURN_SHARES, key=harm) + _REFINEMENTS
        return self.most_underflow * float(min(near[near <= 1.0], key=harm))

    def readings(self, underflow: float, inflow: float | None = None) -> Floats:
        """[tank, member, time], at this return flow and with `inflow` in place of the storm's."""
        return self.line.ensemble(self._with(inflow, underflow, self.flows))

    def largest_inflows(self) -> tuple[Holding, Holding]:
        """Those at which no likeliest blanket, and no band, reaches its limit during the storm."""
        storm = self._until_its_end()
        times, tanks = storm.flows[0].times, self.line.tanks

        def middle(_: int, readings: Floats) -> Floats:
            return likeliest(readings)

        def top(k: int, readings: Floats) -> Floats:
            return find_band(tanks[k], times, readings).upper

        most = storm._improve(Holding(0.0, self.most_underflow), storm.best_underflow(), middle)
        most = storm._improve(most, storm.best_underflow(most.inflow), middle)
        # The members at the band's top are those whose inlet overloads, and they want less return.
        safe = Holding(0.0, most.underflow)
        for share in _SAFER_SHARES:
            safe = storm._improve(safe, share * most.underflow, top)
        return max(most, safe), safe

    def _improve(
        self, best: Holding, underflow: float, height: Callable[[int, Floats], Floats]
    ) -> Holding:
        """What `underflow` holds, if that is more than the `best` so far."""

        @cache
        def excess(inflow: float) -> float:
            return max(
                float(height(k, readings).max()) - self.line.tanks[k].limit + 1e-9
                for k, readings in enumerate(self.readings(underflow, inflow))
            )

        ceiling = MOST_LOADING * min(
            tank.state.area / tank.inflow_share for tank in self.line.tanks
        )
        low, high = best.inflow, min(max(1.25 * best.inflow, ceiling / 16.0), ceiling)
        if excess(low) >= 0.0:
            return best
        while excess(high) < 0.0:
            if high >= ceiling:
                return Holding(ceiling, underflow)
            low, high = high, min(2.0 * high, ceiling)
        inflow = optimize.brentq(excess, low, high, xtol=1e-5 * ceiling, rtol=_INFLOW_TOLERANCE)
        return Holding(float(inflow), underflow)

    def _until_its_end(self) -> "Storm":
        kept = slice(np.flatnonzero(self.raining)[-1] + 2)
        flows = [each.at(kept) for each in self.flows]
        return replace(self, flows=flows, raining=self.raining[kept])

    def _with(
        self, inflow: float | None, underflow: float | None, flows: list[Flows]
    ) -> list[Flows]:
        if inflow is not None:
            flows = [replace(f, inflow=np.where(self.raining, inflow, f.inflow)) for f in flows]
        if underflow is not None:
            flows = [replace(f, underflow=np.full_like(f.times, underflow)) for f in flows]
        return flows
