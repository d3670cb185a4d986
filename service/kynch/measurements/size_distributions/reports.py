"""Finding the size tables in an instrument's report, by their numbers.

A report has a preamble of any length, a header of several rows, and other tables. Its size table
may be wrapped into blocks side by side, broken over pages, or repeated for each sample.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from kynch.measurements.size_distributions.cells import SIZE
from kynch.measurements.size_distributions.grid import (
    MAX_TABLE_COLUMNS,
    MAX_TABLES,
    Grid,
    direction,
    rough_numbers,
    runs,
    too_many_tables,
)
from kynch.measurements.size_distributions.roles import find_roles, named_sizes
from kynch.science.arrays import Floats
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.headings import parse_heading
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.statuses import Content, content_of_words
from kynch.tabular.tables import Table, is_unit_row
from kynch.tabular.units import find_unit

_MOST_HEADER_ROWS = 4
_LEADING_COLUMNS = 10
_FEWEST_CLASSES = 3
_FEWEST_UNNAMED_CLASSES = 5
_LOCAL_UNITS = {"мкм": "µm", "微米": "µm", "мм": "mm", "毫米": "mm", "нм": "nm", "纳米": "nm"}
_LOCAL_UNIT = re.compile(rf"(?<![а-я])({'|'.join(_LOCAL_UNITS)})(?![а-я])")


@dataclass
class _Block:
    """Rows of numbers under their names. `numbers` are the rows' own on the sheet."""

    names: Row
    header_row: int | None
    rows: list[Row]
    numbers: list[int]
    values: Floats

    def takes_in(self, later: "_Block") -> bool:
        """Append a block whose sizes go on where these end."""
        names, later_names = (list(filter(None, block.names)) for block in (self, later))
        renamed = len(later_names) > 1 and later_names[: len(names)] != names
        width = min(self.values.shape[1], later.values.shape[1])
        own, other = self.values[:, :width], later.values[:, :width]
        place = next((at for at in range(min(width, _LEADING_COLUMNS)) if direction(own[:, at])), 0)
        way = direction(own[:, place]) or 1
        if renamed or not way * (other[0, place] - own[-1, place]) > 0:
            return False
        self.rows, self.numbers = self.rows + later.rows, self.numbers + later.numbers
        self.values = np.vstack([own, other])
        return True

    def table(self, sheet: Sheet) -> Table:
        # Between commas, a cell too many is a decimal comma that has shifted the rest.
        may_shift = sheet.separator in (",", " ") and any(self.names)
        width = len(self.names) if may_shift else max(map(len, [self.names, *self.rows]))
        names, *rows = (row[:width] + [""] * (width - len(row)) for row in [self.names, *self.rows])
        return Table(
            sheet=sheet,
            headings=[parse_heading(name) for name in names],
            columns=[Column.of(cells) for cells in zip(*rows, strict=True)],
            rows=np.array(self.numbers),
            overlong=np.array([any(map(tidy, row[width:])) for row in self.rows]),
            header_row=self.header_row,
        )


def find_size_tables(sheet: Sheet, grid: Grid) -> list[Table]:
    """The table that is most surely of sizes, and its repeats for other samples."""
    blocks: list[_Block] = []
    columns = 0
    for count, block in enumerate(_blocks(grid), 1):
        columns += max(map(len, [block.names, *block.rows]))
        if count > MAX_TABLES or columns > MAX_TABLE_COLUMNS:
            raise too_many_tables()
        if not (blocks and blocks[-1].takes_in(block)):
            blocks.append(block)
    tables = [block.table(sheet) for block in blocks if len(block.rows) >= _FEWEST_CLASSES]
    merits = [_merit(table) for table in tables]
    if not any(merits):
        return []
    best = tables[merits.index(max(merits))]
    return [
        table
        for table, merit in zip(tables, merits, strict=True)
        if table.headings == best.headings or (merit and _has_same_classes(table, best))
    ]


def _merit(table: Table) -> tuple[bool, bool, int] | tuple[()]:
    """Nothing for a table that is not of sizes. Shape classes add up too, but have no unit."""
    roles = find_roles(table)
    if not roles.places:
        return ()
    place = min(roles.sizes.values())
    has_unit = any(table.headings[at].unit in SIZE.units for at in roles.sizes.values())
    named = has_unit or bool(named_sizes(list(table.headings)))
    evident = roles.adds_up and len(table) >= _FEWEST_UNNAMED_CLASSES
    if not (named or evident) or not direction(rough_numbers(table.columns[place])):
        return ()
    return named, roles.adds_up, len(table)


def _has_same_classes(table: Table, other: Table) -> bool:
    return len(table) == len(other) and table.headings[0] == other.headings[0]


def _blocks(grid: Grid) -> Iterator[_Block]:
    numeric = ~np.isnan(grid.values)
    is_data = 2 * numeric.sum(axis=1) >= grid.filled.sum(axis=1)
    pairs_above = np.append(0, np.cumsum(numeric.sum(axis=1) > 1))
    starts, stops = runs(is_data)
    paired = pairs_above[stops] > pairs_above[starts]
    for start, stop in zip(starts[paired].tolist(), stops[paired].tolist(), strict=True):
        first, last = _without_labelled_rows(grid, start, stop)
        header = _header(grid, first, names_are_numbers=first > start)
        names = _joined([grid.rows[at] for at in header])
        header_row = int(grid.indices[header[0]]) + 1 if header else None
        for columns in _side_by_side(names):
            kept = [at for at in range(first, last) if grid.filled[at, columns].any()]
            if kept:
                rows = [grid.rows[at][columns] for at in kept]
                numbers = (grid.indices[kept] + 1).tolist()
                yield _Block(names[columns], header_row, rows, numbers, grid.values[kept, columns])


def _without_labelled_rows(grid: Grid, start: int, stop: int) -> tuple[int, int]:
    """Words in place of the first number mark a header above the table, or figures below it."""
    numeric = ~np.isnan(grid.values[start:stop])
    paired = np.flatnonzero(numeric.sum(axis=1) > 1)
    place = int(numeric[paired[len(paired) // 2]].argmax())

    def matches(pattern: str, at: int) -> bool:
        cell = "".join(grid.rows[at][place : place + 1]).strip()
        # "n/a" is a missing number, which is to be refused with its row.
        return bool(re.match(pattern, cell)) and content_of_words(fold(cell)) == Content.UNREADABLE

    while matches(r"\D*[^\W\d]\D*$", start):
        start += 1
    while matches(r"[^\W\d]", stop - 1):
        stop -= 1
    return start, stop


def _header(grid: Grid, first: int, *, names_are_numbers: bool) -> list[int]:
    """The rows above `first` that name its columns, up to the one that is known to name sizes."""
    header: list[int] = []
    for at in range(first - 1, max(first - 1 - _MOST_HEADER_ROWS, -1), -1):
        row = [_in_symbols(cell) for cell in grid.rows[at]]
        is_title = grid.filled[at].sum() < 2 and not "".join(row).startswith(("(", "["))
        is_note = is_title or any(cell.endswith(":") for cell in row)
        is_apart = bool(header) and grid.indices[header[0]] - grid.indices[at] > 1
        has_numbers = not np.isnan(grid.values[at]).all() and (header or not names_are_numbers)
        headings = [parse_heading(cell) for cell in row]
        worded = named_sizes([each for each in headings if each.name and not find_unit(each.text)])
        if (
            not worded
            and not is_unit_row(row)
            and (has_numbers or (header and (is_note or is_apart)))
        ):
            break
        header.insert(0, at)
        if worded:
            break
    return header


def _in_symbols(cell: str) -> str:
    return _LOCAL_UNIT.sub(lambda unit: f" {_LOCAL_UNITS[unit[0]]}", cell).strip()


def _joined(header: list[Row]) -> Row:
    """Each column's name from all of the header's rows, with a bare unit in brackets."""
    columns = zip_longest(*header, fillvalue="")
    parts = ([tidy(_in_symbols(cell)) for cell in column] for column in columns)
    return [
        " ".join(
            f"({part})" if at and find_unit(part) else part for at, part in enumerate(column)
        ).strip()
        for column in parts
    ]


def _side_by_side(names: Row) -> list[slice]:
    """The columns of each block, where the first name comes again after other names."""
    first = next((name for name in names if name), None)
    starts = [at for at, name in enumerate(names) if name == first]
    if len(starts) < 2 or min(np.diff(starts)) < 2:
        return [slice(None)]
    return [slice(start, stop) for start, stop in pairwise([*starts, None])]


def reported_d43(table: Table) -> float | None:
    """The mean by volume in µm, if the preamble gives it."""
    for name, *cells in filter(None, table.rows_above()):
        if re.fullmatch(r"(d\W*4\W*3|mv3\W*x)\W*([µμum]m)?\W*", name[:40].lower()):
            means = rough_numbers(Column.of([*filter(None, cells), ""]))
            in_mm = "mm" in name or any(cell.endswith("mm") for cell in cells[:2])
            return float(means[0]) * (1000.0 if in_mm else 1.0) if means[0] > 0 else None
    return None
