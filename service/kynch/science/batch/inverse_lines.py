"""Lines that are read straight off measured concentration profiles (De Clercq et al. 2008)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.errors import FitError

PAPER_GRADIENT = 200.0
"""In g/L/m. Below it, a profile has left the jump at the blanket."""

_GRADIENT_SPAN = 0.005
_BLANKET_BLUR = 0.02


@dataclass(frozen=True)
class Profiles:
    """`values[t, i]` g/L at `times[t]` h and `depths[i]` m, in a column `height` m tall.

    Each value stands for the layer that reaches halfway to its neighbours.
    """

    height: float
    times: Floats
    depths: Floats
    values: Floats

    @cached_property
    def edges(self) -> Floats:
        return np.concatenate([[0.0], (self.depths[1:] + self.depths[:-1]) / 2, [self.height]])

    @cached_property
    def mean_concentrations(self) -> Floats:
        return np.asarray(self.values @ np.diff(self.edges) / self.height)

    @cached_property
    def blanket_layers(self) -> Integers:
        """The first layer of sludge in each profile, which holds half the mean concentration.

        It is found from the running shortfall against that half, so stray solids or a spike in
        the clear water are passed over.
        """
        if not np.all(self.mean_concentrations > 0.0):
            raise FitError("A profile holds no solids. Leave it out.")
        excess = np.sign(self.values - self.mean_concentrations[:, None] / 2)
        return np.asarray(np.argmin(np.cumsum(excess, axis=1) - excess, axis=1), dtype=np.int64)

    @cached_property
    def mass_above(self) -> Floats:
        """The sludge above each of `edges` in kg/m², without what is read in the clear water."""
        top = self.edges[np.maximum(self.blanket_layers - 1, 0)] - _BLANKET_BLUR * self.height
        in_sludge = self.edges[1:] > top[:, None]
        layers = np.maximum(self.values, 0.0) * np.diff(self.edges) * in_sludge
        return np.pad(np.cumsum(layers, axis=1), ((0, 0), (1, 0)))

    def at_heights(self, heights: Floats) -> Floats:
        """The concentration at one row of `heights` for each time."""
        rows = zip(self.height - heights, self.values, strict=True)
        return np.array([np.interp(depths, self.depths, values) for depths, values in rows])


def isomass_heights(profiles: Profiles, shares: Floats) -> Floats:
    """`[t, k]`: the height in m above which `shares[k]` of the sludge lies."""
    depths = [np.interp(shares * mass[-1], mass, profiles.edges) for mass in profiles.mass_above]
    return profiles.height - np.array(depths, dtype=np.float64)


def isoconcentration_heights(profiles: Profiles, levels: Floats) -> Floats:
    """`[t, k]`: the height in m at which `levels[k]` g/L is reached, or NaN where it is not.

    Concentration rises with depth, so sorting a profile changes only its noise.
    """
    heights = np.empty((profiles.times.size, levels.size))
    for row, values in enumerate(profiles.values):
        rising = np.sort(values)
        depths = np.interp(levels, rising, profiles.depths, left=0.0, right=np.nan)
        heights[row] = profiles.height - depths
    return heights


def measured_blanket(profiles: Profiles) -> Floats:
    """The height in m at which half the mean concentration is reached."""
    level = profiles.mean_concentrations.min(keepdims=True) / 2
    return isoconcentration_heights(profiles, level)[:, 0]


def critical_by_gradient(
    profiles: Profiles, gradient: float = PAPER_GRADIENT
) -> tuple[Floats, Floats]:
    """Cc in g/L for each profile, and the height in m at which it is read. Section 6.2.

    That is the first place under the blanket where the gradient is below `gradient` g/L/m. Kynch
    takes the gradient over at least 5 mm, and Cc as the median of the next three readings.
    """
    depths, last = profiles.depths, profiles.depths.size - 1
    ahead = np.searchsorted(depths, depths[:-1] + 0.999 * _GRADIENT_SPAN).clip(max=last)
    rise = profiles.values[:, ahead] - profiles.values[:, :-1]
    gentle = np.pad(rise < gradient * (depths[ahead] - depths[:-1]), ((0, 0), (0, 1)))
    gentle[:, last] = True
    # The first layer of sludge may be partly clear water.
    under_blanket = np.arange(last + 1) > profiles.blanket_layers.clip(max=last - 1)[:, None]
    first = np.argmax(gentle & under_blanket, axis=1)
    nearby = (first[:, None] + np.arange(3)).clip(max=last)
    critical = np.median(np.take_along_axis(profiles.values, nearby, axis=1), axis=1)
    return critical, profiles.height - depths[first]
