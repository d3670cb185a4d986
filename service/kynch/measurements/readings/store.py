from datetime import datetime, timedelta

import sqlalchemy as sa

from kynch.errors import NotFound
from kynch.measurements.ledger import Ledger
from kynch.measurements.readings import series
from kynch.measurements.readings.schemas import GoodReading, Reading
from kynch.measurements.readings.tables import CURRENT, USABLE, readings
from kynch.platform.database.pages import PageRequest, read_page

_ledger = Ledger(readings, ["measured_at", "source"], ["ssvi_ml_g", "mlss_g_l", "quality"])

_GOOD = readings.select().where(readings.c.plant_id == sa.bindparam("plant_id"), USABLE)
_NEWEST_FIRST = (readings.c.measured_at.desc(), readings.c.id.desc())
_LATEST = _GOOD.order_by(*_NEWEST_FIRST).limit(1)
_BETWEEN = readings.c.measured_at.between(sa.bindparam("start"), sa.bindparam("end"))
_LAST_BETWEEN = _LATEST.where(_BETWEEN)
_FIRST_BETWEEN = _GOOD.where(_BETWEEN).order_by(readings.c.measured_at, readings.c.id).limit(1)
_LAST_WITH_MLSS = _LAST_BETWEEN.where(readings.c.mlss_g_l.is_not(None))


def get_reading(connection: sa.Connection, plant_id: str, reading_id: str) -> Reading:
    if reading_id.isascii() and reading_id.isdigit() and len(reading_id) < 19:
        this = sa.and_(readings.c.plant_id == plant_id, readings.c.id == int(reading_id))
        if row := connection.execute(readings.select().where(this)).mappings().first():
            return Reading.model_validate(dict(row))
    raise NotFound(f"The plant has no reading {reading_id!r}.")


def withdraw_reading(connection: sa.Connection, plant_id: str, reading_id: str) -> None:
    reading = get_reading(connection, plant_id, reading_id)
    _ledger.retire(connection, plant_id, int(reading.id), "withdrawn")
    series.note_retired(connection, plant_id, [reading.measured_at])


def list_readings(
    connection: sa.Connection, plant_id: str, page: PageRequest, *, retired: bool = False
) -> tuple[list[Reading], str | None]:
    which = readings.c.retired_at.is_not(None) if retired else CURRENT
    query = readings.select().where(readings.c.plant_id == plant_id, which)
    rows, cursor = read_page(connection, query, readings.c.measured_at, readings.c.id, page)
    return [Reading.model_validate(dict(row)) for row in rows], cursor


def list_good_readings(
    connection: sa.Connection, plant_id: str, page: PageRequest
) -> tuple[list[GoodReading], str | None]:
    query = _GOOD.params(plant_id=plant_id)
    rows, cursor = read_page(connection, query, readings.c.measured_at, readings.c.id, page)
    return [GoodReading.model_validate(dict(row)) for row in rows], cursor


def latest_reading(connection: sa.Connection, plant_id: str) -> GoodReading | None:
    return _first(connection, _LATEST, plant_id=plant_id)


def latest_reading_with_mlss(
    connection: sa.Connection, plant_id: str, start: datetime, end: datetime
) -> GoodReading | None:
    return _first(connection, _LAST_WITH_MLSS, plant_id=plant_id, start=start, end=end)


def nearest_reading(
    connection: sa.Connection, plant_id: str, time: datetime, within: timedelta
) -> GoodReading | None:
    """The good reading closest to `time`; of two equally close, the earlier."""
    before = _first(connection, _LAST_BETWEEN, plant_id=plant_id, start=time - within, end=time)
    after = _first(connection, _FIRST_BETWEEN, plant_id=plant_id, start=time, end=time + within)
    found = [reading for reading in (before, after) if reading is not None]
    return min(found, key=lambda reading: abs(reading.measured_at - time), default=None)


def _first(connection: sa.Connection, query: sa.Executable, **values: object) -> GoodReading | None:
    row = connection.execute(query, values).first()
    return None if row is None else GoodReading.model_validate(row._asdict())
