"""A sizer's file to distributions, whichever layout it has."""

from collections.abc import Callable, Sequence

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.measurements.size_distributions.classes import Classes, Record, refusal
from kynch.measurements.size_distributions.classes_in_columns import (
    SizeRow,
    find_mastersizer,
    find_size_row,
    read_columns,
)
from kynch.measurements.size_distributions.classes_in_rows import find_size_header, read_rows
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
from kynch.tabular.sheets import Row, Sheet, choose_sheet, read_sheets

MAX_CELLS = 2 * MAX_VALUES

_HEADER_SEARCH_ROWS = 60
_D43_TOLERANCE = 0.02
_LONGEST_LABEL = 200


def read_size_file(data: bytes, query: SizeFileQuery) -> SizeFile:
    sheets = read_sheets(data, query.encoding)
    sheet = choose_sheet(sheets, query.sheet, lambda sheet: _find_header(sheet) is not None)
    rows, header = _rows(sheet), _find_header(sheet)
    if header is None:
        raise refusal(
            Fault(""),
            "No sizes were found. Send a Mastersizer export, or a table with columns such as "
            "lower_um, upper_um and volume_percent.",
        )
    if isinstance(header, SizeRow):
        layout: Layout = "mastersizer" if header.mastersizer else "classes_in_columns"
        return _reply(layout, *read_columns(sheet, rows, header, query))
    return _reply("classes_in_rows", *read_rows(sheet, header, query))


def _find_header(sheet: Sheet) -> SizeRow | int | None:
    rows = sheet.rows(_HEADER_SEARCH_ROWS)
    if mastersizer := find_mastersizer(rows):
        return mastersizer
    index = find_size_header(rows)
    return find_size_row(rows) if index is None else index


def _rows(sheet: Sheet) -> list[Row]:
    rows: list[Row] = []
    width = 0
    for block in sheet.blocks():
        rows += block
        width = max(width, *map(len, block), 1)
        if len(rows) * width > MAX_CELLS:
            raise TooLarge(f"A size file may have up to {MAX_CELLS:,} cells. Split it.")
    return rows


def _reply(layout: Layout, classes: Classes, records: list[Record]) -> SizeFile:
    count, width = classes.percentages.shape
    if count > MAX_TIMES or width > MAX_CLASSES or count * width > MAX_VALUES:
        raise TooLarge(
            f"A size file may have up to {MAX_TIMES:,} measurements, {MAX_CLASSES:,} classes and "
            f"{MAX_VALUES:,} percentages. Split it."
        )
    edges = _checked(check_edges, classes.edges, Fault(""))
    percentages, warnings = np.nan_to_num(classes.percentages), list(classes.warnings)
    if np.allclose(percentages.sum(axis=1), 1.0, atol=0.05):
        percentages = 100.0 * percentages
        warnings.append("The values sum to 1, so they were read as fractions.")
    pairs = zip(records, percentages, strict=True)
    measurements = [_measurement(record, edges, row) for record, row in pairs]
    measurements.sort(key=lambda measurement: measurement.time_s or 0.0)
    series = _series(measurements)
    if series is None and count > 1:
        warnings.append(
            "The measurements make no series, which needs a time of its own for each, within one "
            "test. Add times with their unit, or pick one test with only=COLUMN=VALUE."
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
