"""What either layout is read into, and how a file's sizes become class edges."""

from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from kynch.errors import Fault
from kynch.measurements.size_distributions.schemas import SizeMeaning
from kynch.science.arrays import Floats
from kynch.tabular.errors import TableError

Meaning: TypeAlias = SizeMeaning | Literal["cumulative"]


@dataclass(frozen=True)
class Record:
    """One measurement as the file has it. `place` is where to point if it is wrong."""

    place: Fault
    label: str | None = None
    seconds: float | None = None
    reported_d43: float | None = None


@dataclass(frozen=True)
class Classes:
    """Rising edges in µm, and a row of percentages for each record. An empty cell is NaN."""

    edges: Floats
    percentages: Floats
    warnings: list[str] = field(default_factory=list)


Part: TypeAlias = tuple[Classes, list[Record]]
"""The measurements of a file that share their classes."""


def refusal(place: Fault, detail: str) -> TableError:
    return TableError(replace(place, detail=detail))


def from_bounds(lower: Floats, upper: Floats, values: Floats, places: list[Fault]) -> Classes:
    """Classes that each give both their edges. A gap between two is an empty class."""
    if lower[0] > lower[-1]:
        lower, upper, values, places = lower[::-1], upper[::-1], values[:, ::-1], places[::-1]
    # An edge that is printed twice may be rounded two ways.
    lower = np.where(
        np.isclose(lower, np.append(np.nan, upper[:-1]), 2e-3, 0), np.roll(upper, 1), lower
    )
    wrong = (upper <= lower) | (lower < np.append(0.0, upper[:-1]))
    if wrong.any():
        at = int(wrong.argmax())
        cause = (
            f"The edges must rise, and the class from {lower[at]:g} to {upper[at]:g} µm does not"
        )
        raise refusal(places[at], f"{cause} follow on from the last. Correct it.")
    edges = np.union1d(lower, upper)
    percentages = np.zeros((len(values), edges.size - 1))
    percentages[:, np.searchsorted(edges, lower)] = values
    return Classes(edges, percentages)


def from_sizes(
    sizes: Floats, values: Floats, places: list[Fault], meaning: Meaning | None
) -> Classes:
    """Classes that give one size each. An empty first or last value shows that they are edges."""
    if sizes.size < 2:
        raise refusal(places[0], "One size does not make a class. Give its lower and upper edges.")
    if sizes[0] > sizes[-1]:
        sizes, values, places = sizes[::-1], values[:, ::-1], places[::-1]
    if (wrong := np.diff(sizes) <= 0).any():
        at = int(wrong.argmax()) + 1
        cause = f"The sizes must rise, but {sizes[at]:g} µm follows {sizes[at - 1]:g}"
        raise refusal(places[at], f"{cause}. Correct it, or remove the repeat.")
    if meaning == "cumulative":
        return _from_cumulative(sizes, values, places)
    no_first, no_last = np.isnan(values[:, 0]).all(), np.isnan(values[:, -1]).all()
    if meaning is None and no_first != no_last:
        meaning = "upper" if no_first else "lower"
    if sizes[0] == 0:
        meaning = meaning or "lower"
    if meaning == "upper" and not np.nansum(values[:, 0]):
        return Classes(sizes, values[:, 1:])
    if meaning == "lower" and not np.nansum(values[:, -1]):
        return Classes(sizes, values[:, :-1])
    return _with_outer_edges(sizes, values, meaning)


def _with_outer_edges(sizes: Floats, values: Floats, meaning: SizeMeaning | None) -> Classes:
    """The edge that the file leaves out makes its class as wide as the next, in log diameter."""
    below, above = sizes[0] ** 2 / sizes[1], sizes[-1] ** 2 / (sizes[-2] or sizes[-1] / 2)
    if meaning == "upper":
        return Classes(np.append(below, sizes), values)
    if meaning == "lower":
        return Classes(np.append(sizes, above), values)
    edges = np.sqrt(np.append(below, sizes) * np.append(sizes, above))
    doubt = "Each size was read as its class's middle. If it is an edge, give sizes=upper or lower."
    return Classes(edges, values, [] if meaning else [doubt])


def _from_cumulative(sizes: Floats, undersize: Floats, places: list[Fault]) -> Classes:
    shares = np.diff(undersize, prepend=0.0)
    if (wrong := ~(shares >= 0).all(axis=0)).any():
        detail = (
            "A cumulative percentage must be given for each size, and must not fall as it rises."
        )
        raise refusal(places[int(wrong.argmax())], detail)
    return from_sizes(sizes, shares, places, "upper")
