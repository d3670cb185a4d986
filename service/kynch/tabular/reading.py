"""One pass over a table, which keeps account of how each column and row was understood."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.cells import UNCALCULATED, UNREADABLE_ROW
from kynch.tabular.columns import Column
from kynch.tabular.dates import DateOrder
from kynch.tabular.decoding import is_doubtful
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.export import original_text
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import DecimalMark
from kynch.tabular.quality import QualityScheme, read_quality
from kynch.tabular.quantities import Measured, Quantity, read_quantity
from kynch.tabular.records import may_be_cut_short
from kynch.tabular.screening import Screen
from kynch.tabular.selection import groups_in, select_rows, single_series
from kynch.tabular.sheets import Sheet, choose_sheet, read_sheets
from kynch.tabular.tables import Table, find_header, read_table
from kynch.tabular.time_columns import join_date_parts
from kynch.tabular.times import Clock, RepeatedHour, TimeColumns, Times, read_times
from kynch.tabular.transposed import with_dates_down

_LOST_CELLS = {
    UNCALCULATED: (
        "Some formulas have no stored value, the first in row {row}. Open the workbook in a "
        "spreadsheet and save it, so that they are calculated."
    ),
    UNREADABLE_ROW: "Row {row} cannot be read, since it has a date far out of range. Correct it.",
}
_LONGEST_TEXT = 200
# US laboratories give the detection limit as the result, and mark it U for undetected.
_PAST_A_LIMIT = re.compile(r"[<>≤≥]|(U|UJ|ND)$")
_QUALIFIER = re.compile(r"(?P<of>.*?)(qualifier|sign|prefix|relation|comparator|vorzeichen)")
_OF_ANY_RESULT = {"result", "value", "data", "lab", "measure", "resultmeasure", "determinand"}
_ONLY_SIGNS = re.compile(r"[\0 =]*+(?:[<>]|≤|≥)(?:[\0 =<>]|≤|≥)*+".encode())


@dataclass(frozen=True)
class Instructions:
    """What the user has said about a file, mostly in answer to the questions that it raises."""

    sheet: str | None = None
    encoding: str | None = None
    only: Sequence[str] = ()
    time_column: str | None = None
    value_column: str | None = None
    date_order: DateOrder | None = None
    repeated_hour: RepeatedHour | None = None
    decimal: DecimalMark | None = None
    quality: QualityScheme | None = None
    on_error: Literal["refuse", "skip"] = "refuse"

    def names(self, heading: Heading) -> bool:
        """Whether the user named this column."""
        asked = (self.time_column, self.value_column)
        return any(name and heading.is_called(name) for name in asked)


@dataclass(frozen=True)
class Role:
    """What a column was read as."""

    __pydantic_config__: ClassVar = {"use_attribute_docstrings": True}

    name: str
    read_as: str
    """The name of a quantity, or `time`, `quality`, `series` or the like."""
    unit: str | None = None
    """The unit that the file has it in."""


def open_table(
    data: bytes,
    told: Instructions,
    score: Callable[[list[Heading]], int],
    enough: int,
    upright: Callable[[Sheet], Sheet] = with_dates_down,
) -> Table:
    """The table whose header has the best `score`, on the one sheet where that is `enough`.

    `upright` transposes a sheet whose measurements run across.
    """
    sheets = [upright(sheet) for sheet in read_sheets(data, told.encoding)]
    sheet = choose_sheet(sheets, told.sheet, lambda sheet: find_header(sheet, score)[1] >= enough)
    header, _ = find_header(sheet, score)
    if header is None:
        detail = "The file has no header row. Name each column in the first row, with the "
        raise TableError(Fault(f"{detail}measurements in the rows below it."))
    table = read_table(sheet, header)
    if not len(table):
        detail = f"There are no rows under the header ({listed(table.names)})."
        raise TableError(Fault(detail, row=table.header_row))
    return join_date_parts(table)


class Reader:
    """Reads the columns of the rows that `only` selects."""

    def __init__(self, table: Table, told: Instructions, zone: dt.tzinfo) -> None:
        self.table = select_rows(table, told.only) if len(table) else table
        self.told = told
        self.clock = Clock(zone, told.date_order, told.repeated_hour)
        self.screen = Screen(self.table)
        self.not_selected = len(table) - len(self.table)
        self.roles: list[Role] = []
        self.warnings = _cautions(table)
        self.date_order: DateOrder | None = None
        self.decimal: DecimalMark | None = None
        self.quality: QualityScheme | None = None
        self.zone_applied = False
        self.time_place: int | None = None

    def rewrite(self, place: int, column: Column) -> None:
        columns = [column if at == place else old for at, old in enumerate(self.table.columns)]
        self.table = self.screen.table = replace(self.table, columns=columns)

    def reshape(self, table: Table) -> None:
        """Go on with the same data in other rows, before any of them has been screened."""
        self.table, self.screen = table, Screen(table)

    def narrow(self) -> None:
        """Forget the rows that are out, so that they have no say in units and marks."""
        self.table = self.screen.table = self.table.take(self.screen.taken)
        self.screen.taken = np.ones(len(self.table), np.bool_)

    def release(self) -> None:
        """Let go of the cells, which are most of the memory. Rows can still be located."""
        self.table = self.screen.table = replace(self.table, columns=())

    def note(self, table: Table, place: int, read_as: str, unit: str | None = None) -> None:
        self.roles.append(Role(table.headings[place].text, read_as, unit))

    def note_times(self, table: Table, columns: TimeColumns) -> None:
        self.note(table, columns.date, "time" if columns.time_of_day is None else "date")
        if columns.time_of_day is not None:
            self.note(table, columns.time_of_day, "time of day")

    def quantity(
        self, place: int, quantity: Quantity, unit: str | None = None, *, of: Table | None = None
    ) -> Measured:
        """A column of the table, or `of` a small one made from the notes around it."""
        table = self.table if of is None else of
        measured = read_quantity(table, place, quantity, unit=unit, decimal=self.told.decimal)
        self.note(table, place, quantity.name, measured.unit)
        self.decimal = self.decimal or measured.decimal
        if measured.unit_inferred:
            self.warn_of_inferred_unit(table, place, measured.unit)
        return measured

    def warn_of_inferred_unit(self, table: Table, place: int, unit: str) -> None:
        name = quoted(table.headings[place].text)
        self.warnings.append(
            f"{name} names no unit. It was read as {unit}, which alone is plausible."
        )

    def times(self, columns: TimeColumns, *, in_sequence: bool, of: Table | None = None) -> Times:
        table = self.table if of is None else of
        times = read_times(table, columns, self.clock, in_sequence=in_sequence)
        self.note_times(table, columns)
        self.date_order, self.zone_applied = times.date_order, times.zone_applied
        self.time_place = columns.date if of is None else None
        return times

    def series(self, places: Sequence[int], time_place: int | None) -> list[str]:
        """The one tag or plant that the columns at `places` name."""
        for place in places:
            self.note(self.table, place, "series")
        return single_series(self.table, places, time_place)

    def warn_of_groups(self) -> None:
        """Plants or lines under a name that is not known would be merged unnoticed."""
        used = {role.name for role in self.roles}
        for place, heading in enumerate(self.table.headings):
            if heading.text not in used and (names := groups_in(self.table, place)):
                self.warnings.append(
                    f"{quoted(heading.text)} was ignored. If {listed(names)} are different "
                    f"sludges, pick one with only={heading.text}={names[0][:60]}."
                )

    def good_rows(self, value_place: int) -> Booleans:
        quality = read_quality(self.table, value_place, self.told.quality, self.screen.taken)
        for place in quality.places:
            self.note(self.table, place, "quality")
        self.quality = quality.scheme
        return quality.good

    def qualified_rows(self, value_place: int) -> Booleans:
        """The rows with < or > in a column of its own, as laboratory systems write a limit."""
        found = np.zeros(len(self.table), np.bool_)
        for place, heading in enumerate(self.table.headings):
            packed = self.table.columns[place].packed
            before = place == value_place - 1 and _ONLY_SIGNS.fullmatch(packed)
            named = _QUALIFIER.fullmatch(heading.name)
            # In a wide sheet, "BOD qualifier" says nothing of the other columns.
            subject = named["of"] if named else ""
            own = subject in _OF_ANY_RESULT or subject in self.table.headings[value_place].name
            if before or (named and own):
                self.note(self.table, place, "qualifier")
                texts, codes = self.table.columns[place].categories()
                found |= np.array([bool(_PAST_A_LIMIT.match(text)) for text in texts])[codes]
        return found

    def texts(self, place: int, read_as: str) -> tuple[list[str], Integers]:
        """The distinct texts of a column that is to be stored, and which of them each row has."""
        self.note(self.table, place, read_as)
        texts, codes = self.table.columns[place].categories(original_text)
        encoding = self.table.sheet.encoding
        if not self.told.encoding and is_doubtful(encoding) and not "".join(texts).isascii():
            self.warnings.append(f"Text was read as {encoding}. If it looks wrong, give encoding=.")
        fault = Fault(f"A {read_as} may have up to {_LONGEST_TEXT} characters.")
        too_long = np.array([len(text) > _LONGEST_TEXT for text in texts], np.bool_)[codes]
        self.screen.refuse(too_long, lambda index: self.table.locate(fault, index, place))
        return texts, codes

    def sources(self, default: str) -> tuple[list[str], Integers]:
        """The distinct sources, and which of them each row has."""
        place = self.table.place_of("source")
        if place is None:
            return [default], np.broadcast_to(np.int64(0), len(self.table))
        texts, codes = self.texts(place, "source")
        names = {name: at for at, name in enumerate(dict.fromkeys(t or default for t in texts))}
        return list(names), np.array([names[text or default] for text in texts], np.int64)[codes]

    def missing(self, what: str, mend: str, option: str | None = None) -> TableError:
        names = self.table.names
        detail = f"No column holds {what}; the columns are {listed(names)}. {mend}"
        fault = Fault(detail, option=option, choices=names if option else None)
        return TableError(self.table.locate(fault, None, None))

    def finish(self) -> None:
        """Raise what is wrong with the rows, unless the user would have them skipped."""
        self.warnings += self.screen.finish(skip_faults=self.told.on_error == "skip")
        if self.screen.notes:
            self.warnings.append(f"Left aside as notes or totals: {_rows(self.screen.notes)}.")


def _cautions(table: Table) -> list[str]:
    """What may be missing from a table, though nothing in it is wrong."""
    cautions = []
    for mark, caution in _LOST_CELLS.items() if table.sheet.name is not None else ():
        if holders := [column for column in table.columns if mark.encode() in column.packed]:
            index = holders[0].packed.partition(mark.encode())[0].count(b"\0")
            cautions.append(caution.format(row=int(table.rows[index])))
    if may_be_cut_short(table):
        cautions.append(
            "A tag has exactly 1,000 values, which is where PI's recorded stops without saying so. "
            "Ask PI with a larger maxCount, or for a shorter span."
        )
    return cautions


def _rows(numbers: Iterable[int]) -> str:
    first, *more = numbers
    if not more:
        return f"row {first}"
    shown = ", ".join(map(str, [first, *more[:9]]))
    return f"rows {shown} and {len(more) - 9:,} more" if more[9:] else f"rows {shown}"
