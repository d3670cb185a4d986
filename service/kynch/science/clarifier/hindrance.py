"""The hindered law as a clarifier's kernels read it, with its corners in their places."""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flux_table import NODES, STANDSTILL, broken_line
from kynch.science.hindered import HinderedLaw

# Godunov's flux is an extreme of the flux between two layers. It is sought at their concentrations,
# at the law's corners, and at these samples. There are 8 in each doubling, and 32 from 2 g/L up,
# where the trough of the flux limits the whole tank.
SAMPLED = np.flatnonzero(np.arange(NODES.size) % np.where(NODES < 2.0, 16, 4) == 0)
SAMPLES = NODES[SAMPLED]
_SAMPLE_WIDTHS = np.diff(SAMPLES)


class Hindrance(NamedTuple):
    """`line` is to be clipped at zero, which puts `corners` between its nodes.

    Those are where hindrance begins, and where Renko's sludge starts and stops settling. His stop
    is the limiting concentration of flux theory, so rounding it off would overstate capacity.
    """

    at_nodes: Floats
    line: Floats
    corners: Floats


def tabulate_hindrance(law: HinderedLaw, *, scaled_to_one: bool) -> Hindrance:
    values = _scaled_to_one(law.velocity(NODES)) if scaled_to_one else law.velocity(NODES)
    line, corners = broken_line(values), [0.0]
    lower, upper = values[:-1], values[1:]
    for segment in np.flatnonzero((lower * upper == 0.0) & (lower + upper > STANDSTILL)):
        moving, still = (segment, segment + 1) if lower[segment] else (segment + 1, segment)
        closer = np.linspace(NODES[moving], NODES[still], 1000)
        corner = closer[np.argmax(law.velocity(closer) == 0.0)]
        slope = values[moving] / (NODES[moving] - corner)
        line[segment] = -slope * corner, slope
        corners.append(corner)
    return Hindrance(values, line, np.unique(corners))


def chords_between_samples(at_nodes: Floats) -> Floats:
    """The slopes of X·H(X), and of H(X), from each of `SAMPLES` to the next."""
    sampled = at_nodes[SAMPLED]
    both = np.array([SAMPLES * sampled, sampled])
    chords: Floats = (both[:, 1:] - both[:, :-1]) / _SAMPLE_WIDTHS
    return chords


def _scaled_to_one(velocity: Floats) -> Floats:
    """H, with H(0) = 1.

    Takács's and Renko's laws rise at first, to mimic the slow particles that classes describe
    outright, so Kynch holds them at their peak up to that peak.
    """
    falling = np.maximum.accumulate(velocity[::-1])[::-1]
    return falling / falling[0] if falling[0] > 0.0 else falling
