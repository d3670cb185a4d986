"""The rule for repeats, conflicts and corrections, which values, readings and tests all follow."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from kynch.science.arrays import Booleans, Integers


class Entries(Protocol):
    """Measurements of one kind, as parallel arrays."""

    def __len__(self) -> int: ...

    def __getitem__(self, which: Integers) -> Self: ...

    @property
    def identity(self) -> tuple[Integers, Integers]:
        """Each one's time, and a small number for whatever else tells it from the others."""

    @property
    def good(self) -> Booleans: ...

    def same_as(self, other: Self, *, replacing: bool) -> Booleans:
        """Which of them say the same as their counterpart in `other`."""


Kind = TypeVar("Kind", bound=Entries)


class Fate(IntEnum):
    NEW = 0
    REPLACES = 1
    DUPLICATE = 2
    STILL_WITHDRAWN = 3
    OUTRANKED = 4
    """Not good, and at odds with another measurement. It must not get that one refused."""
    CONFLICTS = 5


@dataclass(frozen=True)
class Stored(Generic[Kind]):
    """What is current or withdrawn at the incoming times, with identities numbered alike."""

    readings: Kind
    withdrawn: Booleans


@dataclass(frozen=True)
class Fates:
    """For each incoming measurement, its fate and the place of the one that decided it."""

    fate: NDArray[np.int8]
    rival: Integers

    @classmethod
    def all_new(cls, count: int) -> "Fates":
        return cls(np.full(count, Fate.NEW, np.int8), np.zeros(count, np.int64))

    def of(self, *fates: Fate) -> Booleans:
        chosen = np.zeros(len(Fate), np.bool_)
        chosen[list(fates)] = True
        return chosen[self.fate]


def among_themselves(incoming: Entries) -> Fates:
    """Of the measurements that share an identity, the first good one stands."""
    fates, (times, others) = Fates.all_new(len(incoming)), incoming.identity
    order = np.lexsort((~incoming.good, others, times))
    follows = np.zeros(len(order), np.bool_)
    follows[1:] = (np.diff(times[order]) == 0) & (np.diff(others[order]) == 0)
    leaders = order[np.maximum.accumulate(np.where(follows, 0, np.arange(len(order))))][follows]
    followers = order[follows]
    same = incoming[followers].same_as(incoming[leaders], replacing=True)
    fates.rival[followers] = leaders
    fates.fate[followers] = np.select(
        [same, ~incoming.good[followers]], [Fate.DUPLICATE, Fate.OUTRANKED], Fate.CONFLICTS
    )
    return fates


def against_stored(incoming: Kind, stored: Stored[Kind], *, replace: bool) -> Fates:
    """The fates of measurements whose identities all differ.

    A good one replaces one that is not good. A withdrawn one that is sent again stays withdrawn
    unless `replace` is set, so that a gateway's retry cannot undo an engineer's decision.
    """
    fates = Fates.all_new(len(incoming))
    if not len(incoming) or not len(stored.readings):
        return fates
    ours, theirs = _matches(incoming, stored.readings)
    new, old, withdrawn = incoming[ours], stored.readings[theirs], stored.withdrawn[theirs]
    same = new.same_as(old, replacing=replace)
    against_current = np.select(
        [same, np.full(len(ours), replace) | (new.good & ~old.good), ~new.good],
        [Fate.DUPLICATE, Fate.REPLACES, Fate.OUTRANKED],
        Fate.CONFLICTS,
    )
    fates.fate[ours[~withdrawn]] = against_current[~withdrawn]
    fates.rival[ours[~withdrawn]] = theirs[~withdrawn]
    if not replace:
        twins = withdrawn & same & (fates.fate[ours] != Fate.DUPLICATE)
        fates.fate[ours[twins]] = Fate.STILL_WITHDRAWN
        fates.rival[ours[twins]] = theirs[twins]
    return fates


def _matches(incoming: Entries, stored: Entries) -> tuple[Integers, Integers]:
    """The places of the pairs that share an identity."""
    sides = incoming.identity, stored.identity
    every_time = np.union1d(sides[0][0], sides[1][0])
    count = max(others.max() for _, others in sides) + 1
    ours, theirs = (np.searchsorted(every_time, times) * count + others for times, others in sides)
    order = np.argsort(ours)
    nearest = order[np.searchsorted(ours, theirs, sorter=order).clip(max=len(ours) - 1)]
    found = np.flatnonzero(ours[nearest] == theirs)
    return nearest[found], found
