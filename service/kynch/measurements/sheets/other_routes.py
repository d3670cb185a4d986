"""Telling a file that was sent to the wrong route which one it fits."""

import re
from collections.abc import Iterable

from kynch.errors import Fault
from kynch.measurements.batch_tests.vocabulary import elapsed_rank
from kynch.measurements.sheets.names import read_name
from kynch.tabular import units
from kynch.tabular.errors import TableError
from kynch.tabular.headings import Heading
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.tables import Table

TO_MEASUREMENTS = "Send the file to …/measurements, which takes a plant's operating data."
TO_BATCH_TESTS = "The file holds settling curves. Send it to …/batch-tests."
TO_SIZE_DISTRIBUTIONS = "If it is a particle sizer's export, send it to /v1/size-distributions."

_OF_A_SIZER = re.compile(r"µm|μm|\bum\b|micron|d\s?\[4,\s?3\]|sizer", re.IGNORECASE)


def fitting_route(table: Table) -> str:
    """The advice for a table that lacks what its route needs; empty if no other route fits."""
    if _holds_curves(table):
        return TO_BATCH_TESTS
    if names_operating_data(heading.text for heading in table.headings):
        return TO_MEASUREMENTS
    cells = (cell for row in table.sheet.rows(100) for cell in row[:50])
    return TO_SIZE_DISTRIBUTIONS if any(map(_OF_A_SIZER.search, cells)) else ""


def names_operating_data(names: Iterable[str]) -> bool:
    return any(read_name(name).quantities for name in names)


def refuse_settling_curves(table: Table) -> None:
    """Their levels are no clarifier's blanket, and their dilutions not the plant's MLSS."""
    if _holds_curves(table):
        raise TableError(Fault(TO_BATCH_TESTS, row=table.header_row))


def _holds_curves(table: Table) -> bool:
    """Whether the rows are readings at different settling times."""
    if not any(map(_may_be_a_level, table.headings)):
        return False
    for heading, column in zip(table.headings, table.columns, strict=True):
        if elapsed_rank(heading) == 2 and heading.name not in ("min", "minute"):
            minutes = parse_numbers(column.sample(len(table) // 1000 + 1)).under["point"]
            if (minutes[1:] > minutes[:-1]).sum() * 2 >= len(minutes) > 2 and minutes[0] < 15:
                return True
    return False


def _may_be_a_level(heading: Heading) -> bool:
    return not heading.unit or heading.unit not in units.DURATION
