"""The settling laws as tables that a kernel can read.

Every table is a broken line through the same `NODES`, which run from 0 to 16,384 g/L with 128 in
each doubling. The leading bits of a float then name its segment, so a look-up needs no search,
logarithm or division.
"""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.compression import Compression, effective_stress
from kynch.science.hindered import HinderedLaw
from kynch.science.kernels import inlined

_OFFSET = 2.0**-10  # Added before the bits are read, so that the first segment starts at zero.
_DOUBLINGS = 24
_SEGMENT_BITS = 7
_SHIFT = 52 - _SEGMENT_BITS
_FIRST = int(np.float64(_OFFSET).view(np.int64)) >> _SHIFT
_LAST = (_DOUBLINGS << _SEGMENT_BITS) - 1

NODES: Floats = ((_FIRST + np.arange(_LAST + 2)) << _SHIFT).view(np.float64) - _OFFSET
_WIDTHS = np.diff(NODES)

# Clear water that emptied for ever would sink into subnormal numbers, which are slow.
_TRACE = 1e-20
STANDSTILL = 1e-12  # m/h. A law that ends below this has underflowed, and has no corner.


class FluxTable(NamedTuple):
    """A hindered law, tabulated against the concentration in excess of `origin`.

    The flux C·V(C) is `rising` + `falling`: the sums of its upward and of its downward slopes, as
    Engquist and Osher (1981) split it. `steepest` is max |f′| in m/h, the fastest wave.
    """

    origin: float
    velocity: Floats
    rising: Floats
    falling: Floats
    steepest: float


def tabulate_flux(law: HinderedLaw, feed: float = 0.0) -> FluxTable:
    """Tabulate `law`, where `feed` is the concentration that the non-settleable share is of."""
    origin = _origin(law, feed)
    concentration = NODES + origin
    velocity = law.velocity(concentration, feed)
    gains = np.diff(concentration * velocity)
    return FluxTable(
        origin=origin or _TRACE,
        velocity=broken_line(velocity),
        rising=broken_line(np.cumulative_sum(np.maximum(gains, 0.0), include_initial=True)),
        falling=broken_line(np.cumulative_sum(np.minimum(gains, 0.0), include_initial=True)),
        steepest=float(np.max(np.abs(gains) / _WIDTHS)),
    )


def _origin(law: HinderedLaw, feed: float) -> float:
    """The concentration at the first node, which puts the law's most telling corner on a node.

    That is where Takács's sludge starts to settle, or where Renko's stops. Rounding off the latter
    would thicken the final bed by as much as a segment is wide.
    """
    velocity = law.velocity(NODES, feed)
    last = int(np.flatnonzero(velocity).max(initial=0))
    if velocity[0] > 0.0 or last + 1 == NODES.size or velocity[last - 1] < STANDSTILL:
        return law.nonsettleable_fraction * feed
    closer = np.linspace(NODES[last], NODES[last + 1], 1000)
    return float(closer[np.argmax(law.velocity(closer, feed) == 0.0)] - closer[-1])


def tabulate_load(compression: Compression | None) -> Floats:
    """K·σ, the solids in kg/m² that the network carries, against the excess over Cc."""
    if compression is None:
        return broken_line(np.zeros_like(NODES))
    stress = effective_stress(NODES, alpha=compression.alpha, beta=compression.beta)
    return broken_line(compression.stress_coefficient * stress)


def broken_line(values: Floats) -> Floats:
    """The intercept and slope of each segment of the line through `values` at `NODES`."""
    line = np.empty((_WIDTHS.size, 2))
    line[:, 1] = slopes = (values[1:] - values[:-1]) / _WIDTHS
    line[:, 0] = values[:-1] - slopes * NODES[:-1]
    return line


@inlined
def segment_of(value: float) -> int:
    """The row of a broken line that holds `value`. Beyond either end it is the nearest row."""
    bits = np.float64(value + _OFFSET).view(np.int64)
    return max(0, min(int(bits >> _SHIFT) - _FIRST, _LAST))


@inlined
def read(line: Floats, value: float) -> float:
    """A broken line's height at `value`, which must not be negative."""
    row = np.uint64(segment_of(value))
    return float(line[row, 0] + line[row, 1] * value)


@inlined
def read_slope(line: Floats, value: float) -> float:
    """A broken line's slope at `value`."""
    return float(line[np.uint64(segment_of(value)), 1])


@inlined
def settleable(table: FluxTable, concentration: float) -> float:
    """The value at which the lines of `table` are read for `concentration`."""
    return max(concentration - table.origin, 0.0)


@inlined
def velocity_at(table: FluxTable, concentration: float) -> float:
    """The hindered settling velocity in m/h."""
    return read(table.velocity, settleable(table, concentration))
