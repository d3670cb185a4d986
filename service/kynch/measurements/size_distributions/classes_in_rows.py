"""A plain size table: a row for each class, and a column or a run of rows for each measurement."""

import re
from dataclasses import replace
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from kynch.errors import Fault
from kynch.measurements.size_distributions.cells import (
    ELAPSED,
    SIZE,
    Cells,
    is_total,
    names_elapsed_time,
)
from kynch.measurements.size_distributions.classes import (
    Classes,
    Meaning,
    Record,
    from_bounds,
    from_sizes,
    refusal,
)
from kynch.measurements.size_distributions.schemas import SizeFileQuery
from kynch.science.arrays import Floats, Integers
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.errors import listed
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.selection import select_rows
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.tables import Table, is_unit_row, read_table
from kynch.tabular.time_columns import time_rank
from kynch.tabular.units import find_unit

SizeColumns: TypeAlias = dict[str, int]
"""The places of the columns of sizes, by what they give: lower, upper, middle or just size."""

_SIZE = (
    r"(particle|floc|korn|partikel|class|bin|channel|sizes?|diameter|diam|dia|d|x|edges?|limit"
    r"|bound|boundary|range|band|gro(?:ss|ess)e|durchmesser|taille|um|microns?)"
)
_SIZE_NAMES = {
    meaning: re.compile(f"{_SIZE}*({word}){_SIZE}*")
    for meaning, word in {
        "lower": "lower|low|lo|from|min|von",
        "upper": "upper|high|hi|to|max|bis",
        "middle": "middle|mid|midpoint|centre|center|mean",
        "size": "size|diam|dia|edge|gro(?:ss|ess)e|durchmesser|taille|um|micron|^d$|^x$",
    }.items()
}
_VOLUME = re.compile(r"vol|%|percent|pct|share|fraction|anteil|q3")
_CUMULATIVE = re.compile(r"cum|under|below|passing|finer|summe")
_OTHER_BASIS = re.compile(r"numb|count|area|surface|length|intensity|anzahl|over(size)?\b|above")
_TIME_IN_NAME = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?)[\s_]*([a-z]*)")
_RANGE = re.compile(r"(?<![eE])\s*(?:[-–—]|\bto\b|\.\.+)\s*")
_OTHER_CLASSES = "This time has other size classes than the first. Give all times the same."
_LONGEST_NAME = 40
_LEADING_COLUMNS = 50


def _size_columns(headings: list[Heading]) -> SizeColumns:
    found: SizeColumns = {}
    for place, heading in enumerate(headings):
        name = heading.name if len(heading.name) <= _LONGEST_NAME else ""
        meaning = next((key for key, names in _SIZE_NAMES.items() if names.fullmatch(name)), None)
        if meaning or (heading.unit == "µm" and not re.search(r"\d", heading.text)):
            first = found.setdefault(meaning or "size", place)
            # Beside a diameter in µm, a "Size class" only numbers the rows.
            if heading.unit in SIZE.units and headings[first].unit is None:
                found[meaning or "size"] = place
    return found


def find_size_header(rows: list[Row]) -> int | None:
    """The first row that names a column of sizes, with a number under it before any other does."""
    filled = {at: row[:_LEADING_COLUMNS] for at, row in enumerate(rows) if any(map(tidy, row))}
    sizes = {at: _size_columns([*map(parse_heading, row)]) for at, row in filled.items()}
    for index in filled:
        later = (at for at in filled if at > index and not is_unit_row(filled[at]))
        below = takewhile(lambda at: not sizes[at], later)
        cells = (filled[at][place : place + 1] for at in below for place in sizes[index].values())
        if any(re.match(r"\W*\d", "".join(cell)) for cell in cells):
            return index
    return None


def read_rows(sheet: Sheet, header: int, query: SizeFileQuery) -> tuple[Classes, list[Record]]:
    table = select_rows(read_table(sheet, header), query.only)
    sizes = _size_columns(list(table.headings))
    places = _percentage_columns(table, sizes)
    table = _without_notes(table, sizes, places)
    numeric = [table.columns[at] for at in (*sizes.values(), *places)]
    cells = Cells.of(query, numeric, sheet.separator)
    seconds = cells.seconds(table, [*sizes.values(), *places]) if len(places) == 1 else None
    if seconds is not None:
        runs = _runs_of_rows(table, seconds)
        starts = [(table.locate(Fault(""), row, places[0]), seconds[row]) for row in runs[:, 0]]
        timed = [Record(place, seconds=float(time)) for place, time in starts]
        return _classes(table, cells, sizes, places, runs), timed
    headings = [table.headings[place] for place in places]
    times = [_time_in(heading, query) for heading in headings]
    records = [
        Record(Fault("", column=name.text), name.text, None if None in times else time)
        for name, time in zip(headings, times, strict=True)
    ]
    return _classes(table, cells, sizes, places, np.arange(len(table))[None]), records


def _percentage_columns(table: Table, sizes: SizeColumns) -> list[int]:
    """Those named as volumes, or else all that hold numbers. Cumulative ones are a last resort."""
    names = {
        place: fold(heading.text)
        for place, heading in enumerate(table.headings)
        if place not in sizes.values()
        and not (names_elapsed_time(heading) or _OTHER_BASIS.search(fold(heading.text)))
        and parse_numbers(table.columns[place]).present.any()
    }
    named = [place for place, name in names.items() if _VOLUME.search(name)]
    places = named or [at for at in names if not _counts_rows(table.headings[at])]
    if not places:
        detail = f"No column holds volume percentages; the columns are {listed(table.names)}."
        raise refusal(Fault("", row=table.header_row), f"{detail} Name one volume_percent.")
    return [place for place in places if not _CUMULATIVE.search(names[place])] or places


def _counts_rows(heading: Heading) -> bool:
    return heading.name in ("", "no", "nr", "index", "class", "sizeclass", "bin", "channel") or (
        time_rank(heading) is not None and not re.search(r"\d", heading.text)
    )


def _without_notes(table: Table, sizes: SizeColumns, places: list[int]) -> Table:
    """Without footnotes, which have no percentage, and totals, which may have no label."""
    size_cells = [table.columns[place] for place in sizes.values()]
    sized = np.any([parse_numbers(column).present for column in size_cells], axis=0)
    valued = np.any([parse_numbers(table.columns[place]).present for place in places], axis=0)
    percentages = np.array([parse_numbers(table.columns[at]).under["point"] for at in places])
    for index in np.flatnonzero(~sized & (percentages > 99.0).all(axis=0)).tolist():
        valued[index] = any(column[index] for column in size_cells)
    labels, codes = table.columns[0].categories()
    totals = np.array([is_total(label) for label in labels], np.bool_)[codes]
    table = table.take((sized | valued) & ~totals)
    if table.overlong.any():
        detail = "The row has more cells than the header. Is a decimal comma left unquoted?"
        raise refusal(table.locate(Fault(""), int(table.overlong.argmax()), None), detail)
    if not len(table):
        raise refusal(Fault("", row=table.header_row), "There are no sizes under the header.")
    return table


def _time_in(heading: Heading, query: SizeFileQuery) -> float | None:
    """The time in a name such as `120 s` or `vol % (t = 2 min)`."""
    stated = heading.unit if heading.unit in ELAPSED.units else query.time_unit
    for number, word in _TIME_IN_NAME.findall(fold(heading.text)):
        unit = find_unit(word) if word else stated
        if unit and unit in ELAPSED.units:
            return float(number.replace(",", ".")) * ELAPSED.units[unit]
    return None


def _runs_of_rows(table: Table, seconds: Floats) -> Integers:
    """For each time, the rows that have it."""
    _, first, counts = np.unique(seconds, return_index=True, return_counts=True)
    if (odd := counts != counts[0]).any():
        raise refusal(table.locate(Fault(""), int(first[odd.argmax()]), None), _OTHER_CLASSES)
    return np.argsort(seconds, kind="stable").reshape(counts.size, -1)


def _classes(
    table: Table, cells: Cells, sizes: SizeColumns, places: list[int], runs: Integers
) -> Classes:
    """A measurement for each of the columns at `places` and each of the `runs` of rows."""
    table, sizes = _with_ranges_split(table, sizes)
    values = np.vstack([cells.percentages(table, place)[runs] for place in places])
    rows = [Fault("", row=int(row)) for row in table.rows[runs[0]]]

    def column(meaning: str) -> Floats:
        diameters = cells.sizes(table, sizes[meaning])[runs]
        for wrong, detail in (
            (np.isnan(diameters), "The size is empty. Fill it in, or remove the row."),
            (diameters != diameters[0], _OTHER_CLASSES),
        ):
            if wrong.any():
                raise refusal(table.locate(Fault(""), int(runs[wrong][0]), sizes[meaning]), detail)
        return np.asarray(diameters[0])

    if _CUMULATIVE.search(fold(table.headings[places[0]].text)):
        upper = "upper" if "upper" in sizes else next(iter(sizes))
        return from_sizes(column(upper), values, rows, "cumulative")
    if "lower" in sizes and "upper" in sizes:
        return from_bounds(column("lower"), column("upper"), values, rows)
    meanings: tuple[Meaning, ...] = ("upper", "lower", "middle")
    named = next((meaning for meaning in meanings if meaning in sizes), None)
    return from_sizes(column(named or "size"), values, rows, cells.query.sizes or named)


def _with_ranges_split(table: Table, sizes: SizeColumns) -> tuple[Table, SizeColumns]:
    """A column of `10–20` and the like becomes two more, of lower and upper edges."""
    if "size" not in sizes:
        return table, sizes
    column, heading = table.columns[sizes["size"]], table.headings[sizes["size"]]
    ranges = [_RANGE.split(column[index][:100]) for index in range(len(column))]
    if any(len(bounds) != 2 for bounds in ranges):
        return table, sizes
    columns = [*table.columns, *map(Column.of, zip(*ranges, strict=True))]
    table = replace(table, headings=[*table.headings, heading, heading], columns=columns)
    return table, {"lower": len(columns) - 2, "upper": len(columns) - 1}
