"""What is written around a table as a name with a value beside it, such as `Date, 2026-03-13`."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kynch.science.arrays import Booleans
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.sheets import Sheet
from kynch.tabular.tables import Table
from kynch.tabular.units import find_unit

_IN_ONE_CELL = re.compile(r"([^\d:=][^:=]*)[:=] ?(.+)")
_MOST_ROWS = 200


@dataclass(frozen=True)
class Note:
    """A name at `place` in a row of `cells`, and the value nearest to it."""

    sheet: Sheet
    row: int
    cells: Sequence[str]
    heading: Heading
    value: str

    def at(self, places: Sequence[int]) -> list[str]:
        return [self.cells[place] if place < len(self.cells) else "" for place in places]

    def as_table(self, cells: Sequence[str]) -> Table:
        return Table.of(self.sheet, self.heading.text, cells, self.row)


class Notes:
    """The notes above a table's header, and in those of its rows that are marked as `others`."""

    def __init__(self, table: Table, others: Booleans) -> None:
        self.above = list(enumerate(table.rows_above(), start=1))
        within = [
            (int(table.rows[index]), [column[index] for column in table.columns])
            for index in np.flatnonzero(others)[:_MOST_ROWS].tolist()
        ]
        self._notes = [
            note for row, cells in self.above + within for note in _notes(table.sheet, row, cells)
        ]

    def called(self, suits: Callable[[Heading], bool]) -> list[Note]:
        """The notes whose name `suits`, and whose value has a digit in it."""
        return [n for n in self._notes if suits(n.heading) and any(map(str.isdigit, n.value))]


def _notes(sheet: Sheet, row: int, cells: list[str]) -> Iterator[Note]:
    filled = [cell for cell in cells if cell][:100]
    for place, cell in enumerate(filled):
        if cell[0].isdigit() or find_unit(cell):
            continue
        if (inline := _IN_ONE_CELL.fullmatch(cell)) and "(" not in inline[1].rpartition(")")[2]:
            yield Note(sheet, row, (), parse_heading(inline[1]), inline[2])
        else:
            beside = filled[place + 1 :] or filled[:place][::-1]
            yield Note(sheet, row, cells, *_with_unit(cell, beside))


def _with_unit(name: str, beside: list[str]) -> tuple[Heading, str]:
    """A unit may have a cell of its own, before or after the value."""
    units = [cell for cell in beside[:2] if find_unit(cell)]
    values = [cell for cell in beside if not find_unit(cell) and any(map(str.isalnum, cell))]
    numbers = (cell for cell in values if any(map(str.isdigit, cell)))
    # In a row with a value for each column, the first may be n/a.
    value = next(numbers, "") if values and len(values[0]) < 5 else next(iter(values), "")
    return parse_heading(f"{name} ({units[0]})" if units else name), value
