"""From a posted document to stored batch tests, each with its zone velocity."""

from datetime import datetime

import numpy as np

from kynch.api.ingest import (
    IngestQuery,
    measured_instant,
    pointer_to,
    receipt_of,
    refuse_conflicts,
    validate_items,
)
from kynch.batch_tests import store
from kynch.batch_tests.schemas import (
    MAX_VELOCITY_M_H,
    BatchReceipt,
    Curve,
    NewBatchTest,
    StraightStretch,
)
from kynch.database.columns import new_id
from kynch.database.connection import Database
from kynch.database.ledger import Values
from kynch.errors import TooLarge
from kynch.plants.store import get_plant
from kynch.science.errors import FitError
from kynch.science.zone_velocity import straight_stretch
from kynch.times import rfc3339

MAX_TESTS_PER_REQUEST = 10_000


def take_tests(
    database: Database, plant_id: str, document: object, options: IngestQuery
) -> BatchReceipt:
    """Store all of the document's tests, or raise and store none."""
    with database.read() as connection:
        zone = get_plant(connection, plant_id).zone
    if isinstance(document, list) and len(document) > MAX_TESTS_PER_REQUEST:
        raise TooLarge(f"A request holds at most {MAX_TESTS_PER_REQUEST:,} tests.")
    rows = []
    for position, test in enumerate(validate_items(NewBatchTest, document)):
        pointer = f"{pointer_to(document, position)}/tested_at"
        rows.append(_row(test, measured_instant(test.tested_at, zone, pointer)))
    with database.write() as connection:
        get_plant(connection, plant_id, lock=True)
        replace = options.on_conflict == "replace"
        plan = store.plan_tests(connection, plant_id, rows, replace=replace)
        refuse_conflicts(plan, document, _describe, "test")
        store.add_tests(connection, plant_id, plan)
    warnings = [
        f"The test {_describe(row)} is left out of fits. {row['warning']}"
        for row in plan.rows
        if row["warning"]
    ]
    receipt = receipt_of(plan, warnings)
    return BatchReceipt(**receipt.model_dump(), ids=[row["id"] for row in plan.rows])


def _row(test: NewBatchTest, tested_at: datetime) -> Values:
    row = test.model_dump() | {
        "id": new_id(),
        "tested_at": tested_at,
        "reported_velocity_m_h": test.zone_velocity_m_h,
        "stretch": None,
        "warning": None,
    }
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


def _describe(row: Values) -> str:
    label = f" labelled {row['label']!r}" if row["label"] else ""
    return f"of {rfc3339(row['tested_at'])} at {row['concentration_g_l']:g} g/L{label}"
