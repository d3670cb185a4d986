"""Sizes, percentages and times, out of the columns of a sizer's table."""

import datetime as dt
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from kynch.errors import Fault
from kynch.measurements.size_distributions.schemas import MAX_SECONDS, SIZE_RANGE, SizeFileQuery
from kynch.science.arrays import Floats
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.dates import SECOND, DateOrder
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import DecimalMark, parse_numbers
from kynch.tabular.quantities import Quantity, read_quantity
from kynch.tabular.statuses import Content
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import find_time_columns
from kynch.tabular.times import Clock, TimeColumns, read_times


def _quantity(name: str, units: dict[str, float], most: float, option: str) -> Quantity:
    """In the first of `units`, unless the file says otherwise."""
    return Quantity(name, units, (0.0, most), (0.0, most), (next(iter(units)),), option)


SIZE = _quantity("a size", {"µm": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}, SIZE_RANGE[1], "size_unit")
PERCENTAGE = _quantity("a percentage", {"%": 1.0}, 105.0, "")
AMOUNT = _quantity("a volume", {"%": 1.0}, 1e30, "")
ELAPSED = _quantity("a time", {"s": 1.0, "min": 60.0, "h": 3600.0}, MAX_SECONDS, "time_unit")

_ELAPSED_NAME = re.compile(r"(elapsed|test|run)?(t|times?|zeit|tijd|temps|tiempo|elapsed)")
_UNIT_AS_NAME = {"s": "s", "seconds": "s", "min": "min", "minutes": "min", "hours": "h"}


def names_elapsed_time(heading: Heading) -> bool:
    return bool(_ELAPSED_NAME.fullmatch(heading.name)) or heading.name in _UNIT_AS_NAME


def is_total(label: str) -> bool:
    return bool(re.fullmatch(r"(totals?|sum|summe|gesamt|σ)\W*", fold(label)))


@dataclass(frozen=True)
class Cells:
    """Reads every column with one decimal mark, since a column of 1.250s cannot show its own."""

    query: SizeFileQuery
    decimal: DecimalMark | None

    @classmethod
    def of(cls, query: SizeFileQuery, columns: Iterable[Column], separator: str | None) -> Self:
        shown = parse_numbers(Column(b"".join(column.packed for column in columns))).mark
        return cls(query, query.decimal or shown or ("point" if separator == "," else None))

    def read(self, table: Table, place: int, quantity: Quantity, unit: str | None = None) -> Floats:
        """NaN where a cell is empty. Anything else that is not a number is refused."""
        measured = read_quantity(table, place, quantity, unit=unit, decimal=self.decimal)
        wrong = measured.wrong | (measured.numbers.content > Content.EMPTY)
        if wrong.any():
            raise TableError(measured.why_wrong(table, int(wrong.argmax())))
        return measured.values

    def percentages(self, table: Table, place: int) -> Floats:
        return self.read(table, place, PERCENTAGE, "%")

    def amounts_as_percentages(self, table: Table, place: int) -> Floats:
        amounts = self.read(table, place, AMOUNT, "%")
        return 100.0 * amounts / (float(np.nansum(amounts)) or 1.0)

    def sizes(self, table: Table, place: int) -> Floats:
        heading = table.headings[place]
        if "nm" in (*heading.words, *heading.notes):
            fault = Fault("Sizes in nm are not read. Give them in µm.")
            raise TableError(table.locate(fault, None, place))
        if {"radius", "radii"} & set(heading.words):
            fault = Fault("Sizes are read as diameters. Double the radii, and rename the column.")
            raise TableError(table.locate(fault, None, place))
        return self.read(table, place, SIZE, self.query.size_unit)

    def seconds(self, table: Table, taken: Collection[int]) -> Floats | None:
        """Each row's time: as elapsed, or else since the earliest date and time."""
        asked, places = self.query.time_column, range(len(table.headings))
        named = [at for at in places if at not in taken and names_elapsed_time(table.headings[at])]
        for place in [table.column_called(asked, "time_column")] if asked else named:
            if parse_numbers(table.columns[place]).present.any():
                return self._elapsed(table, place)
        columns = find_time_columns(table, asked, taken)
        return None if columns is None else self._since_first(table, columns)

    def _elapsed(self, table: Table, place: int) -> Floats:
        heading = table.headings[place]
        unit = self.query.time_unit or heading.unit or _UNIT_AS_NAME.get(heading.name)
        if unit is None and not parse_numbers(table.columns[place]).typed_units:
            detail = f"{quoted(heading.text)} names no unit. Add one, or give time_unit=."
            fault = Fault(detail, option="time_unit", choices=list(ELAPSED.units))
            raise TableError(table.locate(fault, None, place))
        seconds = self.read(table, place, ELAPSED, unit)
        if np.isnan(seconds).any():
            fault = Fault("The time is empty. Fill it in, or remove the row.")
            raise TableError(table.locate(fault, int(np.isnan(seconds).argmax()), place))
        return seconds

    def _since_first(self, table: Table, columns: TimeColumns) -> Floats:
        try:
            return _since_first(table, columns, self.query.date_order)
        except TableError as question:
            if question.faults[0].option != "date_order":
                raise
            # Whether 02/03 is in February or March makes no difference to a test on that day.
            day_first = _since_first(table, columns, "dmy")
            if np.array_equal(day_first, _since_first(table, columns, "mdy")):
                return day_first
            raise


def _since_first(table: Table, columns: TimeColumns, order: DateOrder | None) -> Floats:
    times = read_times(table, columns, Clock(dt.UTC, order), in_sequence=False)
    if not times.known.all():
        raise TableError(times.why_unknown(int(times.known.argmin())))
    return np.asarray((times.instants - times.instants.min()) / SECOND)
