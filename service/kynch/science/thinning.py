"""Thinning a long series so that a plot of it still shows every peak."""

import numpy as np

from kynch.science.arrays import Floats, Integers


def extremes(groups: Integers, values: Floats) -> tuple[Integers, Integers, Integers]:
    """For each group: the index of its lowest value, that of its highest, and its size."""
    order = np.lexsort((values, groups))
    ordered = groups[order]
    bounds = np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1], [True])))
    return order[bounds[:-1]], order[bounds[1:] - 1], bounds[1:] - bounds[:-1]


def thin(times: Integers, values: Floats, points: int) -> Integers:
    """Indices of at most `points` values, in order of time.

    They are the first, the last, and the lowest and highest of each equal stretch of time.
    """
    kept = np.arange(times.size)
    if times.size > points:
        width = np.ptp(times) // (points // 2 - 1) + 1
        lowest, highest, _ = extremes((times - times.min()) // width, values)
        kept = np.unique(np.concatenate([lowest, highest, [times.argmin(), times.argmax()]]))
    return kept[np.argsort(times[kept], kind="stable")]
