"""From a posted document or file to stored values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from kynch.errors import TooLarge
from kynch.measurements.batch_tests.from_values import MLSS, VELOCITY
from kynch.measurements.batch_tests.intake import warnings_about
from kynch.measurements.batch_tests.schemas import MAX_TESTS_PER_REQUEST
from kynch.measurements.batches import ValueBatch, value_batches
from kynch.measurements.documents import read_document
from kynch.measurements.imports import FIRST_ROWS
from kynch.measurements.ingest import Intake
from kynch.measurements.mappings import UploadQuery, save_options, with_saved_options
from kynch.measurements.receipts import order_for, plain_receipt, receipt_of, store_order
from kynch.measurements.records import RECORDS, NewMeasurements, values_of
from kynch.measurements.schemas import MeasurementsReceipt
from kynch.measurements.shortcut import plain_record, store_if_first
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database


def take_measurements(
    database: Database, plant_id: str, data: bytes, options: UploadQuery
) -> MeasurementsReceipt:
    """Store all the values in a file or in JSON of any known shape, or raise and store none."""
    if receipt := _store_if_plain(database, plant_id, data, options):
        return receipt
    with database.read() as connection:
        plant = get_plant(connection, plant_id)
        options = with_saved_options(connection, plant_id, options)
    document = read_document(data, options.encoding)
    records, intake = RECORDS.read(document, options.zone_at(plant.zone), options)
    batches = value_batches(values_of(records, options.source, options.tank or ""))
    intake.warnings += _check_tests(batches)
    bulk = isinstance(document, list)
    order = replace(
        order_for("measurements", options, intake),
        batches=batches,
        upload=options.upload and (bulk or options.on_conflict == "replace"),
        also=partial(save_options, plant_id=plant_id, options=options),
    )
    outcome = store_order(database, plant_id, order, intake)
    preview = _preview(batches, intake) if options.dry_run else None
    return MeasurementsReceipt(**dict(receipt_of(order, outcome, intake, preview)))


def _store_if_plain(
    database: Database, plant_id: str, data: bytes, options: UploadQuery
) -> MeasurementsReceipt | None:
    record = plain_record(NewMeasurements, data, options)
    if record is None or record.quality != "good" or options.on_conflict == "replace":
        return None
    measured = record.measured(options.tank or "").items()
    values = {name: value for name, value in measured if value is not None}
    source = record.source or options.source
    if not store_if_first(database, plant_id, record.measured_at, source, values):
        return None
    return MeasurementsReceipt(**dict(plain_receipt(len(values), values)))


def _check_tests(batches: Sequence[ValueBatch]) -> list[str]:
    """Warnings about the batch tests that the zone velocities make, or fail to."""
    of = {batch.name[0]: batch.entries for batch in batches}
    if VELOCITY not in of:
        return []
    velocities = of[VELOCITY][of[VELOCITY].good]
    if len(velocities) > MAX_TESTS_PER_REQUEST:
        raise TooLarge(f"A request holds at most {MAX_TESTS_PER_REQUEST:,} zone velocities.")
    solids = of.get(MLSS, velocities[:0])
    solids = solids[solids.good & np.isin(solids.time, velocities.time)]
    mlss = {
        (each["measured_at"], each["source"]): each["value"]
        for each in map(solids.record, range(len(solids)))
    }
    tests = [
        {
            "tested_at": key[0],
            "label": key[1],
            "concentration_g_l": mlss[key],
            VELOCITY: each["value"],
        }
        for each in map(velocities.record, range(len(velocities)))
        if (key := (each["measured_at"], each["source"])) in mlss
    ]
    warnings = warnings_about(tests)
    if lone := len(velocities) - len(tests):
        warnings.append(
            f"Zone velocities with no MLSS beside them: {lone:,}. Each is a batch test only once "
            "an MLSS of the same time and source is stored."
        )
    return warnings


def _preview(batches: Sequence[ValueBatch], intake: Intake) -> list[dict[str, object]]:
    """The first rows of the request, each as one record for each of its times and tanks."""
    firsts = [
        (int(batch.entries.row[at]), batch.entries.record(at))
        for batch in batches
        for at in np.argsort(batch.entries.row, kind="stable")[:FIRST_ROWS].tolist()
    ]
    shown = sorted({row for row, _ in firsts})[:FIRST_ROWS]
    records: dict[object, dict[str, object]] = {}
    for row, value in sorted(firsts, key=lambda first: first[0]):
        if row in shown:
            quantity, number = value.pop("quantity"), value.pop("value")
            lead = {"row": intake.locate(row).row, **value}
            records.setdefault((row, *value.values()), lead)[quantity] = number
    return list(records.values())
