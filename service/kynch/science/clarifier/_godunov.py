"""The flux of `settling` for a sludge without classes. Only kernels may call what is here.

Godunov's flux between two layers is that of one of them, unless the flux curve turns between the
two. The turns move with the feed and not with each step, so they are found once and listed.
"""

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.clarifier.faces import hindrance_at
from kynch.science.clarifier.hindrance import SAMPLES
from kynch.science.clarifier.layers import Layers
from kynch.science.flux_table import segment_of
from kynch.science.kernels import inner, inner_inlined

MOST_TURNS = 2 * SAMPLES.size
_CHORDS_AT_ONCE = 64


@inner
def find_turns(layers: Layers, onset: float, bulk: float, turns: Floats) -> None:
    """List each corner and turn of the flux curve, with the flux there. A NaN ends the list."""
    found = 0
    for corner in layers.corners:
        turns[found, 0] = onset + corner
        found += onset + corner > 0.0
    rising = bulk + layers.chords[0, 0] + onset * layers.chords[1, 0] > 0.0
    for first in range(0, SAMPLES.size - 1, _CHORDS_AT_ONCE):
        own, shifted = layers.chords[0, first : first + _CHORDS_AT_ONCE], layers.chords[1, first:]
        risers = 0  # Counting them all at once shows whether these chords need a closer look.
        for k in range(own.size):
            risers += bulk + own[k] + onset * shifted[k] > 0.0
        for k in range(0 if risers == rising * own.size else own.size):
            if (bulk + own[k] + onset * shifted[k] > 0.0) != rising:
                turns[found, 0] = onset + SAMPLES[first + k]
                found, rising = found + 1, not rising
    for k in range(found):
        turns[k, 1] = turns[k, 0] * (bulk + hindrance_at(layers.hindrance, turns[k, 0], onset))
    turns[found, 0] = np.nan


@inner_inlined
def settle_zone(
    hindrance: Floats,
    onset: float,
    bulk: float,
    turns: Floats,
    solids: Floats,
    velocity: Floats,
    flux: Floats,
    rows: Integers,
) -> None:
    """Fill the `velocity` of each of `solids`, and the `flux` between each and the next.

    That is the curve's least value between the two if the lower is the thicker, or else its
    greatest. The loops are apart so that the first and the third take several layers at once.
    """
    for j in range(solids.size):
        velocity[j] = settleable = max(solids[j] - onset, 0.0)
        rows[j] = segment_of(settleable)
    crossings, crossed = rows, 0  # Each row is read before its place is needed for a crossing.
    low, high = np.inf, -np.inf
    for j in range(solids.size):
        row = np.uint64(rows[j])
        velocity[j] = max(hindrance[row, 0] + hindrance[row, 1] * velocity[j], 0.0)
        if not low <= solids[j] <= high:
            low, high = _nearest_turns(turns, solids[j])
            crossings[crossed] = j - 1
            crossed += 1
    for face in range(solids.size - 1):
        above, below = solids[face], solids[face + 1]
        upper, lower = above * (bulk + velocity[face]), below * (bulk + velocity[face + 1])
        flux[face] = upper if (upper < lower) == (above <= below) else lower
    for k in range(1, crossed):
        face = crossings[k]
        flux[face] = _past_turns(turns, solids[face], solids[face + 1], flux[face])


@inner_inlined
def _nearest_turns(turns: Floats, solids: float) -> tuple[float, float]:
    low, high, k = -np.inf, np.inf, 0
    while not np.isnan(turns[k, 0]):
        turn, k = turns[k, 0], k + 1
        low, high = (max(low, turn), high) if turn <= solids else (low, min(high, turn))
    return low, high


@inner_inlined
def _past_turns(turns: Floats, above: float, below: float, flux: float) -> float:
    k = 0
    while not np.isnan(turns[k, 0]):
        turn, there, k = turns[k, 0], turns[k, 1], k + 1
        if min(above, below) <= turn <= max(above, below):
            flux = min(flux, there) if above < below else max(flux, there)
    return flux
