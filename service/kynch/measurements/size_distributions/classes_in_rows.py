"""A plain size table: a row for each class, and a column or a run of rows for each measurement."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from kynch.errors import Fault
from kynch.measurements.size_distributions.cells import (
    ELAPSED,
    SIZE,
    Cells,
    is_total,
)
from kynch.measurements.size_distributions.classes import (
    Classes,
    Meaning,
    Part,
    Record,
    from_bounds,
    from_sizes,
    refusal,
)
from kynch.measurements.size_distributions.grid import direction, rough_numbers
from kynch.measurements.size_distributions.roles import Roles, find_roles, named_sizes
from kynch.measurements.size_distributions.roles import SizeColumns as SizeColumns
from kynch.measurements.size_distributions.schemas import SIZE_RANGE, SizeFileQuery
from kynch.science.arrays import Floats, Integers
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.errors import listed
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.selection import select_rows
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.tables import Table, is_unit_row, read_table
from kynch.tabular.units import find_unit

_TIME_IN_NAME = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?)[\s_]*([a-z]*)")
_RANGE = re.compile(r"(?<![eE])\s*(?:[-–—]|\bto\b|\.\.+)\s*")
_OTHER_CLASSES = "This time has other size classes than the first. Give all times the same."
_LEADING_COLUMNS = 50


def find_size_header(rows: list[Row]) -> int | None:
    """The first row that names a column of sizes, with a number under it before any other does."""
    filled = {at: row[:_LEADING_COLUMNS] for at, row in enumerate(rows) if any(map(tidy, row))}
    sizes = {at: named_sizes([*map(parse_heading, row)]) for at, row in filled.items()}
    for index in filled:
        later = (at for at in filled if at > index and not is_unit_row(filled[at]))
        below = takewhile(lambda at: not sizes[at], later)
        cells = (filled[at][place : place + 1] for at in below for place in sizes[index].values())
        if any(re.match(r"\W*\d", "".join(cell)) for cell in cells):
            return index
    return None


def read_rows(sheet: Sheet, header: int, query: SizeFileQuery) -> Part:
    return read_size_table(read_table(sheet, header), query)


def read_size_table(table: Table, query: SizeFileQuery) -> Part:
    table = select_rows(table, query.only)
    roles = find_roles(table)
    sizes, places = roles.sizes, roles.places
    if not places:
        detail = f"No column holds volume percentages; the columns are {listed(table.names)}."
        raise refusal(Fault("", row=table.header_row), f"{detail} Name one volume_percent.")
    table = _with_shared_unit(_without_notes(table, sizes, places), sizes)
    table, roles = _with_last_class_closed(table, roles, query)
    numeric = [table.columns[at] for at in (*sizes.values(), *places)]
    cells = Cells.of(query, numeric, table.sheet.separator)
    seconds = cells.seconds(table, [*sizes.values(), *places]) if len(places) == 1 else None
    if seconds is not None:
        runs = _runs_of_rows(table, seconds)
        starts = [(table.locate(Fault(""), row, places[0]), seconds[row]) for row in runs[:, 0]]
        records = [Record(place, seconds=float(time)) for place, time in starts]
    else:
        runs = np.arange(len(table))[None]
        headings = [table.headings[place] for place in places]
        times = [_time_in(heading, query) for heading in headings]
        records = [
            Record(Fault("", column=name.text), name.text, None if None in times else time)
            for name, time in zip(headings, times, strict=True)
        ]
    classes = _classes(table, cells, roles, runs)
    return replace(classes, warnings=roles.warnings + classes.warnings), records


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


def _with_shared_unit(table: Table, sizes: SizeColumns) -> Table:
    """A header over two columns of edges may give their unit once."""
    units = {table.headings[place].unit for place in sizes.values()} & SIZE.units.keys()
    if len(units) != 1:
        return table
    headings = [
        parse_heading(f"{heading.text} ({min(map(str, units))})")
        if place in sizes.values() and heading.unit is None
        else heading
        for place, heading in enumerate(table.headings)
    ]
    return replace(table, headings=headings)


def _with_last_class_closed(
    table: Table, roles: Roles, query: SizeFileQuery
) -> tuple[Table, Roles]:
    """An instrument's coarsest class may have no upper edge, or one of a metre."""
    if "lower" not in roles.sizes or "upper" not in roles.sizes or len(table) < 3:
        return table, roles
    lower, upper = (rough_numbers(table.columns[roles.sizes[edge]]) for edge in ("lower", "upper"))
    unit = find_unit(query.size_unit or table.headings[roles.sizes["upper"]].unit or "µm")
    last = 0 if direction(lower) < 0 else len(table) - 1
    if upper[last] * SIZE.units.get(unit or "", 1.0) <= SIZE_RANGE[1] or not direction(lower):
        return table, roles
    shares = [rough_numbers(table.columns[place])[last] for place in roles.places]
    if roles.form == "cumulative" or not np.nansum(shares):
        return table.take(np.arange(len(table)) != last), roles
    doubt = "The coarsest class is open. It was taken to be as wide as the one before it."
    sizes = {"lower": roles.sizes["lower"]}
    return table, replace(roles, sizes=sizes, warnings=[*roles.warnings, doubt])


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


def _classes(table: Table, cells: Cells, roles: Roles, runs: Integers) -> Classes:
    """A measurement for each of the columns of percentages and each of the `runs` of rows."""
    table, sizes = _with_ranges_split(table, roles.sizes)
    read = cells.amounts_as_percentages if roles.form == "amounts" else cells.percentages
    values = np.vstack([read(table, place)[runs] for place in roles.places])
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

    if roles.form == "cumulative":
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
