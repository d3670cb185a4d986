"""The tables in a file: one for each sheet of measurements, and for each column of times."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from kynch.errors import Fault
from kynch.measurements.indices import INDICES
from kynch.measurements.sheets.names import STREAMS, read_name
from kynch.measurements.sheets.options import Assignment
from kynch.measurements.sheets.other_routes import refuse_settling_curves
from kynch.science.arrays import Booleans
from kynch.tabular.calendar_words import month_number
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.numbered_days import with_numbered_days_dated
from kynch.tabular.reading import Instructions
from kynch.tabular.selection import names_a_series
from kynch.tabular.sheets import Sheet, choose_sheet, read_sheets
from kynch.tabular.stacked import read_stacked
from kynch.tabular.tables import Table, find_header, without_empty_rows
from kynch.tabular.tags import names_any_value
from kynch.tabular.time_columns import dated_places, join_date_parts, time_rank
from kynch.tabular.transposed import with_dates_down

_YEAR_OR_QUARTER = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\b(q[1-4]|(week|kw|uge|fy) ?\d+)\b")
_OF_A_TITLE = re.compile(r"\b(log|sheet|daily|monthly|report)\b", re.IGNORECASE)
_PLACES = {"influent", "effluent", "return", "aeration", "clarifier"}
_MOST_TITLES_READ = 10
_MOST_NAMES_SCORED = 3


@dataclass(frozen=True)
class Part:
    """A table with one column of times."""

    table: Table
    context: str = ""
    """What the name of its sheet says about all of its columns, such as `Line A`."""
    period: str = ""
    """The name of its sheet, if that is a year or a month."""


def find_parts(data: bytes, told: Instructions, mapped: Sequence[Assignment]) -> list[Part]:
    headers = {fold(each.header) for each in mapped}

    def score(headings: list[Heading]) -> int:
        named = [heading.text for heading in headings if heading.name or heading.unit]
        if len(named) < 2 or not any(text[:1].isalpha() for text in named):
            return 0
        timed = any(time_rank(heading) is not None for heading in headings)
        known = sum(_is_known(heading, told, headers) for heading in headings)
        return 2 * timed + min(known, _MOST_NAMES_SCORED)

    sheets = read_sheets(data, told.encoding)
    if told.sheet is not None:
        sheets = [choose_sheet(sheets, told.sheet, lambda _: True)]
    visible = [with_dates_down(sheet) for sheet in sheets if not sheet.hidden]
    headed = [(sheet, *find_header(sheet, score)) for sheet in visible]
    tables = [_read(sheet, at) for sheet, at, merit in headed if at is not None and merit]
    tables = [table for table in tables if dated_places(table)] or tables[:1]
    if not mapped:
        known = [t for t in tables if any(_is_known(h, told, headers) for h in t.headings)]
        tables = known or tables
    if not tables:
        sheet = with_dates_down(choose_sheet(sheets, None, lambda _: False))
        tables = [_read(sheet, find_header(sheet, score)[0])]
    if not any(tables):
        detail = f"There are no rows under the header ({listed(tables[0].names)})."
        raise TableError(Fault(detail, row=tables[0].header_row))
    if len(tables) == 1:
        refuse_settling_curves(tables[0])
    parts = []
    for table in tables:
        context, period = _said_by_name(table.sheet, several=len(tables) > 1)
        context = " ".join(filter(None, [context, _said_by_a_title(table, context)]))
        blocks = [table] if told.time_column else _blocks(table)
        parts += [Part(block, context, period) for block in blocks if len(block)]
    return parts


def refuse_other_sections(table: Table, notes: Collection[int], dated: Booleans) -> None:
    """A note such as `Line B` among the rows says that those under it are of something else."""
    rows = table.rows[dated]
    among = [row for row in notes if rows[0] < row < rows[-1]]
    titles = {fold(cell) for row in table.rows_above() for cell in row} if among else set()
    for index in np.searchsorted(table.rows, among).tolist():
        cells = {text for column in table.columns if (text := tidy(column[index]))}
        if len(cells) != 1 or fold(text := cells.pop()) in titles:
            continue
        name = read_name(text)
        if not name.unknown and (name.line or name.meanings & _PLACES):
            detail = (
                f"The rows under {quoted(text)} seem to be of another line or place than those "
                "above. Send each part by itself, or name the line or place in a column."
            )
            raise TableError(table.locate(Fault(detail), index, None))


def _is_known(heading: Heading, told: Instructions, mapped: Collection[str]) -> bool:
    if not heading.name or heading.name.isdigit() or time_rank(heading) in (0, 1):
        return False
    named = told.names(heading) or fold(heading.text) in mapped
    return named or names_any_value(heading) or bool(read_name(heading.text).quantities)


def _read(sheet: Sheet, header: int | None) -> Table:
    if header is None:
        detail = "The file has no header row. Name each column in the first row, with the "
        raise TableError(Fault(f"{detail}measurements in the rows below it."))
    table = join_date_parts(read_stacked(sheet, header, _is_a_group))
    return _with_indices_as_measured(with_numbered_days_dated(table))


def _with_indices_as_measured(table: Table) -> Table:
    """An export of readings gives a DSVI as its SSVI, with the original in two more columns."""
    ssvi, named, original = map(table.place_of, ("ssvi", "originalindex", "originalvalue"))
    if ssvi is None or named is None or original is None:
        return table
    texts, codes = table.columns[named].categories()
    indices = np.array([text if text in INDICES else "ssvi" for text in texts], np.str_)[codes]
    others = [at for at in range(len(table.headings)) if at not in (ssvi, named, original)]
    headings, columns = [table.headings[at] for at in others], [table.columns[at] for at in others]
    for index in np.unique(indices).tolist():
        cells = table.columns[ssvi if index == "ssvi" else original].packed.split(b"\0")
        own = (cell * mine for cell, mine in zip(cells, (indices == index).tolist(), strict=False))
        headings.append(parse_heading(f"{index}_ml_g"))
        columns.append(Column(b"\0".join(own) + b"\0"))
    return replace(table, headings=headings, columns=columns)


def _is_a_group(text: str) -> bool:
    """`Effluent` and `Line A` are groups, and `Effluent report` is a title."""
    name = read_name(text)
    if _OF_A_TITLE.search(fold(text)):
        return False
    return not name.unknown and bool(name.meanings - {"line", "sludge"} or name.line)


def _said_by_a_title(table: Table, context: str) -> str:
    """The stream or the line that a title names, where the columns name none.

    Under `Return sludge`, a bare `Flow` and `TSS` are no inflow and no MLSS.
    """
    names = [read_name(heading.text, context) for heading in table.headings]
    placed = any(name.meanings & {*_PLACES, "named", "thirty"} for name in names)
    lined = not any(name.quantities for name in names) or any(
        name.line or name.loose if name.quantities else name.meanings & {"line", "tank", *_PLACES}
        for name in names
    )
    cells = (cell for row in table.rows_above() for cell in row if cell)
    for title in islice(cells, _MOST_TITLES_READ):
        text = " ".join(_OF_A_TITLE.sub("", _YEAR_OR_QUARTER.sub("", title)).split())
        name = read_name(text)
        if name.unknown or not name.names_no_more_than_a_place or title.endswith(":"):
            continue
        if name.meanings & STREAMS and "line" not in name.meanings and not placed:
            return text
        if name.line and name.meanings == {"line"} and not lined:
            keyed = any(names_a_series(table, place) for place in range(len(names)))
            return "" if keyed else text
    return ""


def _said_by_name(sheet: Sheet, *, several: bool) -> tuple[str, str]:
    """The context and the period that a sheet's name gives."""
    text = fold(sheet.name or "")
    months = [word for word in re.findall(r"[a-z]{3,}", text) if month_number(word)]
    dated = bool(
        months or _YEAR_OR_QUARTER.search(text) or re.fullmatch(r"\d\d([-._ ]\d\d)?", text)
    )
    name = sheet.name or ""
    if dated:
        name = re.sub(_YEAR_OR_QUARTER.pattern, "", name, flags=re.IGNORECASE)
        name = " ".join(word for word in name.split() if fold(word) not in months)
    said = _is_a_group(name) or (several and not dated)
    return name if said else "", text if dated else ""


def _blocks(table: Table) -> list[Table]:
    """A trend's export has a column of times before each tag's values, all called alike.

    Dates that are called differently, as those of sampling and of analysis, are of one table.
    """
    places = dated_places(table)
    ends = [*places[1:], len(table.headings)]
    if len(places) < 2 or any(end - at < 2 for at, end in zip(places, ends, strict=True)):
        return [table]
    names = {
        tuple(re.sub(r"\d", "", w) for w in _words_besides(*table.headings[at : at + 2]))
        for at in places
    }
    if len(names) > 1:
        return [table]
    # Each block may begin with the name of its tag.
    lead = places[0]
    alike = all(table.headings[at - lead].name == table.headings[0].name for at in places)
    bounds = [0, *(at - lead * alike for at in places[1:]), len(table.headings)]
    return [
        without_empty_rows(replace(table, headings=table.headings[a:b], columns=table.columns[a:b]))
        for a, b in pairwise(bounds)
    ]


def _words_besides(time: Heading, value: Heading) -> list[str]:
    return [word for word in time.words if word not in value.words and not word.isdigit()]
