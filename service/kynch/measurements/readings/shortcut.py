"""The short way of storing, for one good reading."""

from kynch.measurements.index_history import MLSS, SSVI
from kynch.measurements.readings.schemas import NewReading, ReadingsQuery
from kynch.measurements.readings.tables import READ_AS_SSVI
from kynch.measurements.rows import SeriesName
from kynch.measurements.shortcut import plain_record, store_if_first
from kynch.platform.database.connection import Database

_RIVALS = [(quantity, "") for quantity in READ_AS_SSVI]


def store_plain_reading(
    database: Database, plant_id: str, data: bytes, options: ReadingsQuery
) -> list[SeriesName]:
    """The series that it was stored in, or none if it is left to the general way."""
    reading = plain_record(NewReading, data, options)
    if reading is None or reading.quality != "good":
        return []
    given = {SSVI: reading.ssvi_ml_g, MLSS: reading.mlss_g_l}
    values = {(quantity, ""): value for quantity, value in given.items() if value is not None}
    source = reading.source or options.source
    stored = store_if_first(database, plant_id, reading.measured_at, source, values, _RIVALS)
    return list(values) if stored else []


def store_if_plain(database: Database, plant_id: str, data: bytes, options: ReadingsQuery) -> bool:
    """Whether `data` was such a reading, and is now stored."""
    return bool(store_plain_reading(database, plant_id, data, options))
