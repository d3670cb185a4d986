"""The loop, in which sludge moves between the aeration tank and all of its clarifiers.

The aeration tank is stirred, and its growth and wasting are taken to cancel, so its concentration X
follows volume·dX/dt = Σ (underflow·X_under − flow·X), where each flow includes the return flow.
"""

from collections.abc import Sequence

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.problem import Clarifier, Feed

# The clarifiers' feed is held while this share of the aeration tank passes through them, at most.
_EXCHANGED = 0.02
_THICKEST = 300.0  # g/L. No sludge that can be pumped comes near it.


def thickest_mlss(
    clarifiers: Sequence[Clarifier], states: Sequence[Floats], volume: float
) -> float:
    """What the aeration tank would hold, in g/L, if all the sludge of `states` came back to it."""
    stored = sum(
        each.tank.area * each.thickness * float(state.sum())
        for each, state in zip(clarifiers, states, strict=True)
    )
    return min(float(clarifiers[0].feed.concentration[0]) + stored / volume, _THICKEST)


def count_exchanges(feeds: Sequence[Feed], volume: float, times: Floats) -> Floats:
    """Into how many equal parts each span between `times` must be cut. No feed changes within."""
    flow: Floats = np.sum([feed.flow[feed.entries_at(times[:-1])] for feed in feeds], axis=0)
    return np.maximum(np.ceil(np.diff(times) * flow / (_EXCHANGED * volume)), 1.0)


def exchange_times(feeds: Sequence[Feed], volume: float, times: Floats) -> Floats:
    """`times`, and those between them at which the aeration tank's balance is drawn."""
    reached = np.cumulative_sum(count_exchanges(feeds, volume, times), include_initial=True)
    return np.unique(np.interp(np.arange(reached[-1] + 1.0), reached, times))
