"""From a posted document or file to stored values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kynch.errors import Fault, TooLarge
from kynch.measurements.batch_tests.from_values import MLSS, VELOCITY
from kynch.measurements.batch_tests.intake import checked_row, warnings_about
from kynch.measurements.batch_tests.schemas import MAX_TESTS_PER_REQUEST
from kynch.measurements.batches import ValueBatch, value_batches
from kynch.measurements.documents import is_json, is_own_records, read_document
from kynch.measurements.imports import FIRST_ROWS
from kynch.measurements.ingest import Intake
from kynch.measurements.mappings import UploadQuery, save_options, with_saved_options
from kynch.measurements.receipts import order_for, plain_receipt, receipt_of, store_order
from kynch.measurements.records import RECORDS, NewMeasurements, values_of
from kynch.measurements.schemas import MeasurementsReceipt
from kynch.measurements.sheets.reading import Found, read_sheet
from kynch.measurements.shortcut import plain_record, store_if_first
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database
from kynch.tabular.errors import TableError, listed
from kynch.tabular.records import table_of_records


def take_measurements(
    database: Database, plant_id: str, data: bytes, options: UploadQuery
) -> MeasurementsReceipt:
    """Store all the values in a file or in JSON of any known shape, or raise and store none."""
    if plain := _store_if_plain(database, plant_id, data, options):
        return plain
    with database.read() as connection:
        plant = get_plant(connection, plant_id)
        options = with_saved_options(connection, plant_id, options)
    found, is_bulk = _read(data, plant, options)
    batches, intake = value_batches(found.parts), found.intake
    tests = _checked_tests(found, options)
    intake.warnings += warnings_about([row for row, _ in tests])
    intake.warnings += [*_about_velocities(batches), *_about_tanks(batches, plant)]
    order = replace(
        order_for("measurements", options, intake),
        batches=batches,
        tests=[row for row, _ in tests],
        upload=options.upload and (is_bulk or options.on_conflict == "replace"),
    )
    if name := options.save_as:
        order = replace(order, also=lambda within: save_options(within, plant_id, name, options))
    outcome = store_order(database, plant_id, order, intake, lambda at: tests[at][1])
    preview = _preview(batches, intake) if options.dry_run else None
    receipt = receipt_of(order, outcome, intake, preview)
    return MeasurementsReceipt(**dict(receipt), ignored_columns=found.ignored_columns)


def _read(data: bytes, plant: Plant, options: UploadQuery) -> tuple[Found, bool]:
    """The values, and whether they came as a file or as more than a lone record."""
    if not is_json(data):
        return read_sheet(data, plant, options), True
    document = read_document(data, options.encoding)
    is_array = isinstance(document, list)
    if is_own_records(document, options):
        records, intake = RECORDS.read(document, options.zone_at(plant.zone), options)
        return Found(values_of(records, options.source, options.tank), intake), is_array
    table = table_of_records(document)
    del document
    return read_sheet(table, plant, options), is_array or len(table) > 1


def _checked_tests(found: Found, options: UploadQuery) -> list[tuple[Mapping[str, Any], Fault]]:
    """The rows of the sheet's dilution series, each with its place."""
    tests, faults = [], []
    for test in found.tests:
        try:
            tests.append((checked_row(test), test.place))
        except ValueError as error:
            faults.append(replace(test.place, detail=f"{error}."))
    if faults and options.on_error != "skip":
        raise TableError(*faults)
    found.intake.skip("invalid", faults)
    found.intake.skipped["invalid"] += len(faults)
    return tests


def _store_if_plain(
    database: Database, plant_id: str, data: bytes, options: UploadQuery
) -> MeasurementsReceipt | None:
    record = plain_record(NewMeasurements, data, options)
    if record is None or record.quality != "good" or options.on_conflict == "replace":
        return None
    measured = record.measured(options.tank).items()
    values = {name: value for name, value in measured if value is not None}
    source = record.source or options.source
    if not store_if_first(database, plant_id, record.measured_at, source, values):
        return None
    return MeasurementsReceipt(**dict(plain_receipt(len(values), values)))


def _about_velocities(batches: Sequence[ValueBatch]) -> list[str]:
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


def _about_tanks(batches: Sequence[ValueBatch], plant: Plant) -> list[str]:
    """Values may come before their tank is set up, so an unknown one is stored all the same."""
    known = [tank.id for tank in plant.built_tanks()]
    unknown = sorted({batch.name[1] for batch in batches} - {"", *known})
    if not unknown or not known:
        return []
    return [
        f"The plant has no tank {listed(unknown)}; its tanks are {listed(known)}. Values of "
        "another tank are stored, but not used."
    ]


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
