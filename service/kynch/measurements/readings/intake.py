"""From a posted document or file to stored readings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kynch.errors import Fault
from kynch.measurements.batches import value_batches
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
from kynch.measurements.readings.from_table import open_readings, read_readings_and_solids
from kynch.measurements.readings.schemas import NewReading, Reading, ReadingsQuery
from kynch.measurements.readings.shortcut import store_plain_reading
from kynch.measurements.readings.writing import ReadingBatch
from kynch.measurements.receipts import order_for, plain_receipt, receipt_of, store_order
from kynch.measurements.values import Values
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database
from kynch.tabular.errors import TableError, listed
from kynch.tabular.headings import parse_heading
from kynch.tabular.reading import Reader
from kynch.tabular.records import is_envelope, table_of_records
from kynch.tabular.tables import Table
from kynch.tabular.time_columns import time_rank
from kynch.times import from_microseconds, now, to_microseconds

_VALUE_FIELDS = {"ssvi_ml_g", "dsvi_ml_g", "svi_ml_g"}
_ITEMS = ItemReader(
    NewReading,
    "measured_at",
    in_sequence=True,
    dispensable=lambda item: isinstance(item, dict) and item.get("quality") in ("bad", "uncertain"),
)


class _Found(NamedTuple):
    readings: Readings
    intake: Intake
    others: Sequence[Values] = ()
    """The MLSS of rows that have no index."""


def take_upload(database: Database, plant_id: str, data: bytes, options: ReadingsQuery) -> Receipt:
    """Store all the readings in a file or in JSON of any known shape, or raise and store none."""
    if names := store_plain_reading(database, plant_id, data, options):
        return plain_receipt(1, names)
    plant = _plant(database, plant_id)
    if not is_json(data):
        found = _from_table(open_readings(data, options.instructions), plant, options)
    elif _is_our_own(document := read_document(data, options.encoding), options):
        found = _from_document(document, plant, options, options.source)
    else:
        found = _from_table(_checked_records(document, options), plant, options)
    return _store(database, plant_id, found, options, is_file=not is_json(data))


def take_readings(
    database: Database, plant_id: str, document: object, options: IngestQuery
) -> Receipt:
    """The same for a document in Kynch's own shape."""
    found = _from_document(document, _plant(database, plant_id), options, "")
    return _store(database, plant_id, found, options)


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


def _from_document(document: object, plant: Plant, options: IngestQuery, source: str) -> _Found:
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
    return _Found(Readings.of(columns), intake)


def _from_table(table: Table, plant: Plant, options: ReadingsQuery) -> _Found:
    reader = Reader(table, options.instructions, options.zone_at(plant.zone))
    if not len(reader.table):
        unmatched = f"No record has {listed(options.only)}, so nothing was stored."
        intake = Intake(lambda _: Fault(""), reader, warnings=[unmatched] if len(table) else [])
        return _Found(Readings.of([()] * 7), intake)
    del table
    (found, solids), screen = read_readings_and_solids(reader, plant, options), reader.screen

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

    return _Found(found[rows], Intake(locate, reader, screen.skipped, reader.warnings), solids)


def _store(
    database: Database, plant_id: str, found: _Found, options: IngestQuery, *, is_file: bool = False
) -> Receipt:
    readings, intake, others = found
    # Where a reading has an MLSS of its own, that one stands.
    paired = readings.times[~np.isnan(readings.mlss)]
    lone = (part[~np.isin(part.time, paired)] for part in others)
    order = replace(
        order_for("ssvi-readings", options, intake),
        batches=[ReadingBatch(readings), *value_batches(lone, incidental=True)],
        upload=is_file or len(readings) > 1,
    )
    outcome = store_order(database, plant_id, order, intake)
    preview = _preview(readings, intake) if options.dry_run else None
    return receipt_of(order, outcome, intake, preview)


def _preview(found: Readings, intake: Intake) -> list[dict[str, object]]:
    first = range(min(len(found), FIRST_ROWS))
    return [{"row": intake.locate(at).row} | found.row(at) for at in first]
