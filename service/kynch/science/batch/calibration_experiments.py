"""What a batch calibration is fitted to: heights over time, whichever way they were measured."""

from dataclasses import dataclass, replace

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column, layer_depths
from kynch.science.batch.inverse_lines import Profiles, isomass_heights
from kynch.science.batch.mass import SMOOTH_TOLERANCE, MassSolver
from kynch.science.errors import FitError
from kynch.science.zone_velocity import straight_stretch

BLANKET = np.zeros(1)
ISOMASS_SHARES = np.linspace(0.05, 0.95, 10)
PLAIN_SOFTNESSES = (1.0, 2.0, 1000.0)

_LEAST_FALL = 0.02
_FASTEST = 100.0
_FINE_LAYERS = 200


@dataclass(frozen=True)
class Experiment:
    """One batch test. `heights[t, k]` m has `shares[k]` of the sludge above it at `times[t]` h.

    A blanket curve is the one line with nothing above it. Other lines are simulated on `layers`.
    """

    concentration: float
    column_height: float
    times: Floats
    shares: Floats
    heights: Floats
    layers: int = 0

    @classmethod
    def of_curve(
        cls, concentration: float, column_height: float, times: Floats, heights: Floats
    ) -> "Experiment":
        return cls(concentration, column_height, times, BLANKET, heights[:, None])

    @classmethod
    def of_profiles(cls, concentration: float, profiles: Profiles) -> "Experiment":
        """Profiles are fitted through their isomass lines.

        Those move smoothly with the parameters, where the concentration at one depth jumps as a
        front passes, and they do not depend on the detector's gain.
        """
        heights = isomass_heights(profiles, ISOMASS_SHARES)
        # Coarse layers blur the lines, so the simulated ones are blurred alike where they can be.
        count = profiles.depths.size
        even = np.allclose(profiles.depths, layer_depths(profiles.height, count), rtol=0.01)
        layers = min(count, _FINE_LAYERS) if even else _FINE_LAYERS
        return cls(concentration, profiles.height, profiles.times, ISOMASS_SHARES, heights, layers)

    def thinned(self, count: int) -> "Experiment":
        """About `count` of the readings, spread over both the fall and the time."""
        if self.times.size <= count:
            return self
        path = -np.minimum.accumulate(self.heights[:, 0]) / self.column_height
        path += 0.5 * self.times / self.times[-1]
        kept = np.unique(np.searchsorted(path, np.linspace(path[0], path[-1], count)))
        return replace(self, times=self.times[kept], heights=self.heights[kept])

    def simulate(self, column: Column, clock: Floats, cells: int) -> Floats:
        """The model's counterpart of `heights`, when the sludge has settled for `clock` h."""
        return self.solved_by(MassSolver(column, clock, newton_tolerance=SMOOTH_TOLERANCE), cells)

    def solved_by(self, solver: MassSolver, cells: int) -> Floats:
        """The same, from a solver that is set up."""
        run, column, clock = solver.settle(cells, self.layers), solver.column, solver.times
        if self.layers == 0:
            return run.blanket_heights[:, None]
        depths = layer_depths(column.height, self.layers)
        return isomass_heights(Profiles(column.height, clock, depths, run.profiles), self.shares)

    @property
    def starting_height(self) -> float:
        """Where the top line stands before the sludge moves."""
        return self.column_height * (1.0 - float(self.shares[0]))

    @property
    def final_concentration(self) -> float:
        """The mean concentration under the top line at the end."""
        lowest = max(float(np.median(self.heights[-3:, 0])), 0.01 * self.starting_height)
        return self.concentration * self.starting_height / lowest

    def zone_settling(self) -> tuple[float, float]:
        """A first reading of the zone velocity in m/h and of the induction lag in h."""
        later = self.times > 0.0
        times = np.append(0.0, self.times[later])
        heights = np.append(self.starting_height, self.heights[later, 0])
        fallen = heights[0] - heights
        if np.median(fallen[-3:]) < _LEAST_FALL * heights[0]:
            raise FitError(
                f"The test at {self.concentration:g} g/L hardly settles. Check its column height, "
                "or leave it out."
            )
        try:
            stretch = straight_stretch(times, heights)
        except FitError:
            under_way = fallen > 0.1 * np.median(fallen[-3:])
            velocity, lag = float(np.max(fallen[under_way] / times[under_way])), 0.0
        else:
            velocity, lag = stretch.velocity, stretch.lag
        if velocity > _FASTEST:
            raise FitError(
                f"The test at {self.concentration:g} g/L falls at {velocity:.3g} m/h, which no "
                "sludge does. Are its times in minutes?"
            )
        return velocity, lag


def settling_time(times: Floats, lag: float, softness: float) -> Floats:
    """The clock of a sludge that takes a while to recover from mixing, and ends `lag` behind.

    A `softness` of 1 is a standstill and then full speed, 2 is an even acceleration, and a
    large one is a first-order recovery. A negative lag is a watch that was started late.
    """
    if lag == 0.0:
        return times
    still_to_lose = np.maximum(1.0 - times / (softness * abs(lag)), 0.0) ** softness
    # Rounding must not turn the clock back during a standstill.
    return np.maximum.accumulate(np.maximum(times - lag * (1.0 - still_to_lose), 0.0))
