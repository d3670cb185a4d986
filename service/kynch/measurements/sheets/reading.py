"""From a file or a gateway's records to values: find the tables, name the columns, convert."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.measurements.batch_tests.curves import FoundTest
from kynch.measurements.batch_tests.schemas import MAX_TESTS_PER_REQUEST
from kynch.measurements.imports import SheetReader
from kynch.measurements.ingest import Intake
from kynch.measurements.sheets.account import account_for
from kynch.measurements.sheets.channels import find_channels
from kynch.measurements.sheets.conversion import TableValues
from kynch.measurements.sheets.layout import Part, find_parts
from kynch.measurements.sheets.meanings import Meaning
from kynch.measurements.sheets.naming import name_channels
from kynch.measurements.sheets.options import Assignment, SheetQuery
from kynch.measurements.sheets.other_routes import TO_SIZE_DISTRIBUTIONS, fitting_route
from kynch.measurements.values import Values
from kynch.plants.schemas import Plant
from kynch.tabular.cells import fold
from kynch.tabular.errors import TableError, listed, quoted
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import find_time_columns
from kynch.tabular.times import TimeColumns
from kynch.times import from_microseconds

_VELOCITY, _MLSS = "zone_velocity_m_h", "mlss_g_l"


@dataclass(frozen=True)
class Found:
    """What a sheet holds. `intake.locate` takes the `row` of a value."""

    parts: list[Values]
    intake: Intake
    ignored_columns: list[str] = field(default_factory=list)
    tests: list[FoundTest] = field(default_factory=list)
    """Those of a dilution series. Any other zone velocity is among the `parts`."""


def read_sheet(payload: bytes | Table, plant: Plant, options: SheetQuery) -> Found:
    """Read a file's bytes, or a gateway's records. Raises with a question or with the faults."""
    mapped, told = [Assignment.parse(each) for each in options.map], options.instructions
    parts = [Part(payload)] if isinstance(payload, Table) else find_parts(payload, told, mapped)
    readers = [SheetReader(part.table, told, options.zone_at(plant.zone)) for part in parts]
    if not len(readers[0].table):
        unmatched = [f"No record has {listed(options.only)}, so nothing was stored."]
        warnings = unmatched if len(parts[0].table) else []
        return Found([], Intake(lambda _: Fault(""), readers[0], warnings=warnings))

    times = [_time_columns(reader) for reader in readers]
    headers, tanks = {fold(each.header) for each in mapped}, [t.id for t in plant.built_tanks()]
    channels = [
        channel
        for part, reader, columns in zip(parts, readers, times, strict=True)
        for channel in find_channels(part, reader, columns, headers, tanks)
    ]
    naming = name_channels(channels, mapped, plant, options)

    firsts = [0, *accumulate(len(reader.table) for reader in readers)]
    found: dict[Meaning, Values] = {}
    for reader, columns, first in zip(readers, times, firsts, strict=False):
        own = [m for m in naming.meanings if m.candidates and m.channel.reader is reader]
        with _naming_the_sheet(reader, readers):
            if own:
                found |= TableValues(reader, columns, own, options, first).read()
            if any(not meaning.channel.is_tag for meaning in own):
                reader.warn_of_groups()
            reader.finish()

    account = account_for(readers, naming.meanings, found)
    readers[0].account, readers[0].lines = account, [line.shown for line in naming.lines]
    readers[0].sheets = list(dict.fromkeys(filter(None, (p.table.sheet.name for p in parts))))
    ignored = [entry.name for entry in account if entry.read_as == "ignored"]
    intake = _intake(readers, firsts, naming.warnings)
    values, tests = _dilutions_as_tests(list(found.values()), intake)
    return Found(values, intake, ignored, tests)


def _time_columns(reader: SheetReader) -> TimeColumns:
    columns = find_time_columns(reader.table, reader.told.time_column, taken=())
    if columns is None:
        of_a_sizer = fitting_route(reader.table) == TO_SIZE_DISTRIBUTIONS
        mend = TO_SIZE_DISTRIBUTIONS if of_a_sizer else "Name it with time_column=."
        raise reader.missing("the time", mend, "time_column")
    return columns


@contextmanager
def _naming_the_sheet(reader: SheetReader, readers: Sequence[SheetReader]) -> Iterator[None]:
    """Among several sheets, a row's number does not say where it is."""
    name = reader.table.sheet.name
    if all(other.table.sheet.name == name for other in readers):
        yield
        return
    on_sheet = f"On the sheet {quoted(name or '')}: "
    try:
        yield
    except TableError as error:
        raise TableError(*(replace(f, detail=on_sheet + f.detail) for f in error.faults)) from None
    reader.warnings = [on_sheet + warning for warning in reader.warnings]


def _intake(readers: Sequence[SheetReader], firsts: list[int], warnings: list[str]) -> Intake:
    def locate(row: int) -> Fault:
        at = bisect_right(firsts, row) - 1
        return readers[at].table.locate(Fault(""), row - firsts[at], None)

    skipped: Counter[str] = Counter()
    for reader in readers:
        skipped += reader.screen.skipped
        warnings = [*warnings, *reader.warnings]
        reader.release()
    return Intake(locate, readers[0], skipped, warnings)


def _dilutions_as_tests(
    parts: list[Values], intake: Intake
) -> tuple[list[Values], list[FoundTest]]:
    """Rows of one time with velocities at several concentrations are tests, and no MLSS."""
    velocities = [part for part in parts if part.quantities == (_VELOCITY,)]
    solids = [part for part in parts if part.quantities == (_MLSS,)]
    if len(velocities) != 1 or len(solids) != 1:
        return parts, []
    _, mine, theirs = np.intersect1d(velocities[0].row, solids[0].row, return_indices=True)
    velocity, mlss = velocities[0][mine], solids[0][theirs]
    order = np.lexsort((mlss.value, mlss.time))
    varied = (np.diff(mlss.time[order]) == 0) & (np.diff(mlss.value[order]) != 0)
    diluted = np.isin(mlss.time, mlss.time[order][1:][varied]) & mlss.good & velocity.good
    if diluted.sum() > MAX_TESTS_PER_REQUEST:
        raise TooLarge(f"A request holds at most {MAX_TESTS_PER_REQUEST:,} tests.")
    tests = [
        FoundTest(
            {
                "tested_at": from_microseconds(int(mlss.time[at])),
                "concentration_g_l": float(mlss.value[at]),
                _VELOCITY: float(velocity.value[at]),
            },
            intake.locate(int(mlss.row[at])),
        )
        for at in np.flatnonzero(diluted).tolist()
    ]
    kept = [
        part[~np.isin(part.row, mlss.row[diluted])]
        if tests and part.quantities[0] in (_VELOCITY, _MLSS)
        else part
        for part in parts
    ]
    return kept, tests
