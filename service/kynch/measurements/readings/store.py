from datetime import datetime, timedelta

import sqlalchemy as sa

from kynch.errors import NotFound
from kynch.measurements.batch_tests.from_values import keep_tests_in_step
from kynch.measurements.history import NEWEST_ID, newest_values, next_values
from kynch.measurements.index_history import INDEX_QUANTITIES, MLSS
from kynch.measurements.readings.schemas import GoodReading, Reading
from kynch.measurements.readings.tables import CURRENT, READ_AS_SSVI, USABLE, readings
from kynch.measurements.rows import PlantRows
from kynch.measurements.store import narrow_page
from kynch.measurements.tables import series
from kynch.plants.store import get_plant
from kynch.platform.database.pages import PageRequest, read_page
from kynch.times import to_microseconds

_NEWEST_IDS = (
    sa.select(NEWEST_ID.label("id"))
    .select_from(series)
    .where(
        series.c.plant_id == sa.bindparam("plant_id"),
        series.c.quantity.in_([sa.literal(name) for name in READ_AS_SSVI]),
    )
)
_NEWEST_OF_EACH_INDEX = readings.select().where(readings.c.id.in_(_NEWEST_IDS.correlate(None)))


def get_reading(connection: sa.Connection, plant_id: str, reading_id: str) -> Reading:
    if reading_id.isascii() and reading_id.isdigit() and len(reading_id) < 19:
        this = sa.and_(readings.c.plant_id == plant_id, readings.c.id == int(reading_id))
        if row := connection.execute(readings.select().where(this)).mappings().first():
            return Reading.model_validate(dict(row))
    raise NotFound(f"The plant has no reading {reading_id!r}.")


def withdraw_reading(connection: sa.Connection, plant_id: str, reading_id: str) -> None:
    """Its MLSS goes with it, unless another index of that time and source remains."""
    reading = get_reading(connection, plant_id, reading_id)
    if reading.retired_at is not None:
        return
    rows = PlantRows(connection, get_plant(connection, plant_id))
    time, source = to_microseconds(reading.measured_at), reading.source
    indices = [
        row for name in INDEX_QUANTITIES for row in rows.current_at((name, ""), time, source)
    ]
    mlss = rows.current_at((MLSS, ""), time, source) if len(indices) == 1 else []
    rows.retire([*(row for row in indices if row.id == int(reading.id)), *mlss], "withdrawn")
    keep_tests_in_step(rows, time, time)


def list_readings(
    connection: sa.Connection, plant_id: str, page: PageRequest, *, retired: bool = False
) -> tuple[list[Reading], str | None]:
    which = readings.c.retired_at.is_not(None) if retired else CURRENT
    rows, cursor = _page(connection, plant_id, page, which)
    return [Reading.model_validate(row) for row in rows], cursor


def list_good_readings(
    connection: sa.Connection, plant_id: str, page: PageRequest
) -> tuple[list[GoodReading], str | None]:
    rows, cursor = _page(connection, plant_id, page, USABLE)
    return [GoodReading.model_validate(row) for row in rows], cursor


def latest_reading(connection: sa.Connection, plant_id: str) -> GoodReading | None:
    """Of those at one time the last stored, and of one source's indices the preferred."""
    rows = connection.execute(_NEWEST_OF_EACH_INDEX, {"plant_id": plant_id})
    found = [GoodReading.model_validate(row._asdict()) for row in rows]
    if not found:
        return None
    last = max(found, key=lambda each: (each.measured_at, int(each.id)))
    alike = (r for r in found if (r.measured_at, r.source) == (last.measured_at, last.source))
    return min(alike, key=_rank)


def latest_reading_with_mlss(
    connection: sa.Connection, plant_id: str, start: datetime, end: datetime
) -> GoodReading | None:
    page = PageRequest(1, start=start, end=end, newest_first=True)
    rows, _ = _page(connection, plant_id, page, USABLE & readings.c.mlss_g_l.is_not(None))
    return GoodReading.model_validate(rows[0]) if rows else None


def nearest_reading(
    connection: sa.Connection, plant_id: str, time: datetime, within: timedelta
) -> GoodReading | None:
    """The good reading closest to `time`; of two equally close, the earlier."""
    before = newest_values(connection, plant_id, READ_AS_SSVI, time).values
    around = [*before, *next_values(connection, plant_id, READ_AS_SSVI, time)]
    near = [value.id for value in around if abs(value.measured_at - time) <= within]
    rows = connection.execute(readings.select().where(readings.c.id.in_(near)))
    found = [GoodReading.model_validate(row._asdict()) for row in rows]
    return min(
        found, key=lambda r: (abs(r.measured_at - time), r.measured_at, _rank(r)), default=None
    )


def _page(
    connection: sa.Connection, plant_id: str, page: PageRequest, which: sa.ColumnElement[bool]
) -> tuple[list[dict[str, object]], str | None]:
    of_indices = sa.select(series.c.id).filter_by(plant_id=plant_id)
    ids = connection.scalars(of_indices.where(series.c.quantity.in_(READ_AS_SSVI))).all()
    page = narrow_page(connection, readings, ids, which, page)
    query = readings.select().where(readings.c.series_id.in_(ids), which)
    rows, cursor = read_page(connection, query, readings.c.measured_at, readings.c.id, page)
    return [dict(row) for row in rows], cursor


def _rank(reading: Reading) -> int:
    return (None, "dsvi", "svi").index(reading.original_index)
