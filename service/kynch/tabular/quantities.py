"""A column of one physical quantity, whose plausible range settles its unit and decimal mark."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans, Floats
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import (
    DECIMAL_MARKS,
    DecimalMark,
    Numbers,
    parse_numbers,
    which_mark,
)
from kynch.tabular.statuses import Content
from kynch.tabular.tables import Table
from kynch.tabular.units import ZEROS, find_unit

# The g/L in "SSVI at 3.5 g/L" is not the unit of the column.
_AT_A_CONCENTRATION = re.compile(r"\d[\d.,]* ?m?g ?/ ?l", re.IGNORECASE)


@dataclass(frozen=True)
class Quantity:
    """What a column measures. The ranges are in the first of `units`.

    A value outside `limits` is refused; `typical` is narrower, and tells one way of reading from
    another. `usual` lists the units that a column which names none may be in, and `option` is how
    the user says which.
    """

    name: str
    units: Mapping[str, float]
    limits: tuple[float, float]
    typical: tuple[float, float]
    usual: tuple[str, ...]
    option: str

    @property
    def unit(self) -> str:
        return next(iter(self.units))


def _within(values: Floats, bounds: tuple[float, float]) -> Booleans:
    return (values >= bounds[0]) & (values <= bounds[1])


@dataclass(frozen=True)
class Measured:
    """A column in its quantity's own unit, NaN where a cell holds no number."""

    quantity: Quantity
    place: int
    values: Floats
    numbers: Numbers
    unit: str
    unit_inferred: bool
    decimal: DecimalMark | None

    @property
    def bounds(self) -> tuple[float, float]:
        """3.4 under a header that says mg/L is within limits, but it is surely in g/L."""
        low, high = self.quantity.limits
        return (self.quantity.typical[0] if self.quantity.units[self.unit] < 1 else low), high

    @property
    def wrong(self) -> Booleans:
        """The cells that are mistyped or implausible, as against those that are just empty."""
        implausible = self.numbers.present & ~_within(self.values, self.bounds)
        return implausible | np.equal(self.numbers.content, Content.UNREADABLE)

    def why_wrong(self, table: Table, index: int, *, skippable: bool = False) -> Fault:
        cell = quoted(table.columns[self.place][index])
        detail = f"{cell} is not a number in {self.unit}. Correct or empty the cell"
        detail += ", or give on_error=skip." if skippable else "."
        if self.numbers.present[index]:
            detail = self._why_implausible(index)
        return table.locate(Fault(detail), index, self.place)

    def _why_implausible(self, index: int) -> str:
        quantity, size = self.quantity, self.quantity.units[self.unit]
        zero = ZEROS.get(self.unit, 0.0)
        written = float(self.values[index]) / size + zero
        cause = f"{written:g} {self.unit} is not plausible for {quantity.name}"
        for unit in quantity.usual:
            other = (written - ZEROS.get(unit, 0.0)) * quantity.units[unit]
            if quantity.typical[0] <= other <= quantity.typical[1]:
                return f"{cause}; is it {unit}?"
        low, high = self.bounds
        return f"{cause}: it must be from {low / size + zero:g} to {high / size + zero:g}."


def read_quantity(
    table: Table,
    place: int,
    quantity: Quantity,
    *,
    unit: str | None = None,
    decimal: DecimalMark | None = None,
    numbers: Numbers | None = None,
) -> Measured:
    """Read a column in the one way that makes it plausible, and ask if there are two."""
    numbers = numbers or parse_numbers(table.columns[place])
    _discard_foreign_units(numbers, quantity)
    stated = _stated_unit(table, place, quantity, unit)
    typed = [unit for unit, _ in numbers.typed_units]
    units = [stated] if stated else list(dict.fromkeys([*typed, *quantity.usual]))
    known_mark = decimal or numbers.mark
    marks = DECIMAL_MARKS if not known_mark and numbers.ambiguous.any() else [known_mark or "point"]
    ways = {(m, u): _converted(numbers, m, u, quantity) for m in marks for u in units}
    ways = _most_plausible(ways, quantity)
    if len({mark for mark, _ in ways}) > 1 and (likely := _likely_mark(table, place, numbers)):
        ways = {way: values for way, values in ways.items() if way[0] == likely}
    (mark, chosen), (values, *others) = next(iter(ways)), ways.values()
    if not all(np.allclose(values, other, atol=0, equal_nan=True) for other in others):
        raise TableError(_question(table, place, quantity, numbers, list(ways)))
    inferred = not stated and not typed and len(units) > 1 and bool(numbers.present.any())
    shown = mark if numbers.marks_shown or numbers.ambiguous.any() else None
    return Measured(quantity, place, values, numbers, chosen, inferred, shown)


def _discard_foreign_units(numbers: Numbers, quantity: Quantity) -> None:
    for unit, rows in numbers.typed_units:
        if unit not in quantity.units:
            numbers.content[rows] = Content.UNREADABLE
            for values in numbers.under.values():
                values[rows] = np.nan
    numbers.typed_units = [typed for typed in numbers.typed_units if typed[0] in quantity.units]


def _stated_unit(table: Table, place: int, quantity: Quantity, asked: str | None) -> str | None:
    heading = table.headings[place]
    if heading.unit not in quantity.units:
        heading = parse_heading(_AT_A_CONCENTRATION.sub("", heading.text))
    unknown = next((note for note in heading.notes if "/" in note), None)
    written = asked or heading.unit or unknown
    if written is None:
        return None
    unit = find_unit(written)
    if unit not in quantity.units:
        detail = (
            f"{quoted(written)} is not a known unit of {quantity.name}. "
            f"Give one of {', '.join(quantity.units)} in the header or with {quantity.option}=."
        )
        fault = Fault(detail, option=quantity.option, choices=list(quantity.units))
        raise TableError(table.locate(fault, None, place))
    return unit


def _converted(numbers: Numbers, mark: DecimalMark, unit: str, quantity: Quantity) -> Floats:
    values = _scaled(numbers.under[mark], unit, quantity)
    for typed, rows in numbers.typed_units:
        values[rows] = _scaled(numbers.under[mark][rows], typed, quantity)
    return values


def _scaled(values: Floats, unit: str, quantity: Quantity) -> Floats:
    """Rounded, so that 3300 mg/L is the very number that 3.3 g/L is, and repeats are seen."""
    size = quantity.units[unit]
    if size == 1:
        return values.copy()
    with np.errstate(over="ignore", invalid="ignore"):
        return np.round((values - ZEROS.get(unit, 0.0)) * size, 12)


def _most_plausible(
    ways: dict[tuple[DecimalMark, str], Floats], quantity: Quantity
) -> dict[tuple[DecimalMark, str], Floats]:
    for bounds in (quantity.typical, quantity.limits):
        counts = {way: int(_within(values, bounds).sum()) for way, values in ways.items()}
        if most := max(counts.values()):
            return {way: ways[way] for way in ways if counts[way] == most}
    return dict(list(ways.items())[:1])


def _likely_mark(table: Table, place: int, numbers: Numbers) -> DecimalMark | None:
    """The mark that the rest of the file shows, when the column's own range leaves it open."""
    cell = table.columns[place][int(numbers.ambiguous.argmax())]
    others = (column for at, column in enumerate(table.columns) if at != place)
    shown = {mark for column in others for mark in _marks_of(column)}
    if len(shown) == 1:
        return shown.pop()
    # Whoever writes 900 with no decimals does not write 1.2 as 1.200.
    fractions = np.minimum(*numbers.under.values())[numbers.ambiguous]
    if (numbers.present & ~numbers.ambiguous).any() and (
        np.round(fractions * 1000) % 10 == 0
    ).any():
        return "comma" if "." in cell else "point"
    return "point" if "." in cell and table.sheet.separator == "," else None


def _marks_of(column: Column) -> set[DecimalMark]:
    numbers = parse_numbers(column)
    return set() if (numbers.content == Content.UNREADABLE).any() else numbers.marks_shown


def _question(
    table: Table,
    place: int,
    quantity: Quantity,
    numbers: Numbers,
    ways: list[tuple[DecimalMark, str]],
) -> Fault:
    units = list(dict.fromkeys(unit for _, unit in ways))
    if len(units) == 1:
        fault = which_mark(table.columns[place], numbers)
        return table.locate(fault, int(numbers.ambiguous.argmax()), place)
    detail = (
        f"The column names no unit, and {quantity.name} could be in {' or '.join(units)}. "
        f"Put the unit in the header, or give {quantity.option}=."
    )
    return table.locate(Fault(detail, option=quantity.option, choices=units), None, place)
