"""Telling a sensor's faults from what it measures. Each function marks the readings at fault."""

from itertools import pairwise

import numpy as np

from kynch.science.arrays import Booleans, Floats, Integers

_FROZEN_HOURS = 1.5
_FROZEN_READINGS = 6
_FROZEN_TIMES_USUAL = 5.0

_BRIEF_HOURS = 0.75
_EXCURSION_HOURS = 6.0
_NEIGHBOUR_HOURS = 2.0
_LONE_TIMES_USUAL = 8.0


def find_frozen(times: Floats, values: Floats) -> Booleans:
    """Repeats of a value that stands far longer than this sensor's values usually do.

    A coarse sensor stands still for hours when all is well, so no one duration would serve.
    """
    firsts, lasts = _stretches(np.diff(values) != 0.0)
    hours = times[np.minimum(lasts + 1, times.size - 1)] - times[firsts]
    others = np.sort(hours)[:-1]
    usual = float(np.quantile(others, 0.9)) if others.size else 0.0
    long = hours >= max(_FROZEN_HOURS, _FROZEN_TIMES_USUAL * usual)
    frozen = np.repeat(long & (lasts - firsts + 1 >= _FROZEN_READINGS), lasts - firsts + 1)
    frozen[firsts] = False
    return frozen


def find_false_zeros(values: Floats, zero: float, jump: float) -> Booleans:
    """Readings up to `zero` that came by a `jump`. Those that were sunk to gradually are real."""
    low = values <= zero
    firsts, lasts = _stretches(np.diff(low))
    neighbours = np.where(firsts > 0, firsts - 1, np.minimum(lasts + 1, values.size - 1))
    return np.repeat(low[firsts] & (values[neighbours] > jump), lasts - firsts + 1)


def find_spikes(times: Floats, values: Floats, jump: float, rate: float) -> Booleans:
    """Readings that leave the rest by more than `jump`, and `rate` for each hour between them.

    A new level is believed once it has held for 45 minutes, unless it jumps back within hours.
    """

    def apart(before: int, after: int) -> bool:
        hours = min(times[after] - times[before], _BRIEF_HOURS)
        return bool(abs(values[after] - values[before]) > jump + rate * hours)

    spikes = _find_lone_spikes(times, values, 0.7 * jump)
    kept = np.flatnonzero(~spikes)
    firsts, lasts = _stretches(np.abs(np.diff(values[kept])) > jump + rate * np.diff(times[kept]))
    stretches = list(zip(kept[firsts], kept[lasts], strict=True))
    believed: int | None = None
    for (first, last), following in pairwise([*stretches, None]):  # type: ignore[misc]
        hours = times[last] - times[first]
        if believed is None:
            false = hours < _BRIEF_HOURS and following is not None
        else:
            returns = following is not None and not apart(believed, following[0])
            false = apart(believed, first) and hours < (
                _EXCURSION_HOURS if returns else _BRIEF_HOURS
            )
        if false:
            spikes[first : last + 1] = True
        else:
            believed = last
    return spikes


def _find_lone_spikes(times: Floats, values: Floats, jump: float) -> Booleans:
    """Single readings that stand above both their neighbours, or below both."""
    spikes, steps = np.zeros(values.size, np.bool_), np.diff(values)
    if steps.size > 1:
        large = np.abs(steps) > max(jump, _LONE_TIMES_USUAL * float(np.median(np.abs(steps))))
        large &= np.diff(times) <= _NEIGHBOUR_HOURS
        turns = large[:-1] & large[1:] & (steps[:-1] * steps[1:] < 0.0)
        # A sound reading between two spikes turns as well, but lies nearer to the usual value.
        distances = np.abs(values - np.median(values))
        spikes[1:-1] = turns & (distances[1:-1] > np.minimum(distances[:-2], distances[2:]))
    return spikes


def _stretches(breaks: Booleans) -> tuple[Integers, Integers]:
    """The first and last position of each stretch, where `breaks` marks the steps between them."""
    ends = np.flatnonzero(breaks)
    return np.append(0, ends + 1), np.append(ends, breaks.size)
