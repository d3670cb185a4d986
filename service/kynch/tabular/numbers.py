"""A column of numbers, with either decimal mark, thousands marks, exponents and typed units."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kynch.errors import Fault
from kynch.science.arrays import Booleans, Floats, Integers
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column, Shape
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.statuses import Content, content_of_words
from kynch.tabular.units import find_unit

DecimalMark = Literal["point", "comma"]
DECIMAL_MARKS: tuple[DecimalMark, ...] = ("point", "comma")


_LONGEST_NUMBER = 80
# An apostrophe in front is how a spreadsheet is told to keep a number as text.
_NUMBER = re.compile(
    r"\s*'?(?P<number>[-+]?(?P<digits>[.,]?0(?:[0.,' ]*0)?[.,]?)(?:[eE][-+]?0+)?)"
    r"\s*(?P<unit>.*?)\s*",
    re.DOTALL,
)
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"(0*|0{1,3}([,' ])000(\2(?:000))*)(\.0*)?"),
    "comma": re.compile(r"(0*|0{1,3}([.' ])000(\2(?:000))*)(,0*)?"),
}


@dataclass
class Numbers:
    """A column's numbers. `3,400` has two readings, so there is an array for each decimal mark."""

    content: NDArray[np.uint8]
    under: dict[DecimalMark, Floats]
    marks_shown: set[DecimalMark] = field(default_factory=set)
    typed_units: list[tuple[str, Integers]] = field(default_factory=list)

    @property
    def present(self) -> Booleans:
        return np.equal(self.content, Content.NUMBER)

    @property
    def ambiguous(self) -> Booleans:
        return self.present & np.not_equal(self.under["point"], self.under["comma"])

    @property
    def mark(self) -> DecimalMark | None:
        """The decimal mark, if the cells that can be read only one way agree on it."""
        return next(iter(self.marks_shown)) if len(self.marks_shown) == 1 else None


def parse_numbers(column: Column) -> Numbers:
    size = len(column)
    numbers = Numbers(
        content=np.full(size, Content.UNREADABLE, np.uint8),
        under={mark: np.full(size, np.nan) for mark in DECIMAL_MARKS},
    )
    for shape in column.shapes():
        match = _NUMBER.fullmatch(shape.pattern) if len(shape.pattern) < _LONGEST_NUMBER else None
        if match:
            _read_shape(shape, match, numbers)
        else:
            numbers.content[shape.rows] = content_of_words(fold(shape.pattern[:_LONGEST_NUMBER]))
    overflowed = np.isinf(numbers.under["point"]) | np.isinf(numbers.under["comma"])
    numbers.content[overflowed] = Content.UNREADABLE
    for values in numbers.under.values():
        values[overflowed] = np.nan
    return numbers


def read_numbers(column: Column, decimal: DecimalMark | None = None) -> Floats:
    """Numbers with no known range, NaN where a cell holds none. Asks if the mark is in doubt."""
    numbers = parse_numbers(column)
    mark = decimal or numbers.mark
    if mark is None and numbers.ambiguous.any():
        raise TableError(which_mark(column, numbers))
    return numbers.under[mark or "point"]


def which_mark(column: Column, numbers: Numbers) -> Fault:
    """The question raised by the first cell that has two readings."""
    index = int(numbers.ambiguous.argmax())
    point, comma = (numbers.under[mark][index] for mark in DECIMAL_MARKS)
    detail = (
        f"{quoted(column[index])} is {point:g} with a decimal point and {comma:g} with a decimal "
        "comma. Say which with decimal=point or decimal=comma."
    )
    return Fault(detail, option="decimal", choices=list(DECIMAL_MARKS))


def _read_shape(shape: Shape, match: re.Match[str], numbers: Numbers) -> None:
    marks = [mark for mark in DECIMAL_MARKS if _SPELLINGS[mark].fullmatch(match["digits"])]
    unit = find_unit(shape.example()[match.start("unit") :]) if match["unit"] else None
    if not marks or (match["unit"] and not unit):
        return
    if len(marks) == 2 and match["digits"].strip("0' ") == "":
        point = comma = _floats(shape, match, "point")
    elif len(marks) == 1:
        point = comma = _floats(shape, match, marks[0])
        numbers.marks_shown.add(marks[0])
    else:
        point, comma = _both_readings(shape, match, numbers.marks_shown)
    numbers.under["point"][shape.rows] = point
    numbers.under["comma"][shape.rows] = comma
    numbers.content[shape.rows] = Content.NUMBER
    if unit:
        numbers.typed_units.append((unit, shape.rows))


def _both_readings(
    shape: Shape, match: re.Match[str], marks_shown: set[DecimalMark]
) -> tuple[Floats, Floats]:
    """One mark with three digits after it: a decimal for sure only in 0,360 or 1,250E+02."""
    written: DecimalMark = "point" if "." in match["digits"] else "comma"
    as_decimal = _floats(shape, match, written)
    first = match.start("digits")
    certain = (shape.integers(first, first + 1) == 0) | (match.end("digits") < match.end("number"))
    if certain.any():
        marks_shown.add(written)
    as_thousands = np.where(certain, as_decimal, np.round(1000 * np.where(certain, 0, as_decimal)))
    return (as_decimal, as_thousands) if written == "point" else (as_thousands, as_decimal)


def _floats(shape: Shape, match: re.Match[str], mark: DecimalMark) -> Floats:
    decimal, grouping = (".", ",' ") if mark == "point" else (",", ".' ")
    return shape.floats(*match.span("number"), decimal=decimal, grouping=grouping)
