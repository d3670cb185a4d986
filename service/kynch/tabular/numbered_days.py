"""A monthly report, whose days are numbered from 1 to 31 under a title that gives the month."""

import re
from dataclasses import replace

from kynch.tabular.calendar_words import month_number
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.headings import Heading
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import dated_places

_OF_A_DAY = re.compile(r"(day|date)(of(the)?month)?|tag|dag|jour|dia|paiva|datum|dato|fecha|pvm")
_DAY = re.compile(r"([0-2]?\d|3[01])(\.0?)?")
_YEAR = r"((?:19|20)\d\d)"
_MOST_ROWS = 1_000


def with_numbered_days_dated(table: Table) -> Table:
    """The table is left as it is unless its titles and its sheet's name agree on one month."""
    if len(table) > _MOST_ROWS:
        return table
    named = (at for at, heading in enumerate(table.headings) if _OF_A_DAY.fullmatch(heading.name))
    place = next((at for at in named if _counts_days(table.columns[at])), None)
    if place is None or dated_places(table) or not (month := _month_in_the_titles(table)):
        return table
    headings, columns = list(table.headings), list(table.columns)
    headings[place] = Heading(headings[place].text, ("date",), None, ())
    columns[place] = Column.of(
        f"{month}-{int(day[1]):02}" if (day := _DAY.fullmatch(cell)) else cell
        for cell in _cells(columns[place])
    )
    return replace(table, headings=headings, columns=columns)


def _cells(column: Column) -> list[str]:
    texts, codes = column.categories()
    return [texts[code] for code in codes.tolist()]


def _counts_days(column: Column) -> bool:
    """Where the count starts again, another month has begun."""
    numbers = [cell for cell in _cells(column) if cell[:1].isdigit()]
    days = [int(day[1]) for day in map(_DAY.fullmatch, numbers) if day]
    return len(days) == len(numbers) > 0 and days == sorted(days) and days[0] > 0


def _month_in_the_titles(table: Table) -> str | None:
    """As in `2026-03`. Amid other words, the `des` and `out` of a title are no months."""
    cells = [table.sheet.name or "", *(cell for row in table.rows_above() for cell in row)]
    months: set[int] = set()
    years: set[str] = set()
    for cell in cells:
        text = re.sub(r"^\w+ ?: ?", "", fold(cell[:200]))
        # The day on which a report was printed says nothing of the month that it is for.
        text = re.sub(
            rf"(?<![\w-])\d\d?(\.|st|nd|rd|th| de)?[ -]?[a-z]{{3,}}.{{1,4}}{_YEAR}", "", text
        )
        words = re.findall(rf"^([a-z]{{3,}})\.?$|([a-z]{{3,}})(?: de|\W)\W*{_YEAR}\b", text)
        found = [(month_number(alone or word), year) for alone, word, year in words]
        for month, year in re.findall(rf"(?<![\w./-])(0?[1-9]|1[0-2])[./-]{_YEAR}\b", text):
            found.append((int(month), year))
        # A workbook keeps a month as its first day.
        for year, month in re.findall(rf"\b{_YEAR}-(0[1-9]|1[0-2])(?:-01|(?![\d-]))", text):
            found.append((int(month), year))
        months |= {month for month, _ in found if month}
        years |= {year for month, year in found if month and year}
        years |= set(re.findall(rf"^{_YEAR}(?:\.0)?$", text))
    return f"{years.pop()}-{months.pop():02}" if len(months) == len(years) == 1 else None
