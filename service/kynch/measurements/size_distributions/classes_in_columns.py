"""A row for each measurement under a row of sizes, as a Mastersizer exports."""

import re
from dataclasses import dataclass, replace
from itertools import compress, groupby

import numpy as np

from kynch.errors import Fault
from kynch.measurements.size_distributions.cells import Cells, is_total
from kynch.measurements.size_distributions.classes import Part, Record, from_sizes, refusal
from kynch.measurements.size_distributions.grid import (
    MAX_TABLES,
    Grid,
    is_whole,
    runs,
    too_many_tables,
)
from kynch.measurements.size_distributions.roles import named_sizes
from kynch.measurements.size_distributions.schemas import TOTAL_RANGE, SizeFileQuery
from kynch.science.arrays import Floats
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.selection import select_rows
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.tables import Table, is_unit_row

_MASTERSIZER = "resultbetweenusersizes"
_LABEL = re.compile(r"(sample|proben?)?(name|id|label)?")
_FEWEST_SIZES = 3
_FEWEST_OTHER_SIZES = 10
_SAME_SIZES = 1e-3


@dataclass(frozen=True)
class SizeRow:
    """The row at `index` has sizes in the columns `span`. `names` are the columns' names."""

    index: int
    span: range
    names: Row
    mastersizer: bool = False


def find_mastersizer(rows: list[Row]) -> SizeRow | None:
    for index, row in enumerate(rows):
        for start, cell in enumerate(row):
            if "between" in cell.lower() and parse_heading(cell).name.startswith(_MASTERSIZER):
                return _edges_under(rows, index, start)
    return None


def _edges_under(rows: list[Row], header: int, start: int) -> SizeRow:
    """The second header row, which holds the edges under the first one's blank names."""
    names = rows[header]
    end = next((at for at in range(start + 1, len(names)) if tidy(names[at])), None)
    for index, row in enumerate(rows[header + 1 :], header + 1):
        filled = [at for at, cell in enumerate(row[start:end], start) if tidy(cell)]
        if len(filled) > 1 and not is_unit_row(row):
            return SizeRow(index, range(start, filled[-1] + 1), names, mastersizer=True)
    detail = "No class edges stand under Result Between User Sizes. Export both header rows."
    raise refusal(Fault("", row=header + 1), detail)


def find_size_row(rows: list[Row]) -> SizeRow | None:
    """The first row with a run of numbers after a cell that is none, as a header would have."""
    for index, row in enumerate(rows):
        numeric = parse_numbers(Column.of(row)).present
        for is_number, run in groupby(range(len(row)), key=numeric.__getitem__):
            if is_number and len(places := list(run)) >= _FEWEST_SIZES and places[0]:
                return SizeRow(index, range(places[0], places[-1] + 1), row)
    return None


def find_size_rows(grid: Grid) -> list[SizeRow]:
    """Each row of rising numbers under which rows sum to 100, whatever its words.

    Exports that are pasted one under another have one each.
    """
    count, width = grid.values.shape
    rises = np.diff(grid.values, axis=1, append=np.nan) > 0
    starts, stops = runs(rises.ravel())
    row, start, stop = starts // width, starts % width, stops % width + 1
    sums = np.cumsum(np.pad(np.nan_to_num(grid.values), ((0, 3), (1, 0))), axis=1)
    own, *below = (sums[row + down, stop] - sums[row + down, start] for down in range(4))
    wholes = sum(is_whole(total) | is_whole(total, 1.0) for total in below)
    # Of the next three rows, two may be the header of the next export.
    sound = (stop - start >= _FEWEST_SIZES) & (start > 0) & (wholes > 0) & (row < count - 1)
    found: list[SizeRow] = []
    first: Floats | None = None
    for at in np.flatnonzero(sound).tolist():
        index, span = int(row[at]), range(start[at], stop[at])
        sizes = grid.values[index, span.start : span.stop]
        if first is None:
            if not _heads_measurements(grid, index, span):
                continue
            first = sizes
        elif found[-1].index == grid.indices[index] or not (
            _are_same(sizes, first)
            or (len(span) >= _FEWEST_OTHER_SIZES and own[at] > TOTAL_RANGE[1])
        ):
            continue
        found.append(_with_names(grid, index, span))
        if len(found) > MAX_TABLES:
            raise too_many_tables()
    return found


def _heads_measurements(grid: Grid, index: int, span: range) -> bool:
    """Rather than being one of the rows of a table, or a header of times beside sizes."""
    values = grid.values[:, span.start : span.stop]
    if index and not np.isnan(values[index - 1]).all():
        return False
    full = [each for each in values[index + 1 : index + 6] if np.isfinite(each).sum() > 1]
    totals = np.nansum(full, axis=1)
    if 2 * (is_whole(totals) | is_whole(totals, 1.0)).sum() <= len(full):
        return False
    names = [parse_heading(name) for name in grid.rows[index][: span.start]]
    return all(np.isnan(grid.values[index + 1, at]) for at in named_sizes(names).values())


def _with_names(grid: Grid, index: int, span: range) -> SizeRow:
    """A Mastersizer puts its names in the row above, with one over the first size."""
    above = grid.filled[index - 1]
    two_rows = bool(index and above[span.start] and not above[span.start + 1 : span.stop].any())
    two_rows = two_rows and not grid.filled[index, : span.start].any()
    return SizeRow(int(grid.indices[index]), span, grid.rows[index - two_rows], two_rows)


def _are_same(sizes: Floats, others: Floats) -> bool:
    return sizes.size == others.size and np.allclose(sizes, others, _SAME_SIZES, 0)


def read_columns(sheet: Sheet, rows: list[Row], header: SizeRow, query: SizeFileQuery) -> Part:
    """The measurements under one header."""
    [part] = read_exports(sheet, rows, [header], query)
    return part


def read_exports(
    sheet: Sheet, rows: list[Row], headers: list[SizeRow], query: SizeFileQuery
) -> list[Part]:
    """The measurements under each header, on one clock. Those with the same sizes make one part."""
    table = select_rows(_measurements(sheet, rows, headers), query.only)
    _refuse_other_bases(table)
    span = range(len(_other_columns(headers[0])), len(table.columns))
    size_tables = [
        Table.of(sheet, _size_name(h), rows[h.index][h.span.start : h.span.stop], h.index + 1)
        for h in headers
    ]
    shown = [*size_tables[0].columns, *(table.columns[at] for at in span)]
    cells = Cells.of(query, shown, sheet.separator)
    values = np.column_stack([cells.percentages(table, at) for at in span])
    records = _records(table, cells, span, first_column_labels=headers[0].mastersizer)
    sizes = [_diameters(cells, each) for each in size_tables]
    export = np.searchsorted([header.index for header in headers], table.rows - 1) - 1
    parts = []
    left = np.ones(len(table), np.bool_)
    while left.any():
        first = int(export[left.argmax()])
        own = left & np.array([_are_same(each, sizes[first]) for each in sizes])[export]
        shares, meaning = values[own, : sizes[first].size], query.sizes
        if headers[first].mastersizer and not np.isnan(shares[:, -1]).all():
            meaning = meaning or "upper"
        places = [Fault("", row=headers[first].index + 1)] * sizes[first].size
        classes = from_sizes(sizes[first], shares, places, meaning)
        parts.append((classes, list(compress(records, own))))
        left &= ~own
    return parts


def _diameters(cells: Cells, sizes: Table) -> Floats:
    diameters = cells.sizes(sizes, 0)
    if np.isnan(diameters).any():
        raise refusal(Fault("", row=sizes.header_row), "A class edge is empty. Fill it in.")
    return diameters


def _size_name(header: SizeRow) -> str:
    """The name that stands over or before the sizes, since it may give their unit."""
    if header.mastersizer:
        unit = re.search(r"\b(?:[mnc]?m)\W*$", header.names[header.span.start])
        return f"sizes ({unit[0].strip(' )]')})" if unit else "sizes"
    before = parse_heading(header.names[header.span.start - 1] if header.span.start else "")
    return before.text if before.name.startswith(("size", "diam", "edge")) else "sizes"


def _measurements(sheet: Sheet, rows: list[Row], headers: list[SizeRow]) -> Table:
    """The rows that hold percentages: first the first header's other columns, then the classes."""
    first, widest = headers[0], max(headers, key=lambda header: len(header.span))
    kept: dict[int, Row] = {}
    for header, later in zip(headers, [*headers[1:], None], strict=True):
        span = slice(header.span.start, header.span.stop)
        repeats = (rows[header.index][span], header.names[span])
        places = [_place_in(header, first, at) for at in _other_columns(first)]
        for index in range(header.index + 1, later.index if later else len(rows)):
            row = rows[index]
            is_header = row[span] in repeats or (later is not None and row is later.names)
            if any(map(tidy, row[span])) and not is_header and not is_total(row[0]):
                others = [row[at] if at is not None and at < len(row) else "" for at in places]
                kept[index + 1] = others + row[span] + [""] * (len(widest.span) - len(row[span]))
    if not kept:
        raise refusal(Fault("", row=first.index + 1), "There are no measurements under the sizes.")
    names = [first.names[at] for at in _other_columns(first)]
    names += rows[widest.index][widest.span.start : widest.span.stop]
    return Table(
        sheet=sheet,
        headings=[parse_heading(name) for name in names],
        columns=[Column.of(cells) for cells in zip(*kept.values(), strict=True)],
        rows=np.array(list(kept)),
        overlong=np.zeros(len(kept), np.bool_),
        header_row=first.index + 1,
    )


def _other_columns(header: SizeRow) -> list[int]:
    return [at for at in range(len(header.names)) if at not in header.span]


def _place_in(header: SizeRow, first: SizeRow, place: int) -> int | None:
    """Where a column of the first export stands in another, which may have other columns."""
    if header.names[place : place + 1] == first.names[place : place + 1]:
        return place
    name, names = fold(first.names[place]), [*map(fold, header.names)]
    if name and name in names:
        return names.index(name)
    return place if header.span == first.span else None


def _refuse_other_bases(table: Table) -> None:
    place = table.place_of("resulttransformtype")
    if place is None:
        return
    for index in range(len(table)):
        if fold(table.columns[place][index])[:3] not in ("", "vol"):
            detail = "This distribution is not by volume. Export it with the volume transform."
            raise refusal(table.locate(Fault(""), index, place), detail)


def _records(table: Table, cells: Cells, span: range, *, first_column_labels: bool) -> list[Record]:
    records = [Record(Fault("", row=int(row))) for row in table.rows]
    headings = [(at, heading) for at, heading in enumerate(table.headings) if at not in span]
    label = next((at for at, name in headings if name.name and _LABEL.fullmatch(name.name)), None)
    if label is None and first_column_labels and headings and table.columns[0][0][:1].isalpha():
        label = 0
    if label is not None:
        records = [replace(r, label=table.columns[label][i] or None) for i, r in enumerate(records)]
    if (seconds := cells.seconds(table, span)) is not None:
        records = [replace(r, seconds=float(t)) for r, t in zip(records, seconds, strict=True)]
    d43 = next((at for at, name in headings if re.match(r"d\W*4\W*3", fold(name.text))), None)
    if d43 is not None:
        reported = np.fmin(*parse_numbers(table.columns[d43]).under.values())  # 17,843 is not 18 mm
        pairs = zip(records, reported, strict=True)
        records = [replace(r, reported_d43=float(d) if d > 0 else None) for r, d in pairs]
    return records
