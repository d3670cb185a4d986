"""What a batch solver is asked, and what it answers."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.compression import Compression
from kynch.science.hindered import HinderedLaw
from kynch.science.kernels import allocation_free

NEVER_REACHED = 1e9


@dataclass(frozen=True)
class Column:
    """A closed column, `height` m tall, evenly filled at `concentration` g/L."""

    height: float
    concentration: float
    hindered: HinderedLaw
    compression: Compression | None = None

    def critical(self, times: Floats) -> Floats:
        """Cc at `times`. Without compression no concentration reaches it."""
        if self.compression is None:
            return np.full_like(times, NEVER_REACHED, dtype=np.float64)
        return self.compression.critical.at(times, self.concentration)


@dataclass(frozen=True)
class BatchRun:
    """A column's state at each of `times`, in h.

    `profiles[t, i]` is the mean concentration of the layer centred at `depths[i]`. The layers are
    equally thick. `mass_error` is relative. `error_estimate` is the solver's own estimate of its
    worst blanket height, in m, where it makes one.
    """

    times: Floats
    blanket_heights: Floats
    depths: Floats
    profiles: Floats
    method: str
    steps: int
    mass_error: float
    error_estimate: float | None = None
    warnings: tuple[str, ...] = ()


class Settling(NamedTuple):
    """One run at one resolution, with no check of its error.

    `profiles` has no columns unless layers were asked for. `probe_heights` are the blanket heights
    at further times, by which two runs can be compared along the whole curve.
    """

    blanket_heights: Floats
    profiles: Floats
    steps: int
    probe_heights: Floats


def layer_depths(height: float, layers: int) -> Floats:
    """The centres of `layers` equal layers, from the top down."""
    return _centres(layers) * (height / layers)


@lru_cache(maxsize=8)
def _centres(layers: int) -> Floats:
    return np.arange(0.5, layers, dtype=np.float64)


def blanket_heights(column: Column, profiles: Floats) -> Floats:
    """Where each profile first reaches half the initial concentration, coming from the top."""
    threshold = column.concentration / 2
    rows = np.arange(len(profiles))
    first = np.argmax(profiles >= threshold, axis=1)
    below, above = profiles[rows, first], profiles[rows, first - 1]
    overshoot = np.divide(
        below - threshold, below - above, out=np.full(rows.size, 0.5), where=first > 0
    )
    heights: Floats = column.height * (1.0 - (first + 0.5 - overshoot) / profiles.shape[1])
    return heights


def mass_error(column: Column, profiles: Floats) -> float:
    """The largest relative gain or loss of solids in any of `profiles`."""
    return _mass_error(profiles, float(column.concentration))


@allocation_free
def _mass_error(profiles: Floats, concentration: float) -> float:
    total, worst = concentration * profiles.shape[1], 0.0
    for row in range(profiles.shape[0]):
        held = 0.0
        for layer in range(profiles.shape[1]):
            held += profiles[row, layer]
        worst = max(worst, abs(held - total)) if np.isfinite(held) else np.inf
    return float(worst / total)
