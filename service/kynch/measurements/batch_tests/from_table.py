"""A table of settling tests, in either of its two layouts."""

import re
from collections.abc import Callable

import numpy as np

from kynch.errors import Fault
from kynch.measurements.batch_tests import vocabulary
from kynch.measurements.batch_tests.curves import FoundTest, read_elapsed
from kynch.measurements.batch_tests.lab_sheet import concentration_in, read_lab_sheet
from kynch.measurements.batch_tests.long_table import Layout, read_long_table
from kynch.measurements.batch_tests.schemas import TestsQuery
from kynch.measurements.batch_tests.sheet import Lab
from kynch.measurements.indices import index_named, names_solids
from kynch.measurements.sheets.options import SheetQuery
from kynch.measurements.sheets.other_routes import (
    TO_BATCH_TESTS,
    TO_MEASUREMENTS,
    with_the_fitting_route,
)
from kynch.measurements.sheets.reading import read_sheet
from kynch.measurements.sheets.settleometer import as_long_table, settling_times
from kynch.measurements.values import Values
from kynch.plants.schemas import Plant
from kynch.science.arrays import Booleans
from kynch.tabular import units
from kynch.tabular.columns import Column
from kynch.tabular.dates import parse_dates
from kynch.tabular.errors import TableError, listed
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.notes import Notes
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.reading import Instructions, Reader, open_table
from kynch.tabular.screening import SUMMARY
from kynch.tabular.selection import names_a_series
from kynch.tabular.sheets import Sheet
from kynch.tabular.tables import HEADER_SEARCH_ROWS, Table
from kynch.tabular.time_columns import find_time_columns, time_rank
from kynch.tabular.transposed import transposed, with_dates_down

_BARE_NUMBER = re.compile(r"\s*\d[\d.,:]*\s*")
_NUMERIC = re.compile(r"[ '+\-.,]*0")


def open_tests(data: bytes, told: Instructions) -> Table:
    def score(headings: list[Heading]) -> int:
        if sum(bool(heading.name) for heading in headings) < 2:
            return 0
        timed = max(map(vocabulary.elapsed_rank, headings))
        kinds = (vocabulary.names_level, vocabulary.names_velocity, told.names)
        known = sum(any(map(kind, headings)) for kind in kinds)
        known += any(heading.unit in units.LENGTH | units.VOLUME for heading in headings)
        known += 2 * bool(settling_times(headings))
        return timed + known + (bool(timed or known) and any(map(names_solids, headings)))

    return open_table(data, told, score, enough=2, upright=_with_times_down)


def read_tests(reader: Reader, plant: Plant, options: TestsQuery) -> list[FoundTest]:
    return read_tests_and_volumes(reader, plant, options)[0]


def read_tests_and_volumes(
    reader: Reader, plant: Plant, options: TestsQuery
) -> tuple[list[FoundTest], list[Values]]:
    """The tests, and the SV30 and MLSS of a settleometer's log, which seldom gives a velocity."""
    table = reader.table
    if times := settling_times(table.headings):
        reader.reshape(as_long_table(table, times))
    try:
        tests = _read_tests(reader, plant, options)
    except TableError as error:
        raise with_the_fitting_route(error, table, here=TO_BATCH_TESTS) from None
    return tests, _volumes(reader, table, plant, options) if 30 in times.values() else []


def _volumes(reader: Reader, log: Table, plant: Plant, options: TestsQuery) -> list[Values]:
    """Rows that share a time are dilutions, whose values are not the plant's."""
    told = options.model_dump(include=SheetQuery.model_fields.keys() - {"only", "value_column"})
    try:
        parts = read_sheet(log, plant, SheetQuery(**told | {"on_error": "skip"})).parts
    except TableError as error:
        reader.warnings.append(f"No SV30 was stored. {error.faults[0].detail} {TO_MEASUREMENTS}")
        return []
    kept = [part for part in parts if part.quantities[0] in ("sv30_ml_l", "mlss_g_l")]
    distinct = (np.unique(part.time, return_counts=True) for part in kept)
    shared = np.concatenate([[], *(times[counts > 1] for times, counts in distinct)])
    return [part[~np.isin(part.time, shared)] for part in kept]


def _with_times_down(sheet: Sheet) -> Sheet:
    """`Time (min), 0, 1, 2` may also head cylinders 1 and 2, but then numbers lead the rows too."""
    rows = sheet.rows(HEADER_SEARCH_ROWS)
    for at, row in enumerate(rows):
        if len(row) > 3 and vocabulary.elapsed_rank(parse_heading(row[0])):
            cells = Column.of(cell for cell in row[1:] if cell.strip())
            times = np.fmin(*parse_numbers(cells).under.values())
            numbered = any(_BARE_NUMBER.fullmatch(lower[0]) for lower in rows[at + 1 :] if lower)
            if len(times) > 2 and (np.diff(times) > 0).all() and (times[0] == 0 or not numbered):
                return transposed(sheet, at)
    return with_dates_down(sheet)


def _read_tests(reader: Reader, plant: Plant, options: TestsQuery) -> list[FoundTest]:
    """A table with a column of concentrations is a long table, and any other a lab sheet."""
    table = reader.table
    solids = _place(table, _names_a_column_of_solids, "concentrations")
    level, velocity = _result_places(reader) if solids is not None else (None, None)
    elapsed = _elapsed_place(reader) if level is not None or solids is None else None
    key = elapsed if velocity is None else solids
    if key is None:
        raise reader.missing("settling times", "Call it Time (min).", "time_column")
    notes = _set_notes_aside(reader, key, is_lab_sheet=solids is None)
    reader.series(
        [at for at in range(len(table.headings)) if names_a_series(reader.table, at)], None
    )
    reader.screen.refuse_shifted_rows()
    reader.screen.skip(~reader.good_rows(level if level is not None else key), "bad_quality")
    lab = Lab(reader, notes, plant, options)
    minutes = None if elapsed is None else read_elapsed(reader, elapsed, options.time_unit)
    if solids is not None:
        asked = reader.told.time_column
        if asked is not None and table.column_called(asked, "time_column") == elapsed:
            asked = None
        taken = {place for place in (solids, level, velocity, elapsed) if place is not None}
        times = find_time_columns(reader.table, asked, taken)
        return read_long_table(lab, Layout(solids, times, elapsed, level, velocity), minutes)
    assert minutes is not None
    reader.screen.skip_cells_without_a_number(minutes, reader.screen.taken)
    reader.screen.refuse_wrong_numbers(minutes, reader.screen.taken)
    return read_lab_sheet(lab, minutes)


def _names_a_column_of_solids(heading: Heading) -> bool:
    """A dilution's column of levels may be called `X (mL)` or `MLSS 2400 mg/L`."""
    numbered = any(word[0].isdigit() for word in (*heading.words, *heading.notes))
    of_one = (numbered and heading.unit) or concentration_in(heading.text)
    of_levels = heading.unit in units.LENGTH | units.VOLUME or of_one
    return names_solids(heading) and not of_levels


def _place(
    table: Table, suits: Callable[[Heading], bool], what: str, option: str | None = None
) -> int | None:
    places = [at for at, heading in enumerate(table.headings) if suits(heading)]
    if len(places) > 1:
        names = [table.unique_names[at] for at in places]
        mend = f"Pick one with {option}=." if option else "Keep one, or rename the others."
        detail = f"Several columns hold {what}: {listed(names)}. {mend}"
        fault = Fault(detail, option=option, choices=names if option else None)
        raise TableError(table.locate(fault, None, None))
    return places[0] if places else None


def _result_places(reader: Reader) -> tuple[int | None, int | None]:
    """The places of the levels and of the velocities."""
    table, asked = reader.table, reader.told.value_column
    if asked is not None:
        place = table.column_called(asked, "value_column")
        heading = table.headings[place]
        is_velocity = heading.unit in units.VELOCITY or vocabulary.names_velocity(heading)
        return (None, place) if is_velocity else (place, None)
    velocity = _place(table, vocabulary.names_velocity, "velocities", "value_column")
    timed = any(vocabulary.elapsed_rank(heading) == 2 for heading in table.headings)
    level = None
    if velocity is None or timed:
        # A height needs no cylinder to give a velocity, as the volume beside it would.
        heights = any(vocabulary.names_level(h) and h.unit in units.LENGTH for h in table.headings)
        level = _place(
            table,
            lambda h: vocabulary.names_level(h) and not (heights and h.unit in units.VOLUME),
            "levels",
            "value_column",
        )
    if level is None and velocity is None:
        mend = "Name it with value_column=."
        raise reader.missing("blanket heights or zone velocities", mend, "value_column")
    return level, velocity


def _elapsed_place(reader: Reader) -> int | None:
    table, asked = reader.table, reader.told.time_column

    def undated(place: int) -> bool:
        column = table.columns[place]
        return not (parse_dates(column).dated & ~parse_numbers(column).present).any()

    if asked is not None and undated(place := table.column_called(asked, "time_column")):
        return place
    ranks = {at: vocabulary.elapsed_rank(heading) for at, heading in enumerate(table.headings)}
    places = [at for at in ranks if ranks[at] == 2 or (ranks[at] and undated(at))]
    return max(places, key=ranks.__getitem__, default=None)


def _set_notes_aside(reader: Reader, key: int, *, is_lab_sheet: bool) -> Notes:
    """Narrow the table to its rows of numbers, and return what the other rows say."""
    table = reader.table
    numbered = _shaped_like(table.columns[key], _NUMERIC)
    worded = ~numbered & ~table.columns[key].blank()
    valued, totals = np.zeros((2, len(table)), np.bool_)
    for column in table.columns:
        valued |= parse_numbers(column).present
        if 2 * _shaped_like(column, _NUMERIC).sum() > len(table):
            totals |= _shaped_like(column, SUMMARY)
    notes = Notes(table, worded)
    used = {note.row for note in notes.called(_is_read_from_notes)} if is_lab_sheet else set()
    reader.screen.taken &= ~(worded & np.isin(table.rows, list(used)))
    reader.screen.set_notes_aside(numbered & ~totals, key, valued, any_label=is_lab_sheet)
    reader.narrow()
    return notes


def _is_read_from_notes(heading: Heading) -> bool:
    dated = time_rank(heading) is not None
    return dated or names_solids(heading) or bool(heading.unit or index_named(heading.text))


def _shaped_like(column: Column, spelling: re.Pattern[str]) -> Booleans:
    found = np.zeros(len(column), np.bool_)
    for shape in column.shapes():
        found[shape.rows] = bool(spelling.match(shape.pattern.lower()))
    return found
