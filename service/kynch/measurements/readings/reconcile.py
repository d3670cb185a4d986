"""What incoming readings mean for the stored ones: new, repeated, corrections or conflicts."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from kynch.measurements.readings.arrays import Readings
from kynch.science.arrays import Booleans, Floats, Integers


class Fate(IntEnum):
    NEW = 0
    REPLACES = 1
    DUPLICATE = 2
    STILL_WITHDRAWN = 3
    OUTRANKED = 4
    """Not good, and at odds with another reading. It must not get that one refused."""
    CONFLICTS = 5


@dataclass(frozen=True)
class Stored:
    """The current and the withdrawn readings at the incoming times, with sources numbered alike."""

    readings: Readings
    withdrawn: Booleans


@dataclass(frozen=True)
class Fates:
    """For each incoming reading, its fate and the place of the reading that decided it."""

    fate: NDArray[np.int8]
    rival: Integers

    @classmethod
    def all_new(cls, count: int) -> "Fates":
        return cls(np.full(count, Fate.NEW, np.int8), np.zeros(count, np.int64))

    def of(self, *fates: Fate) -> Booleans:
        chosen = np.zeros(len(Fate), np.bool_)
        chosen[list(fates)] = True
        return chosen[self.fate]


def among_themselves(incoming: Readings) -> Fates:
    """Of readings with one time and source, the first good one stands."""
    fates = Fates.all_new(len(incoming))
    order = np.lexsort((~incoming.good, incoming.source, incoming.times))
    follows = np.zeros(len(order), np.bool_)
    follows[1:] = (np.diff(incoming.times[order]) == 0) & (np.diff(incoming.source[order]) == 0)
    leaders = order[np.maximum.accumulate(np.where(follows, 0, np.arange(len(order))))][follows]
    followers = order[follows]
    fates.rival[followers] = leaders
    fates.fate[followers] = np.select(
        [_same(incoming[followers], incoming[leaders]), ~incoming.good[followers]],
        [Fate.DUPLICATE, Fate.OUTRANKED],
        Fate.CONFLICTS,
    )
    return fates


def against_stored(incoming: Readings, stored: Stored, *, replace: bool) -> Fates:
    """The fates of readings that differ among themselves in time or source.

    A withdrawn reading that is sent again stays withdrawn unless `replace` is set, so that a
    gateway's retry cannot undo an engineer's decision.
    """
    fates = Fates.all_new(len(incoming))
    ours, theirs = _matches(incoming, stored.readings)
    new, old, withdrawn = incoming[ours], stored.readings[theirs], stored.withdrawn[theirs]
    # The same DSVI is a repeat even if the plant's factor has changed since.
    same = _same(new, old, by_original=not replace)
    against_current = np.select(
        [same, np.full(len(ours), replace) | (new.good & ~old.good), ~new.good],
        [Fate.DUPLICATE, Fate.REPLACES, Fate.OUTRANKED],
        Fate.CONFLICTS,
    )
    fates.fate[ours[~withdrawn]] = against_current[~withdrawn]
    fates.rival[ours[~withdrawn]] = theirs[~withdrawn]
    if not replace:
        twins = ours[withdrawn & same]
        fates.fate[twins[fates.fate[twins] != Fate.DUPLICATE]] = Fate.STILL_WITHDRAWN
    return fates


def _matches(incoming: Readings, stored: Readings) -> tuple[Integers, Integers]:
    """The places of the pairs that share a time and a source."""
    times = np.union1d(incoming.times, stored.times)
    ours, theirs = (
        np.searchsorted(times, side.times) * len(stored.sources) + side.source
        for side in (incoming, stored)
    )
    order = np.argsort(ours)
    nearest = order[np.searchsorted(ours, theirs, sorter=order).clip(max=len(ours) - 1)]
    found = np.flatnonzero(ours[nearest] == theirs)
    return nearest[found], found


def _same(one: Readings, other: Readings, *, by_original: bool = False) -> Booleans:
    value = _equal(one.ssvi, other.ssvi)
    if by_original:
        value |= (one.original == other.original) & (one.index == other.index)
    return value & _equal(one.mlss, other.mlss) & np.equal(one.quality, other.quality)


def _equal(one: Floats, other: Floats) -> Booleans:
    return np.equal(one, other) | (np.isnan(one) & np.isnan(other))
