"""Measured values as parallel arrays: what a file is read into, and what is stored.

A value takes 28 bytes here, so that five million of them fit in memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kynch.science.arrays import Booleans, Floats, Integers
from kynch.times import from_microseconds

Quality: TypeAlias = Literal["good", "uncertain", "bad"]
QUALITIES: tuple[Quality, ...] = ("good", "uncertain", "bad")

_TYPES: dict[str, type[np.generic]] = {
    "time": np.int64,
    "value": np.float64,
    "quantity": np.int8,
    "tank": np.int16,
    "source": np.int32,
    "quality": np.int8,
    "row": np.int32,
}
_NAME_LISTS = {"quantity": "quantities", "tank": "tanks", "source": "sources"}


@dataclass(frozen=True)
class Values:
    """Any number of values, in any order. Build them with `of` and `join`."""

    time: Integers
    """Microseconds since 1970 UTC."""
    value: Floats
    """In the quantity's own unit. Only a value that is not good may be NaN, for none."""
    quantity: NDArray[np.int8]
    """Places in `quantities`."""
    tank: NDArray[np.int16]
    """Places in `tanks`."""
    source: NDArray[np.int32]
    """Places in `sources`."""
    quality: NDArray[np.int8]
    """Places in `QUALITIES`."""
    row: NDArray[np.int32]
    """The place of the table's row or the JSON record that held the value, from 0."""
    quantities: Sequence[str]
    tanks: Sequence[str]
    """An empty name stands for no particular tank."""
    sources: Sequence[str]

    @classmethod
    def of(
        cls,
        quantity: str,
        time: ArrayLike,
        value: ArrayLike,
        *,
        row: ArrayLike = 0,
        quality: ArrayLike = 0,
        tank: ArrayLike = 0,
        tanks: Sequence[str] = ("",),
        source: ArrayLike = 0,
        sources: Sequence[str] = ("",),
    ) -> Self:
        """Values of one quantity. A single number stands for all of them, and takes no memory."""
        given = {"time": time, "value": value, "row": row, "quality": quality}
        given |= {"quantity": 0, "tank": tank, "source": source}
        arrays: dict[str, Any] = {
            name: np.broadcast_to(np.asarray(given[name], kind), np.shape(time))
            for name, kind in _TYPES.items()
        }
        return cls(**arrays, quantities=(quantity,), tanks=tanks, sources=sources)

    @classmethod
    def join(cls, parts: Sequence["Values"]) -> Self:
        """The parts one after another. Each name is listed once, in the order it is first met."""
        joined: dict[str, Any] = {}
        for name, kind in _TYPES.items():
            arrays = [getattr(part, name) for part in parts]
            if listed := _NAME_LISTS.get(name):
                places: dict[str, int] = {}
                for at, part in enumerate(parts):
                    new = [places.setdefault(each, len(places)) for each in getattr(part, listed)]
                    arrays[at] = np.array(new, kind)[arrays[at]]
                joined[listed] = tuple(places)
            joined[name] = np.concatenate([np.empty(0, kind), *arrays])
        return cls(**joined)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Booleans | NDArray[np.integer[Any]] | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[which] for name in _TYPES})

    @property
    def good(self) -> Booleans:
        return np.equal(self.quality, 0)

    @property
    def identity(self) -> tuple[Integers, Integers]:
        """What tells apart the values of one quantity and tank."""
        return self.time, self.source.astype(np.int64)

    def same_as(self, other: Self, *, replacing: bool) -> Booleans:
        return equal_or_missing(self.value, other.value) & np.equal(self.quality, other.quality)

    def record(self, position: int) -> dict[str, Any]:
        """One value, with names in place of their numbers."""
        value = float(self.value[position])
        return {
            "measured_at": from_microseconds(int(self.time[position])),
            "quantity": self.quantities[self.quantity[position]],
            "value": None if np.isnan(value) else value,
            "tank": self.tanks[self.tank[position]] or None,
            "source": self.sources[self.source[position]],
            "quality": QUALITIES[self.quality[position]],
        }

    def are(self, *quantities: str) -> Booleans:
        """Which values are of one of these quantities."""
        return np.array([name in quantities for name in self.quantities], np.bool_)[self.quantity]


def equal_or_missing(one: Floats, other: Floats) -> Booleans:
    return np.equal(one, other) | (np.isnan(one) & np.isnan(other))
