"""Sheets whose dates or times run across the columns, turned so that they run down."""

from dataclasses import replace
from itertools import zip_longest

from kynch.errors import TooLarge
from kynch.tabular.columns import Column
from kynch.tabular.dates import parse_dates
from kynch.tabular.headings import parse_heading
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.time_columns import time_rank

_ROWS_SEARCHED = 30
_MOST_LEADING_CELLS = 4


def with_dates_down(sheet: Sheet) -> Sheet:
    """The sheet, transposed if its only dates stand in one row with named rows under it."""
    rows = sheet.rows(_ROWS_SEARCHED)
    # Most sheets have dates in their last rows, which settles it at once.
    for at in range(len(rows) - 1, -1, -1):
        if _dates_in(rows[at][: 2 * _MOST_LEADING_CELLS]):
            named = [row for row in rows[at + 1 :] if any(cell[:1].isalpha() for cell in row[:2])]
            below = [row for row in rows[at + 1 :] if any(row[1:])]
            numbered = any(cell.strip()[:1].isdigit() for row in named for cell in row[1:])
            width = max((len("\0".join(row).rstrip("\0 ").split("\0")) for row in below), default=0)
            if numbered and len(named) >= len(below) and _is_a_row_of_dates(rows[at], width):
                return transposed(sheet, at)
            break
    return sheet


def transposed(sheet: Sheet, first: int) -> Sheet:
    """The rows from index `first` on become columns. Titles and notes above them stay."""
    rows = sheet.rows(first + MAX_COLUMNS + 1)
    if len(rows) > first + MAX_COLUMNS:
        raise TooLarge(f"A sheet with its times across may have up to {MAX_COLUMNS:,} rows.")
    turned = [*rows[:first], *map(list, zip_longest(*rows[first:], fillvalue=""))]
    return replace(sheet, source=lambda: iter([turned]), turned_at=first + 1, separator=None)


def _dates_in(cells: Row) -> list[int]:
    column = Column.of(cells)
    dated = parse_dates(column).dated & ~parse_numbers(column).present
    return [at for at, is_dated in enumerate(dated.tolist()) if is_dated]


def _is_a_row_of_dates(row: Row, width: int) -> bool:
    """A date that is noted above a table does not reach as far to the right as the table does."""
    dates = _dates_in(row)
    if not any(row[width - 1 :]):
        return False
    named = any(time_rank(parse_heading(cell)) in (0, 1) for cell in row[: dates[0]])
    others = sum(bool(cell.strip()) for cell in row[dates[0] : dates[-1]]) - len(dates) + 1
    return 0 < dates[0] <= _MOST_LEADING_CELLS and (len(dates) > 1 or named) and others < len(dates)
