"""A sizer's file to distributions, whichever layout it has."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.measurements.size_distributions.classes import Part, Record, refusal
from kynch.measurements.size_distributions.classes_in_columns import (
    SizeRow,
    find_mastersizer,
    find_size_row,
    find_size_rows,
    read_exports,
)
from kynch.measurements.size_distributions.classes_in_rows import find_size_header, read_size_table
from kynch.measurements.size_distributions.grid import Grid
from kynch.measurements.size_distributions.reports import find_size_tables, reported_d43
from kynch.measurements.size_distributions.roles import is_time
from kynch.measurements.size_distributions.schemas import (
    MAX_CLASSES,
    MAX_SECONDS,
    MAX_TIMES,
    MAX_VALUES,
    Layout,
    Measurement,
    SizeFile,
    SizeFileQuery,
    VolumeDistribution,
    VolumeSeries,
    check_edges,
    check_percentages,
)
from kynch.science.arrays import Floats
from kynch.science.flocculation.sizes import MICROMETRE
from kynch.tabular.errors import listed
from kynch.tabular.headings import parse_heading
from kynch.tabular.sheets import Row, Sheet, choose_sheet, read_sheets
from kynch.tabular.tables import Table, read_table

MAX_CELLS = 2 * MAX_VALUES

_HEADER_SEARCH_ROWS = 200
_ROWS_TO_CHOOSE_A_SHEET_BY = 1000
_D43_TOLERANCE = 0.02
_LONGEST_LABEL = 200


def read_size_file(data: bytes, query: SizeFileQuery) -> SizeFile:
    sheets = read_sheets(data, query.encoding)
    sheet = choose_sheet(sheets, query.sheet, lambda sheet: _has_sizes(sheet, query))
    rows = _rows(sheet)
    size_rows, tables = _find_sizes(sheet, rows, query)
    if size_rows:
        layout: Layout = "mastersizer" if size_rows[0].mastersizer else "classes_in_columns"
        return _reply(layout, read_exports(sheet, rows, size_rows, query))
    if tables:
        return _reply("classes_in_rows", _read_tables(tables, query))
    raise refusal(
        Fault(""),
        "No sizes were found. Send a particle sizer's export, or a table with columns such as "
        "lower_um, upper_um and volume_percent.",
    )


def _has_sizes(sheet: Sheet, query: SizeFileQuery) -> bool:
    return any(_find_sizes(sheet, sheet.rows(_ROWS_TO_CHOOSE_A_SHEET_BY), query))


def _find_sizes(
    sheet: Sheet, rows: list[Row], query: SizeFileQuery
) -> tuple[list[SizeRow], list[Table]]:
    """Numbers that add up are the surest sign. Names alone serve for a table that has a mistake."""
    grid, top = Grid.of(rows), rows[:_HEADER_SEARCH_ROWS]
    size_rows = find_size_rows(grid)
    if mastersizer := find_mastersizer(top):
        return [mastersizer, *(each for each in size_rows if each.index > mastersizer.index)], []
    if size_rows:
        return size_rows, []
    header = find_size_header(top)
    # Where times or samples share the rows out, the sizes start again and again in one table.
    shared_out = header is not None and (query.only or _names_a_time(rows[header]))
    tables = [] if shared_out else find_size_tables(sheet, grid)
    if header is not None:
        return [], tables or [read_table(sheet, header)]
    size_row = find_size_row(top)
    if size_row is None or (tables and tables[0].header_row != size_row.index + 1):
        return [], tables
    return [size_row], []


def _names_a_time(names: Row) -> bool:
    return any(is_time(parse_heading(name)) for name in names)


def _read_tables(tables: list[Table], query: SizeFileQuery) -> list[Part]:
    match parts := [read_size_table(table, query) for table in tables]:
        case [(classes, [record])]:
            return [(classes, [replace(record, reported_d43=reported_d43(tables[0]))])]
    return parts


def _rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    width = 0
    for block in sheet.blocks():
        rows += block
        width = max(width, *map(len, block), 1)
        if len(rows) * width > MAX_CELLS:
            raise TooLarge(f"A size file may have up to {MAX_CELLS:,} cells. Split it.")
    return rows


def _reply(layout: Layout, parts: list[Part]) -> SizeFile:
    shapes = np.array([classes.percentages.shape for classes, _ in parts])
    count, width = shapes[:, 0].sum(), shapes[:, 1].max()
    if count > MAX_TIMES or width > MAX_CLASSES or count * width > MAX_VALUES:
        raise TooLarge(
            f"A size file may have up to {MAX_TIMES:,} measurements, {MAX_CLASSES:,} classes and "
            f"{MAX_VALUES:,} percentages. Split it."
        )
    measurements, warnings = [], []
    for classes, records in parts:
        edges = _checked(check_edges, classes.edges, Fault(""))
        percentages = np.nan_to_num(classes.percentages)
        warnings += classes.warnings
        if np.allclose(percentages.sum(axis=1), 1.0, atol=0.05):
            percentages = 100.0 * percentages
            warnings.append("The values sum to 1, so they were read as fractions.")
        pairs = zip(records, percentages, strict=True)
        measurements += [_measurement(record, edges, row) for record, row in pairs]
    warnings = list(dict.fromkeys(warnings))
    measurements.sort(key=lambda measurement: measurement.time_s or 0.0)
    series = _series(measurements)
    if series is None and count > 1:
        warnings.append(
            "The measurements make no series, which needs the same classes and a time of its own "
            "for each, within one test. Add times with their unit, or pick one test with "
            "only=COLUMN=VALUE."
        )
    warnings += _mixed_samples(layout, measurements) + _disagreement(measurements)
    return SizeFile(layout=layout, measurements=measurements, series=series, warnings=warnings)


def _checked(
    check: Callable[[Sequence[float]], object], values: Floats, place: Fault
) -> list[float]:
    numbers: list[float] = values.tolist()
    try:
        check(numbers)
    except ValueError as error:
        cause = str(error)
        raise refusal(place, f"{cause[0].upper()}{cause[1:].rstrip('?')}.") from None
    return numbers


def _measurement(record: Record, edges: list[float], row: Floats) -> Measurement:
    percentages = _checked(check_percentages, row, record.place)
    classes = VolumeDistribution.model_construct(edges_um=edges, volume_percent=percentages)
    distribution = classes.distribution()
    d10, d50, d90 = (distribution.percentile(percent) / MICROMETRE for percent in (10, 50, 90))
    return Measurement(
        label=record.label and record.label[:_LONGEST_LABEL],
        time_s=record.seconds,
        d43_um=distribution.d43 / MICROMETRE,
        reported_d43_um=record.reported_d43,
        d10_um=d10,
        d50_um=d50,
        d90_um=d90,
        distribution=classes,
    )


def _series(measurements: list[Measurement]) -> VolumeSeries | None:
    times = [each.time_s for each in measurements if each.time_s is not None]
    if len(set(times)) < max(2, len(measurements)) or times[-1] > MAX_SECONDS:
        return None
    if len({tuple(each.distribution.edges_um) for each in measurements}) > 1:
        return None
    return VolumeSeries.model_construct(
        times_s=times,
        edges_um=measurements[0].distribution.edges_um,
        volume_percent=[each.distribution.volume_percent for each in measurements],
    )


def _mixed_samples(layout: Layout, measurements: list[Measurement]) -> list[str]:
    labels = dict.fromkeys(each.label for each in measurements if each.label)
    if layout == "classes_in_rows" or len(labels) < 2:
        return []
    return [
        f"The file holds the samples {listed(labels)}. If they are not one test, pick with only=."
    ]


def _disagreement(measurements: list[Measurement]) -> list[str]:
    """The instrument's own D[4,3] is a check on how its classes were read."""
    for each in measurements:
        if each.reported_d43_um and abs(each.d43_um / each.reported_d43_um - 1.0) > _D43_TOLERANCE:
            return [
                f"The classes give a D[4,3] of {each.d43_um:.4g} µm where the file says "
                f"{each.reported_d43_um:.4g}. Check that the percentages stand under their sizes."
            ]
    return []
