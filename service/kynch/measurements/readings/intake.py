"""From a posted document or file to stored readings."""

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from kynch.errors import Fault
from kynch.measurements.documents import is_json, read_document
from kynch.measurements.imports import FIRST_ROWS
from kynch.measurements.ingest import (
    CLOCK_TOLERANCE,
    IngestQuery,
    Intake,
    ItemReader,
    Receipt,
    in_the_future,
)
from kynch.measurements.readings.arrays import Readings
from kynch.measurements.readings.from_table import open_readings, read_readings
from kynch.measurements.readings.reconcile import Fate, among_themselves
from kynch.measurements.readings.schemas import NewReading, Reading, ReadingsQuery
from kynch.measurements.readings.shortcut import store_if_plain
from kynch.measurements.readings.writing import ConflictingReadings, write_readings
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database
from kynch.science.arrays import Integers
from kynch.tabular.errors import TableError, listed, placed
from kynch.tabular.headings import parse_heading
from kynch.tabular.reading import Reader
from kynch.tabular.records import is_envelope, table_of_records
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import time_rank
from kynch.times import from_microseconds, now, rfc3339, to_microseconds

_VALUE_FIELDS = {"ssvi_ml_g", "dsvi_ml_g", "svi_ml_g"}
_ITEMS = ItemReader(
    NewReading,
    "measured_at",
    in_sequence=True,
    dispensable=lambda item: isinstance(item, dict) and item.get("quality") in ("bad", "uncertain"),
)
_ONE_STORED = Intake(lambda _: Fault("")).receipt(
    inserted=1, duplicates=0, replaced=0, still_withdrawn=0, preview=None
)


def take_upload(database: Database, plant_id: str, data: bytes, options: ReadingsQuery) -> Receipt:
    """Store all the readings in a file or in JSON of any known shape, or raise and store none."""
    if store_if_plain(database, plant_id, data, options):
        return _ONE_STORED
    plant = _plant(database, plant_id)
    if not is_json(data):
        found = _from_table(open_readings(data, options.instructions), plant, options)
    elif _is_our_own(document := read_document(data, options.encoding), options):
        found = _from_document(document, plant, options, options.source)
    else:
        found = _from_table(_checked_records(document, options), plant, options)
    return _store(database, plant_id, *found, options)


def take_readings(
    database: Database, plant_id: str, document: object, options: IngestQuery
) -> Receipt:
    """The same for a document in Kynch's own shape."""
    found = _from_document(document, _plant(database, plant_id), options, "")
    return _store(database, plant_id, *found, options)


def _plant(database: Database, plant_id: str) -> Plant:
    with database.read() as connection:
        return get_plant(connection, plant_id)


def _is_our_own(document: object, options: ReadingsQuery) -> bool:
    """Whatever is not plainly a gateway's is held to Kynch's schema, so that typos are caught."""
    first = document[0] if isinstance(document, list) and document else document
    named = options.only or options.time_column or options.value_column
    if not isinstance(first, dict):
        return True
    if named or options.unit or options.concentration_unit or options.index in ("dsvi", "svi"):
        return False
    if "ssvi_ml_g" in first or "measured_at" in first:
        return "ssvi_ml_g" in first or not {"dsvi_ml_g", "svi_ml_g"} & first.keys()
    return not is_envelope(first) and all(time_rank(parse_heading(key)) is None for key in first)


def _checked_records(document: object, options: ReadingsQuery) -> Table:
    """Kynch's own shape has no unknown fields, also when an option has it read as a table."""
    table = table_of_records(document)
    if "measured_at" not in table.names or not _VALUE_FIELDS & set(table.names):
        return table
    selectors = [condition.partition("=")[0] for condition in options.only]
    known = {*Reading.model_fields, *_VALUE_FIELDS, "next_cursor", *selectors}
    for place, heading in enumerate(table.headings):
        if heading.text not in known and not options.instructions.names(heading):
            fault = Fault("Unknown field; check its spelling and unit.")
            raise TableError(table.locate(fault, int(table.columns[place].blank().argmin()), place))
    return table


def _from_document(
    document: object, plant: Plant, options: IngestQuery, source: str
) -> tuple[Readings, Intake]:
    items, intake = _ITEMS.read(document, options.zone_at(plant.zone), options)
    columns = (
        [to_microseconds(item.measured_at) for item in items],
        [item.source or source for item in items],
        [item.ssvi_ml_g for item in items],
        [item.mlss_g_l for item in items],
        [item.quality for item in items],
        [None] * len(items),
        [None] * len(items),
    )
    return Readings.of(columns), intake


def _from_table(table: Table, plant: Plant, options: ReadingsQuery) -> tuple[Readings, Intake]:
    reader = Reader(table, options.instructions, options.zone_at(plant.zone))
    if not len(reader.table):
        unmatched = f"No record has {listed(options.only)}, so nothing was stored."
        intake = Intake(lambda _: Fault(""), reader, warnings=[unmatched] if len(table) else [])
        return Readings.of([()] * 7), intake
    del table
    found, screen = read_readings(reader, plant, options), reader.screen

    def too_late(index: int) -> Fault:
        reason = in_the_future(from_microseconds(int(found.times[index])))
        return reader.table.locate(Fault(f"{reason}."), index, reader.time_place)

    future = found.times > to_microseconds(now() + CLOCK_TOLERANCE)
    screen.skip(future & ~found.good, "bad_quality")
    screen.refuse(future, too_late)
    reader.finish()
    rows = np.flatnonzero(screen.taken)
    reader.release()

    def locate(position: int) -> Fault:
        return reader.table.locate(Fault(""), int(rows[position]), None)

    return found[rows], Intake(locate, reader, screen.skipped, reader.warnings)


def _store(
    database: Database, plant_id: str, found: Readings, intake: Intake, options: IngestQuery
) -> Receipt:
    standing, repeats = _distinct(found, intake, options)
    try:
        fates = write_readings(
            database,
            plant_id,
            found if standing is None else found[standing],
            replace=options.on_conflict == "replace",
            dry_run=options.dry_run,
        )
    except ConflictingReadings as conflict:
        differences = {
            at if standing is None else int(standing[at]): f"stored {_describe(rival)}"
            for at, rival in conflict.rivals.items()
        }
        raise intake.conflict(differences, "reading", stored=True) from None
    counts = np.bincount(fates.fate, minlength=len(Fate)).tolist()
    intake.skipped["bad_quality"] += counts[Fate.OUTRANKED]
    return intake.receipt(
        inserted=counts[Fate.NEW] + counts[Fate.REPLACES],
        duplicates=repeats + counts[Fate.DUPLICATE] + counts[Fate.STILL_WITHDRAWN],
        replaced=counts[Fate.REPLACES],
        still_withdrawn=counts[Fate.STILL_WITHDRAWN],
        preview=_preview(found, intake) if options.dry_run else None,
    )


def _distinct(found: Readings, intake: Intake, options: IngestQuery) -> tuple[Integers | None, int]:
    """The positions that stand, in order of time (None for all as they are), and the repeats."""
    if (found.times[1:] > found.times[:-1]).all():
        return None, 0
    fates = among_themselves(found)
    conflicts = np.flatnonzero(fates.of(Fate.CONFLICTS))
    differences = {
        at: f"earlier {_describe(found.row(fates.rival[at]))}" for at in conflicts[:50].tolist()
    }
    if differences:
        conflict = intake.conflict(differences, "reading", stored=False)
        if options.on_error != "skip":
            raise conflict
        intake.warnings += [f"Skipped. {placed(fault)}" for fault in conflict.faults[:5]]
    intake.skipped["conflicting"] += len(conflicts)
    intake.skipped["bad_quality"] += int(fates.of(Fate.OUTRANKED).sum())
    standing = np.flatnonzero(fates.of(Fate.NEW))
    order = np.argsort(found.times[standing], kind="stable")
    return standing[order], int(fates.of(Fate.DUPLICATE).sum())


def _preview(found: Readings, intake: Intake) -> list[dict[str, object]]:
    first = range(min(len(found), FIRST_ROWS))
    return [{"row": intake.locate(at).row} | found.row(at) for at in first]


def _describe(row: Mapping[str, object]) -> str:
    assert isinstance(row["measured_at"], datetime)
    mlss = "no MLSS" if row["mlss_g_l"] is None else f"MLSS {row['mlss_g_l']}"
    return (
        f"reading of {rfc3339(row['measured_at'])}, which has SSVI {row['ssvi_ml_g']}, "
        f"{mlss} and quality {row['quality']}"
    )
