"""Wall-clock times to UTC, across the hour that spring leaves out and the one autumn repeats."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from kynch.science.arrays import Booleans, Integers
from kynch.tabular.dates import DAY, MINUTE
from kynch.times import MICROSECOND, from_microseconds


@dataclass(frozen=True)
class Offsets:
    """A zone's offset at each wall-clock time, before and after any clock change around it."""

    before: Integers
    after: Integers

    @property
    def left_out(self) -> Booleans:
        return self.before < self.after

    @property
    def repeated(self) -> Booleans:
        return self.before > self.after


def offsets_at(wall: Integers, zone: dt.tzinfo) -> Offsets:
    """The zone is asked about each day, and about each minute only on the day of a change."""
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    before = _ask(zone, days * DAY, fold=0)[day_of]
    changing = before != _ask(zone, (days + 1) * DAY - MINUTE, fold=1)[day_of]
    after = before.copy()
    minutes, minute_of = np.unique(wall[changing] // MINUTE, return_inverse=True)
    before[changing] = _ask(zone, minutes * MINUTE, fold=0)[minute_of]
    after[changing] = _ask(zone, minutes * MINUTE, fold=1)[minute_of]
    return Offsets(before, after)


def _ask(zone: dt.tzinfo, wall: Integers, fold: int) -> Integers:
    moments = (from_microseconds(time).replace(tzinfo=zone, fold=fold) for time in wall.tolist())
    offsets = (moment.utcoffset() or dt.timedelta() for moment in moments)
    return np.array([offset // MICROSECOND for offset in offsets], np.int64)


def settle_by_order(wall: Integers, repeated: Booleans) -> tuple[Booleans, Booleans]:
    """Which repeated times came after the change, and which of them row order cannot tell.

    Rows that run one way in time turn back exactly once, where the clock did.
    """
    second = np.zeros(len(wall), np.bool_)
    unsettled = repeated.copy()
    direction = int(np.sign(np.sign(np.diff(wall)).sum()))
    places = np.flatnonzero(repeated)
    nights = wall[places] // DAY
    for night in np.unique(nights) if direction else ():
        rows = places[nights == night]
        together = rows[-1] - rows[0] == len(rows) - 1
        rows = rows[::direction]
        steps = np.diff(wall[rows])
        turns = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)
        if together and len(turns) == 1:
            second[rows[turns[0] + 1 :]] = True
            unsettled[rows] = False
    return second, unsettled
