"""Many readings as parallel arrays, since a million objects would not fit in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kynch.measurements.indices import INDICES
from kynch.measurements.values import QUALITIES, equal_or_missing
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.times import from_microseconds

__all__ = ["QUALITIES", "Readings"]

_ORIGINAL_INDICES = (None, *INDICES[1:])


@dataclass(frozen=True)
class Readings:
    """Times are microseconds since 1970, and NaN stands for no value.

    `quality`, `index` and `source` are places in `QUALITIES`, `INDICES` and `sources`. `original`
    is the value in that index, where it is not SSVI.
    """

    times: Integers
    ssvi: Floats
    mlss: Floats
    original: Floats
    quality: NDArray[np.int8]
    index: NDArray[np.int8]
    source: Integers
    sources: Sequence[str]

    @classmethod
    def of(cls, columns: Sequence[Sequence[object]], sources: Sequence[str] = ()) -> Self:
        """From lists in the order of `columns()`. The numbering of `sources` is carried on."""
        times, source, ssvi, mlss, quality, index, original = columns
        names = [str(name) for name in dict.fromkeys([*sources, *source])]
        return cls(
            times=np.array(times, np.int64),
            ssvi=_floats(ssvi),
            mlss=_floats(mlss),
            original=_floats(original),
            quality=_places(QUALITIES, quality).astype(np.int8),
            index=_places(_ORIGINAL_INDICES, index).astype(np.int8),
            source=_places(names, source),
            sources=names,
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Booleans | Integers | slice) -> Self:
        arrays = {f.name: getattr(self, f.name)[which] for f in fields(self) if f.name != "sources"}
        return type(self)(**arrays, sources=self.sources)

    @property
    def good(self) -> Booleans:
        return np.equal(self.quality, 0)

    @property
    def identity(self) -> tuple[Integers, Integers]:
        return self.times, self.source

    def same_as(self, other: Self, *, replacing: bool) -> Booleans:
        same = equal_or_missing(self.ssvi, other.ssvi)
        if not replacing:
            # The same DSVI is a repeat even if the plant's factor has changed since.
            same |= np.equal(self.original, other.original) & np.equal(self.index, other.index)
        return (
            same & equal_or_missing(self.mlss, other.mlss) & np.equal(self.quality, other.quality)
        )

    def columns(self) -> dict[str, list[object]]:
        """The readings' fields, as lists."""
        return {
            "measured_at": self.times.tolist(),
            "source": _names(self.sources, self.source),
            "ssvi_ml_g": _numbers(self.ssvi),
            "mlss_g_l": _numbers(self.mlss),
            "quality": _names(QUALITIES, self.quality),
            "original_index": _names(_ORIGINAL_INDICES, self.index),
            "original_value_ml_g": _numbers(self.original),
        }

    def row(self, position: int) -> dict[str, object]:
        row = {name: values[0] for name, values in self[position : position + 1].columns().items()}
        return row | {"measured_at": from_microseconds(int(self.times[position]))}


def _places(names: Sequence[object], cells: Sequence[object]) -> Integers:
    numbering = {name: place for place, name in enumerate(names)}
    return np.fromiter(map(numbering.__getitem__, cells), np.int64, len(cells))


def _floats(cells: Sequence[object]) -> Floats:
    if cells.count(None) == len(cells):
        return np.full(len(cells), np.nan)
    return np.array(cells, np.float64)


def _names(names: Sequence[str | None], places: Integers | NDArray[np.int8]) -> list[object]:
    if not places.any():
        return [names[0]] * len(places)
    return [names[place] for place in places.tolist()]


def _numbers(values: Floats) -> list[object]:
    missing = np.isnan(values)
    if missing.all():
        return [None] * len(values)
    numbers: list[object] = values.tolist()
    for position in np.flatnonzero(missing).tolist():
        numbers[position] = None
    return numbers
