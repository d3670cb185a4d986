"""The table on a sheet: its header, found among titles and notes, and the columns under it."""

import io
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.science.arrays import Booleans, Integers
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column, pack
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.limits import MAX_CELLS
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.units import find_unit

HEADER_SEARCH_ROWS = 200
_MOST_HEADINGS_SEARCHED = 5_000
_SURELY_A_HEADER = 2
_VALUE = re.compile(r"[-+]?\d[\d.,:/ TZeE+-]*")
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d\d")
_OF_A_TIME = re.compile(r"dat|time|zeit|tid|tijd|fecha|day|stamp|^t$|^ts$")
_TIME_FORMAT = re.compile(r"[(\[]?(utc|gmt|[dmyhsjt]{2,4}[-./:][-./: dmyhsjt]+)[)\]]?")


@dataclass(frozen=True)
class Table:
    """Named columns of equal length, with no empty rows.

    `rows` holds each row's number on the sheet, and `overlong` marks those with more cells than
    the header. A table made from JSON has `pointers` to its records in place of row numbers.
    """

    sheet: Sheet
    headings: Sequence[Heading]
    columns: Sequence[Column]
    rows: Integers
    overlong: Booleans
    header_row: int | None = None
    pointers: Sequence[str] | None = None

    @classmethod
    def of(cls, sheet: Sheet, name: str, cells: Sequence[str], row: int) -> "Table":
        """Cells that stand beside a name in one row of the sheet, as a table of one column."""
        rows, overlong = np.full(len(cells), row), np.zeros(len(cells), np.bool_)
        return cls(sheet, [parse_heading(name)], [Column.of(cells)], rows, overlong, row)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, keep: Booleans) -> "Table":
        if keep.all():
            return self
        columns = [column.take(keep) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep], overlong=self.overlong[keep])

    @property
    def names(self) -> list[str]:
        return [name for name in self.unique_names if name]

    @cached_property
    def unique_names(self) -> list[str]:
        """Each column's name as an option takes it. Twins are `SSVI #1` and `SSVI #2`."""
        texts = [heading.text for heading in self.headings]
        return [
            f"{text} #{texts[: at + 1].count(text)}" if text and texts.count(text) > 1 else text
            for at, text in enumerate(texts)
        ]

    def rows_above(self) -> list[Row]:
        """The titles and notes above the header."""
        return [[tidy(cell) for cell in row] for row in self.sheet.rows((self.header_row or 1) - 1)]

    def place_of(self, name: str) -> int | None:
        return next((at for at, heading in enumerate(self.headings) if heading.name == name), None)

    def column_called(self, name: str, option: str) -> int:
        """The place of the column that the user named in `option`."""
        places = range(len(self.headings))
        exact = [at for at in places if fold(self.unique_names[at]) == fold(name)]
        found = exact or [at for at in places if self.headings[at].is_called(name)]
        if len(found) == 1:
            return found[0]
        cause = "More than one column is" if found else "No column is"
        detail = f"{cause} called {quoted(name)}. The columns are {listed(self.names)}."
        raise TableError(Fault(detail, row=self.header_row, option=option, choices=self.names))

    def locate(self, fault: Fault, index: int | None, place: int | None) -> Fault:
        """The fault, with the row at `index` and the column at `place` as the user knows them."""
        column = None if place is None else self.headings[place].text
        if index is None:
            return replace(fault, row=self.header_row, column=column)
        if self.sheet.turned_at is not None:
            return self._locate_turned(fault, index, place)
        if self.pointers is None:
            return replace(fault, row=int(self.rows[index]), column=column)
        record = self.pointers[self.rows[index]]
        key = (column or "").replace("~", "~0").replace("/", "~1")
        return replace(fault, pointer=f"{record}/{key}" if key else record)

    def _locate_turned(self, fault: Fault, index: int, place: int | None) -> Fault:
        """A transposed sheet's columns are known by their letters, as a spreadsheet shows them."""
        first = self.sheet.turned_at or 1
        number, letters = int(self.rows[index]) - first + 1, ""
        while number > 0:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return replace(fault, row=first + (place or 0), column=letters or None)


def find_header(sheet: Sheet, score: Callable[[list[Heading]], int]) -> tuple[int | None, int]:
    """The index of the row whose names `score` highest, and its score.

    Of equal rows the last before the data wins, since titles and group names stand above the
    column names. When no row scores, the widest row of words is taken, and None if there is none.
    """
    best, best_merit, data_seen, searched = None, (0, 0), False, 0
    rows = sheet.rows(HEADER_SEARCH_ROWS)
    for index, (row, below) in enumerate(pairwise([*rows, []])):
        numbers = sum(bool(_VALUE.fullmatch(cell.strip())) for cell in row)
        valued = holds_values(row)
        searched += len(row)
        if searched > _MOST_HEADINGS_SEARCHED:
            break
        names = with_units(row, below) if is_unit_row(below) else row
        headings = [parse_heading(name) for name in names]
        merit = score(headings), sum(bool(heading.name) for heading in headings)
        # Columns may be named by numbers, as in "Time (min), 2400, 3600".
        if valued and (merit[0] < _SURELY_A_HEADER or numbers < 2):
            data_seen = True
            continue
        units_of_best = best == index - 1 and is_unit_row(row)
        wins = merit > best_merit or (merit == best_merit and not data_seen)
        if merit[1] and wins and not units_of_best:
            best, best_merit, data_seen = index, merit, False
    return best, best_merit[0]


def holds_values(row: Row) -> bool:
    """Whether a row has a date, or is half numbers."""
    filled = [cell for cell in map(str.strip, row) if cell]
    values = [cell for cell in filled if _VALUE.fullmatch(cell)]
    return 2 * len(values) >= len(filled) > 0 or any(map(_DATE.match, values))


def read_table(sheet: Sheet, header: int) -> Table:
    """The table whose names are in the row at index `header`, with any row of units under it."""
    names, *below = sheet.rows(header + 2)[header:]
    first = header + 1
    if below and is_unit_row(below[0]):
        names, first = with_units(names, below[0]), first + 1
    return read_rows(sheet, [parse_heading(name) for name in names], header, first)


def read_rows(sheet: Sheet, headings: Sequence[Heading], header: int, first: int) -> Table:
    """The table under these names from the row at index `header`, whose data is from `first` on."""
    if _lacks_its_first_name(sheet, headings, first):
        headings = [parse_heading(""), *headings]
    columns, lengths = _read_columns(sheet, first, len(headings))
    table = Table(
        sheet=sheet,
        headings=headings,
        columns=columns,
        rows=np.arange(len(lengths)) + first + 1,
        overlong=_overlong(sheet, lengths, len(headings)),
        header_row=header + 1,
    )
    return without_empty_rows(table)


def without_empty_rows(table: Table) -> Table:
    empty = np.ones(len(table), np.bool_)
    for column in table.columns:
        if empty.any():
            empty &= column.blank()
    return table.take(~empty)


def _lacks_its_first_name(sheet: Sheet, headings: Sequence[Heading], first: int) -> bool:
    """Grafana and R leave out the name of the first column, and its separator with it."""
    rows = [row for row in sheet.rows(first + 20)[first:] if row and row[0][:1].isdigit()]
    named = max((at for at, heading in enumerate(headings) if heading.text), default=0) + 1
    longer = all(len(row) == len(headings) + 1 for row in rows)
    if not longer or not any(row[named] for row in rows):
        return False
    # Between commas, the cell too many may be the half of a number with a decimal comma.
    whole = sheet.separator != "," or any("." in cell for row in rows for cell in row[2:])
    unnamed = not any(_OF_A_TIME.search(heading.name) for heading in headings)
    dated = all(_DATE.match(row[0]) or row[0].isdigit() for row in rows)
    numbered = all(row[0].isdigit() and _DATE.match(row[1]) for row in rows)
    return whole and (numbered or (unnamed and dated))


def is_unit_row(row: Row) -> bool:
    """Whether a row has no numbers, and at least half of what it has is units."""
    filled = [cell for cell in map(tidy, row) if cell.strip("-[]()")]
    if any(cell[0].isdigit() and len(cell) > 1 for cell in filled):
        return False
    if any(fold(cell).startswith("max") for cell in filled):
        # Beside Max, Min is no minute.
        filled = ["lowest" if find_unit(cell) == "min" else cell for cell in filled]
    units = sum(bool(find_unit(cell) or _TIME_FORMAT.fullmatch(fold(cell))) for cell in filled)
    return units > 0 and 2 * units >= len(filled) and not any(map(_names_and_unit, filled))


def _names_and_unit(cell: str) -> bool:
    return not find_unit(cell) and parse_heading(cell).unit is not None


def with_units(names: Row, units: Row) -> Row:
    """The names, with the units under them where they have none of their own."""
    bare = (tidy(unit).strip("()[]-") for unit in units[: len(names)])
    pairs = zip_longest(names, bare, fillvalue="")
    return [f"{n} ({unit})" if unit and not parse_heading(n).unit else n for n, unit in pairs]


def _read_columns(sheet: Sheet, first: int, width: int) -> tuple[list[Column], Integers]:
    """The columns, and each row's length; a negative one where only empty cells overhang."""
    # A buffer grows in place, whereas pieces to be joined would leave as much again in the heap.
    buffers = [io.BytesIO() for _ in range(width)]
    lengths = array("h")
    for block in _blocks_from(sheet, first):
        if set(map(len, block)) == {width}:
            lengths.extend([width] * len(block))
        else:
            lengths.extend(len(row) if "".join(row[width:]).strip() else -len(row) for row in block)
            block = [row[:width] + [""] * (width - len(row)) for row in block]
        if len(lengths) * width > MAX_CELLS:
            raise TooLarge(f"A table may have up to {MAX_CELLS:,} cells. Split the file.")
        for buffer, cells in zip(buffers, zip(*block, strict=True), strict=True):
            buffer.write(pack(cells))
    return [Column(buffer.getvalue()) for buffer in buffers], np.array(lengths, np.int64)


def _blocks_from(sheet: Sheet, first: int) -> Iterator[list[Row]]:
    for block in sheet.blocks():
        if first < len(block):
            yield block[max(first, 0) :]
        first -= len(block)


def _overlong(sheet: Sheet, lengths: Integers, width: int) -> Booleans:
    """Rows that a separator inside a cell may have shifted, as in 95,5 between commas."""
    if sheet.separator not in (",", " "):
        return np.zeros(len(lengths), np.bool_)
    overlong: Booleans = lengths > width
    if sheet.separator == "," and (np.abs(lengths) == width).any():
        overlong |= -lengths > width
    return overlong
