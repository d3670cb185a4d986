from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from kynch.errors import NotFound
from kynch.measurements.batch_tests.from_values import VELOCITY
from kynch.measurements.batch_tests.schemas import BatchTest, BatchTestSummary
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.ledger import Ledger, Plan, Values
from kynch.measurements.rows import PlantRows
from kynch.plants.store import get_plant
from kynch.platform.database.pages import PageRequest, read_page
from kynch.times import rfc3339, to_microseconds

_ledger = Ledger(
    batch_tests,
    ["tested_at", "concentration_g_l", "label"],
    ["ssvi_ml_g", "column_height_m", "reported_velocity_m_h", "curve"],
)

_CURRENT = batch_tests.c.retired_at.is_(None)
_SUMMARIES = sa.select(*(batch_tests.c[name] for name in BatchTestSummary.model_fields))
_RETIRED_SINCE = (
    sa.select(batch_tests.c.id)
    .where(
        batch_tests.c.plant_id == sa.bindparam("plant_id"),
        batch_tests.c.retired_at.is_not(None),
        batch_tests.c.retired_at > sa.bindparam("time"),
        batch_tests.c.recorded_at <= sa.bindparam("time"),
    )
    .limit(1)
)


def plan_tests(
    connection: sa.Connection, plant_id: str, rows: Sequence[Values], *, replace: bool
) -> Plan:
    return _ledger.plan(connection, plant_id, rows, replace=replace)


def add_tests(
    connection: sa.Connection, plant_id: str, plan: Plan, upload_id: int | None = None
) -> None:
    _ledger.apply(connection, plant_id, plan, upload_id)


def get_test(connection: sa.Connection, plant_id: str, test_id: str) -> BatchTest:
    """A test by its id, retired or not."""
    query = batch_tests.select().filter_by(plant_id=plant_id, id=test_id)
    row = connection.execute(query).mappings().first()
    if row is None:
        raise NotFound(f"The plant has no batch test {test_id!r}.")
    return BatchTest.model_validate(dict(row))


def withdraw_test(connection: sa.Connection, plant_id: str, test_id: str) -> None:
    """Its zone velocity among the measurements goes too, lest the test be made from it again."""
    test = get_test(connection, plant_id, test_id)
    if test.retired_at is None:
        _ledger.retire(connection, plant_id, test.id, "withdrawn")
        rows = PlantRows(connection, get_plant(connection, plant_id))
        found = rows.current_at((VELOCITY, ""), to_microseconds(test.tested_at), test.label)
        rows.retire([row for row in found if row.value == test.zone_velocity_m_h], "withdrawn")


def describe_test(row: Values) -> str:
    label = f" labelled {row['label']!r}" if row["label"] else ""
    return f"test of {rfc3339(row['tested_at'])} at {row['concentration_g_l']:g} g/L{label}"


def list_tests(
    connection: sa.Connection, plant_id: str, page: PageRequest, *, retired: bool = False
) -> tuple[list[BatchTest], str | None]:
    which = batch_tests.c.retired_at.is_not(None) if retired else _CURRENT
    query = batch_tests.select().where(batch_tests.c.plant_id == plant_id, which)
    rows, cursor = read_page(connection, query, batch_tests.c.tested_at, batch_tests.c.id, page)
    return [BatchTest.model_validate(dict(row)) for row in rows], cursor


def current_tests(connection: sa.Connection, plant_id: str) -> list[BatchTestSummary]:
    """All of a plant's tests that are not retired, oldest first and without their curves."""
    query = _SUMMARIES.where(batch_tests.c.plant_id == plant_id, _CURRENT)
    rows = connection.execute(query.order_by(batch_tests.c.tested_at, batch_tests.c.id))
    return [BatchTestSummary.model_validate(row._asdict()) for row in rows]


def any_retired_since(connection: sa.Connection, plant_id: str, time: datetime) -> bool:
    """Whether a test that stood at `time` has been corrected or withdrawn."""
    return bool(connection.execute(_RETIRED_SINCE, {"plant_id": plant_id, "time": time}).first())
