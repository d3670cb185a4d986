"""Many readings as parallel arrays, since a million objects would not fit in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kynch.plants.indices import INDICES
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.times import from_microseconds

QUALITIES = ("good", "uncertain", "bad")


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
        numbering = {
            name: at for at, name in enumerate(dict.fromkeys([*sources, *map(str, source)]))
        }
        return cls(
            times=np.array(times, np.int64),
            ssvi=np.array(ssvi, np.float64),
            mlss=np.array(mlss, np.float64),
            original=np.array(original, np.float64),
            quality=np.array([QUALITIES.index(name) for name in quality], np.int8),
            index=np.array([INDICES.index(name or "ssvi") for name in index], np.int8),
            source=np.array([numbering[str(name)] for name in source], np.int64),
            sources=list(numbering),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Booleans | Integers | slice) -> Self:
        arrays = {f.name: getattr(self, f.name)[which] for f in fields(self) if f.name != "sources"}
        return type(self)(**arrays, sources=self.sources)

    @property
    def good(self) -> Booleans:
        return np.equal(self.quality, 0)

    def columns(self) -> dict[str, list[object]]:
        """The values to store, by the names of their columns."""
        return {
            "measured_at": self.times.tolist(),
            "source": _names(self.sources, self.source),
            "ssvi_ml_g": _numbers(self.ssvi),
            "mlss_g_l": _numbers(self.mlss),
            "quality": _names(QUALITIES, self.quality),
            "original_index": _names((None, *INDICES[1:]), self.index),
            "original_value_ml_g": _numbers(self.original),
        }

    def row(self, position: int) -> dict[str, object]:
        row = {name: values[0] for name, values in self[position : position + 1].columns().items()}
        return row | {"measured_at": from_microseconds(int(self.times[position]))}


def _names(names: Sequence[str | None], places: Integers | NDArray[np.int8]) -> list[object]:
    return [names[place] for place in places.tolist()]


def _numbers(values: Floats) -> list[object]:
    return [None if value != value else value for value in values.tolist()]
