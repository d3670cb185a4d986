"""Telling a file that was sent to the wrong route which one it fits."""

import re
from dataclasses import replace

import numpy as np

from kynch.errors import Fault
from kynch.measurements.batch_tests.vocabulary import elapsed_rank, names_level
from kynch.measurements.sheets.names import read_name
from kynch.tabular.errors import TableError
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.tables import Table
from kynch.tabular.tags import names_any_value
from kynch.tabular.time_columns import dated_places

TO_MEASUREMENTS = "If the file is a plant's operating data, send it to …/measurements."
TO_BATCH_TESTS = "The file holds settling curves. Send it to …/batch-tests."
TO_SIZE_DISTRIBUTIONS = "If it is a particle sizer's export, send it to /v1/size-distributions."

_NAMING_A_COLUMN = (None, "time_column", "value_column", "concentration_g_l")
_ROWS_LOOKED_AT = 1000
_OF_A_SIZER = re.compile(r"µm|μm|\bum\b|micron|d\s?\[4,\s?3\]|sizer", re.IGNORECASE)


def fitting_route(table: Table) -> str:
    """The advice for a table that lacks what its route needs; empty if no other route fits."""
    if _holds_curves(table):
        return TO_BATCH_TESTS
    tagged = any(map(names_any_value, table.headings))
    if tagged or any(read_name(heading.text).quantities for heading in table.headings):
        return TO_MEASUREMENTS
    cells = (cell for row in table.sheet.rows(100) for cell in row[:50])
    return TO_SIZE_DISTRIBUTIONS if any(map(_OF_A_SIZER.search, cells)) else ""


def with_the_fitting_route(error: TableError, table: Table, here: str) -> TableError:
    """The refusal of a table for its columns, with advice if it fits another route than `here`."""
    first = error.faults[0]
    of_columns = first.row == table.header_row and first.option in _NAMING_A_COLUMN
    advice = fitting_route(table) if of_columns and not first.column else here
    if advice in ("", here):
        return error
    return TableError(replace(first, detail=f"{first.detail} {advice}"), *error.faults[1:])


def refuse_settling_curves(table: Table) -> None:
    """Their levels are no clarifier's blanket, and their dilutions not the plant's MLSS."""
    if _holds_curves(table):
        raise TableError(Fault(TO_BATCH_TESTS, row=table.header_row))


def _holds_curves(table: Table) -> bool:
    """Whether the rows are levels at rising settling times. A lab sheet has no column of dates."""
    for heading, column in zip(table.headings, table.columns, strict=True):
        if elapsed_rank(heading) == 2:
            times = parse_numbers(column.take(np.arange(len(table)) < _ROWS_LOOKED_AT))
            minutes = times.under[times.mark or "point"][times.present]
            if len(minutes) > 2 and (np.diff(minutes) > 0).mean() >= 2 / 3:
                return any(map(names_level, table.headings)) or not dated_places(table)
    return False
