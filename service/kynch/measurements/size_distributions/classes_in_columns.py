"""A row for each measurement under a row of sizes, as a Mastersizer exports."""

import re
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

import numpy as np

from kynch.errors import Fault
from kynch.measurements.size_distributions.cells import Cells, is_total
from kynch.measurements.size_distributions.classes import Classes, Record, from_sizes, refusal
from kynch.measurements.size_distributions.schemas import SizeFileQuery
from kynch.tabular.cells import fold, tidy
from kynch.tabular.columns import Column
from kynch.tabular.headings import parse_heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.selection import select_rows
from kynch.tabular.sheets import Row, Sheet
from kynch.tabular.tables import Table, is_unit_row

_MASTERSIZER = "resultbetweenusersizes"
_LABEL = re.compile(r"(sample|probe)?(name|id|label)?")
_FEWEST_SIZES = 3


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


def read_columns(
    sheet: Sheet, rows: list[Row], header: SizeRow, query: SizeFileQuery
) -> tuple[Classes, list[Record]]:
    span, size_row = header.span, header.index + 1
    table = select_rows(_measurements(sheet, rows, header), query.only)
    _refuse_other_bases(table)
    sizes = Table.of(
        sheet, _size_name(header), rows[header.index][span.start : span.stop], size_row
    )
    cells = Cells.of(query, [*sizes.columns, *(table.columns[at] for at in span)], sheet.separator)
    diameters = cells.sizes(sizes, 0)
    if np.isnan(diameters).any():
        raise refusal(Fault("", row=size_row), "A class edge is empty. Fill it in.")
    values = np.column_stack([cells.percentages(table, at) for at in span])
    meaning = query.sizes
    if header.mastersizer and not np.isnan(values[:, -1]).all():
        meaning = meaning or "upper"
    classes = from_sizes(diameters, values, [Fault("", row=size_row)] * len(span), meaning)
    return classes, _records(table, cells, span)


def _size_name(header: SizeRow) -> str:
    """The name that stands over or before the sizes, since it may give their unit."""
    if header.mastersizer:
        return f"sizes ({header.names[header.span.start].rpartition(' in ')[2].strip(' )')})"
    before = parse_heading(header.names[header.span.start - 1] if header.span.start else "")
    return before.text if before.name.startswith(("size", "diam", "edge")) else "sizes"


def _measurements(sheet: Sheet, rows: list[Row], header: SizeRow) -> Table:
    """The rows that hold percentages. An export that was appended to repeats its header."""
    span, sizes = slice(header.span.start, header.span.stop), rows[header.index]
    kept = {
        number: row
        for number, row in enumerate(rows[header.index + 1 :], header.index + 2)
        if any(map(tidy, row[span]))
        and row[span] not in (sizes[span], header.names[span])
        and not is_total(row[0])
    }
    if not kept:
        raise refusal(Fault("", row=header.index + 1), "There are no measurements under the sizes.")
    names = [tidy(size) or name for name, size in zip_longest(header.names, sizes, fillvalue="")]
    padded = (row[: len(names)] + [""] * (len(names) - len(row)) for row in kept.values())
    return Table(
        sheet=sheet,
        headings=[parse_heading(name) for name in names],
        columns=[Column.of(cells) for cells in zip(*padded, strict=True)],
        rows=np.array(list(kept)),
        overlong=np.zeros(len(kept), np.bool_),
        header_row=header.index + 1,
    )


def _refuse_other_bases(table: Table) -> None:
    place = table.place_of("resulttransformtype")
    if place is None:
        return
    for index in range(len(table)):
        if fold(table.columns[place][index])[:3] not in ("", "vol"):
            detail = "This distribution is not by volume. Export it with the volume transform."
            raise refusal(table.locate(Fault(""), index, place), detail)


def _records(table: Table, cells: Cells, span: range) -> list[Record]:
    records = [Record(Fault("", row=int(row))) for row in table.rows]
    headings = [(at, heading) for at, heading in enumerate(table.headings) if at not in span]
    label = next((at for at, name in headings if name.name and _LABEL.fullmatch(name.name)), None)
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
