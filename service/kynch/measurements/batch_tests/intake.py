"""From a posted document or file to stored batch tests, each with its zone velocity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from kynch.errors import Invalid, TooLarge
from kynch.measurements.batch_tests.curves import FoundTest
from kynch.measurements.batch_tests.from_table import open_tests, read_tests_and_volumes
from kynch.measurements.batch_tests.schemas import (
    MAX_TESTS_PER_REQUEST,
    MAX_VELOCITY_M_H,
    BatchReceipt,
    Curve,
    NewBatchTest,
    StraightStretch,
    TestsQuery,
)
from kynch.measurements.batch_tests.store import describe_test
from kynch.measurements.batches import ValueBatch, value_batches
from kynch.measurements.documents import is_json, read_document
from kynch.measurements.imports import FIRST_ROWS
from kynch.measurements.ingest import IngestQuery, Intake, ItemReader, in_the_future
from kynch.measurements.ledger import Values
from kynch.measurements.receipts import order_for, receipt_of, store_order
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.database.columns import new_id
from kynch.platform.database.connection import Database
from kynch.platform.http.problems import fault_of
from kynch.science.errors import FitError
from kynch.science.zone_velocity import straight_stretch
from kynch.tabular.reading import Reader

_ITEMS = ItemReader(NewBatchTest, "tested_at")
_ORIGINAL = ("original_index", "original_value_ml_g")
_FOR_FILES_ONLY = (
    *("only", "index", "unit", "time_unit", "concentration_unit", "value_column"),
    *("tested_at", "concentration_g_l", "column_height_m", "column_volume_ml"),
)
# In kg/(m²·h). The sludges of Pitman (1984) and De Clercq et al. (2008) reach 13.
_GREATEST_USUAL_FLUX = 30.0
_PREVIEWED = ("tested_at", "concentration_g_l", "label", "ssvi_ml_g", "zone_velocity_m_h")


def take_upload(
    database: Database, plant_id: str, data: bytes, options: TestsQuery
) -> BatchReceipt:
    """Store all the tests in a file or a JSON document, or raise and store none."""
    if is_json(data):
        for name in _FOR_FILES_ONLY:
            if getattr(options, name) not in (None, [], "ssvi"):
                raise Invalid.option(name, f"{name}= is for files. In JSON each test has its own.")
        return take_tests(database, plant_id, read_document(data, options.encoding), options)
    plant = _plant(database, plant_id)
    reader = Reader(
        open_tests(data, options.instructions), options.instructions, options.zone_at(plant.zone)
    )
    rows, places = [], []
    tests, volumes = read_tests_and_volumes(reader, plant, options)
    for found in tests:
        try:
            rows.append(checked_row(found))
            places.append(found.place)
        except ValueError as error:
            reader.screen.blame(replace(found.place, detail=f"{error}."))
    reader.finish()
    intake = Intake(places.__getitem__, reader, reader.screen.skipped, reader.warnings)
    return _store(
        database, plant_id, rows, intake, options, value_batches(volumes, incidental=True)
    )


def take_tests(
    database: Database, plant_id: str, document: object, options: IngestQuery
) -> BatchReceipt:
    """The same for a document that is already parsed."""
    zone = options.zone_at(_plant(database, plant_id).zone)
    if isinstance(document, list) and len(document) > MAX_TESTS_PER_REQUEST:
        raise TooLarge(f"A request holds at most {MAX_TESTS_PER_REQUEST:,} tests.")
    tests, intake = _ITEMS.read(document, zone, options)
    rows: list[Values] = [_row(test) for test in tests]
    return _store(database, plant_id, rows, intake, options)


def _plant(database: Database, plant_id: str) -> Plant:
    with database.read() as connection:
        return get_plant(connection, plant_id)


def checked_row(found: FoundTest) -> Values:
    """A test from a file is held to the same schema as one in JSON."""
    fields = {name: value for name, value in found.fields.items() if name not in _ORIGINAL}
    try:
        test = NewBatchTest.model_validate(fields)
    except ValidationError as failure:
        raise ValueError(fault_of(failure.errors()[0], fields, ()).detail) from None
    if reason := in_the_future(test.tested_at):
        raise ValueError(reason)
    return _row(test) | {name: found.fields.get(name) for name in _ORIGINAL}


def _row(test: NewBatchTest) -> dict[str, Any]:
    row = test.model_dump() | dict.fromkeys(("stretch", "warning", *_ORIGINAL))
    row |= {"id": new_id(), "reported_velocity_m_h": test.zone_velocity_m_h}
    if test.curve is not None:
        try:
            row["zone_velocity_m_h"], stretch = _zone_velocity(test.curve)
            row["stretch"] = stretch.model_dump()
        except FitError as error:
            row["warning"] = str(error)
    return row


def _zone_velocity(curve: Curve) -> tuple[float, StraightStretch]:
    found = straight_stretch(np.array(curve.time_min) / 60.0, np.array(curve.height_m))
    if not found.velocity <= MAX_VELOCITY_M_H:
        raise FitError(f"The blanket falls at {found.velocity:.3g} m/h; are the times in minutes?")
    return found.velocity, StraightStretch(
        first_index=found.first,
        last_index=found.last,
        from_min=curve.time_min[found.first],
        to_min=curve.time_min[found.last],
        lag_min=60.0 * found.lag,
        standard_error_m_h=found.standard_error,
    )


def _store(
    database: Database,
    plant_id: str,
    rows: list[Values],
    intake: Intake,
    options: IngestQuery,
    volumes: Sequence[ValueBatch] = (),
) -> BatchReceipt:
    """`volumes` are the SV30 and the MLSS of a settleometer log, which are kept as values."""
    upload = intake.reader is not None or len(rows) > 1
    order = order_for("batch-tests", options, intake)
    order = replace(order, batches=volumes, tests=rows, upload=upload)
    outcome = store_order(database, plant_id, order, intake, intake.locate)
    refused = dict(outcome.tests.conflicts)
    standing = [row for at, row in enumerate(outcome.tests.rows) if at not in refused]
    intake.warnings += warnings_about(standing)
    preview = [_preview(row) for row in rows[:FIRST_ROWS]] if options.dry_run else None
    ids = [] if options.dry_run else [row["id"] for row in standing]
    return BatchReceipt(**dict(receipt_of(order, outcome, intake, preview)), ids=ids)


def warnings_about(tests: Sequence[Values]) -> list[str]:
    return [
        f"The {describe_test(row)} is left out of fits. {row['warning']}"
        for row in tests
        if row.get("warning")
    ] + [
        f"The {describe_test(row)} settles at {velocity:.3g} m/h, far faster than activated "
        "sludge. If that is in m/d, correct or withdraw it before the next refit."
        for row in tests
        if (velocity := row["zone_velocity_m_h"])
        and velocity * row["concentration_g_l"] > _GREATEST_USUAL_FLUX
    ]


def _preview(row: Values) -> dict[str, object]:
    points = len(row["curve"]["time_min"]) if row["curve"] else 0
    return {name: row[name] for name in (*_PREVIEWED, "column_height_m")} | {"points": points}
