"""Size distributions as requests give them, and as a sizer's file is answered."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from kynch.platform.http.models import QueryModel, ReplyModel, RequestModel, Text, rising
from kynch.science.arrays import Floats
from kynch.science.flocculation.sizes import MICROMETRE, SizeDistribution
from kynch.tabular.dates import DateOrder
from kynch.tabular.numbers import DecimalMark

SIZE_RANGE = (0.001, 100_000.0)
MAX_CLASSES = 10_000
MAX_SECONDS = 1e7
MAX_TIMES = 10_000
MAX_VALUES = 500_000
"""Of times multiplied by classes, in a file, a request or a result."""

TOTAL_RANGE = (95.0, 105.0)


def check_edges(edges: Sequence[float]) -> Sequence[float]:
    rising(edges)
    low, high = SIZE_RANGE
    if any(edge != 0.0 and not low <= edge <= high for edge in edges):
        raise ValueError(f"sizes must be from {low:g} to {high:,g} µm; are these in another unit?")
    if any(upper - lower < 1e-9 * upper for lower, upper in pairwise(edges)):
        raise ValueError("two edges are all but equal; join their classes")
    return edges


def check_percentages(percentages: Sequence[float]) -> Sequence[float]:
    total = sum(percentages)
    if min(percentages) < 0.0:
        raise ValueError(f"a percentage cannot be negative, and one is {min(percentages):g}")
    if TOTAL_RANGE[0] <= total <= TOTAL_RANGE[1]:
        return percentages
    mend = "look for a missing class or a mistyped value"
    if TOTAL_RANGE[0] <= 100.0 * total <= TOTAL_RANGE[1]:
        mend = "if they are fractions, multiply them by 100"
    elif total > 100.0 and list(percentages) == sorted(percentages):
        mend = "if they are cumulative, give each class's own"
    raise ValueError(f"the percentages sum to {total:.4g}, which is far from 100; {mend}")


Edges: TypeAlias = Annotated[
    list[float], Field(min_length=2, max_length=MAX_CLASSES + 1), AfterValidator(check_edges)
]
Percentages: TypeAlias = Annotated[
    list[float], Field(min_length=1, max_length=MAX_CLASSES), AfterValidator(check_percentages)
]
Seconds: TypeAlias = Annotated[
    list[Annotated[float, Field(ge=0.0, le=MAX_SECONDS)]],
    Field(min_length=1, max_length=MAX_TIMES),
    AfterValidator(rising),
]


def edges_in_metres(edges_um: Sequence[float]) -> Floats:
    """A first edge of zero has no logarithm, so it is taken as half the second."""
    edges: Floats = np.array([edges_um[0] or edges_um[1] / 2.0, *edges_um[1:]])
    return MICROMETRE * edges


def _check_count(edges: Sequence[float], percentages: Sequence[float]) -> None:
    if len(edges) != len(percentages) + 1:
        raise ValueError(
            f"{len(edges)} edges bound {len(edges) - 1} classes, but volume_percent has "
            f"{len(percentages)} values; give one edge more than there are classes"
        )


class VolumeDistribution(RequestModel):
    """The percentage of the floc volume in each size class."""

    edges_um: Edges
    """The diameters that bound the classes, rising."""
    volume_percent: Percentages
    """One for each class. A sum from 95 to 105 is scaled to 100."""

    @model_validator(mode="after")
    def _one_value_for_each_class(self) -> Self:
        _check_count(self.edges_um, self.volume_percent)
        return self

    def distribution(self) -> SizeDistribution:
        percentages = np.array(self.volume_percent)
        return SizeDistribution(edges_in_metres(self.edges_um), percentages / percentages.sum())


class VolumeSeries(RequestModel):
    """Distributions over the same classes, measured through a test."""

    times_s: Seconds
    """The time of each distribution, rising."""
    edges_um: Edges
    """The diameters that bound the classes, rising."""
    volume_percent: Annotated[list[Percentages], Field(max_length=MAX_TIMES)]
    """A distribution for each time."""

    @model_validator(mode="after")
    def _one_value_for_each_time_and_class(self) -> Self:
        if len(self.volume_percent) != len(self.times_s):
            raise ValueError(
                f"there are {len(self.times_s)} times but {len(self.volume_percent)} "
                "distributions; give one for each time"
            )
        for percentages in self.volume_percent:
            _check_count(self.edges_um, percentages)
        return self


SizeMeaning: TypeAlias = Literal["lower", "upper", "middle"]
Layout: TypeAlias = Literal["mastersizer", "classes_in_columns", "classes_in_rows"]


class SizeFileQuery(QueryModel):
    sizes: SizeMeaning | None = None
    """Which point of its class a size is, where a class has only one."""
    size_unit: Literal["um", "µm", "mm", "m"] | None = None
    """In place of the header's. With neither, sizes are in µm."""
    time_unit: Literal["s", "min", "h"] | None = None
    """The unit of elapsed times, in place of the header's."""
    time_column: Text | None = None
    """The name of the column of times, if Kynch does not find it."""
    only: Annotated[list[Text], Field(max_length=20)] = []
    """COLUMN=VALUE, to pick one test's rows out of a file."""
    date_order: DateOrder | None = None
    """The order of day, month and year, for dates that can be read two ways."""
    decimal: DecimalMark | None = None
    """The decimal mark, for numbers such as 1,250 that can be read two ways."""
    sheet: Text | None = None
    """The name or number of the workbook's sheet, if several hold sizes."""
    encoding: Text | None = None
    """The encoding of a text file, such as cp1250, if Kynch does not find it."""


class Measurement(ReplyModel):
    label: str | None
    """The sample's name, or its column's."""
    time_s: float | None
    """As the file gives it, or since the file's earliest measurement. Null without times."""
    d43_um: float
    """The mean diameter by volume, D[4,3], worked out from the classes."""
    reported_d43_um: float | None
    """The instrument's own figure, if the file has it."""
    d10_um: float
    """The diameter below which 10 % of the volume lies."""
    d50_um: float
    """The diameter below which 50 % of the volume lies."""
    d90_um: float
    """The diameter below which 90 % of the volume lies."""
    distribution: VolumeDistribution
    """As a flocculation simulation takes it for `initial`."""


class SizeFile(ReplyModel):
    layout: Layout
    """How the file was found to be laid out."""
    measurements: list[Measurement]
    """In order of time, if the file has times."""
    series: VolumeSeries | None
    """A calibration's test, once its shear and concentration are added. Null without times."""
    warnings: list[str]
    """What was assumed or left out in reading the file."""
