"""A short way for what SCADA posts all day: one good reading, at a time that has none yet.

It never refuses. Whatever needs a decision is left to the general way, with nothing stored.
"""

import sqlalchemy as sa
from pydantic_core import from_json

from kynch.errors import NotFound
from kynch.measurements.ingest import in_the_future
from kynch.measurements.readings import series
from kynch.measurements.readings.schemas import NewReading, ReadingsQuery
from kynch.measurements.readings.tables import CURRENT, readings
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database
from kynch.times import now, to_microseconds

_LONGEST_BODY = 1000
_HARMLESS_OPTIONS = {"source", "on_error", "on_conflict"}

_VALUES = {
    name: sa.bindparam(name, type_=readings.c[name].type)
    for name in ("plant_id", "recorded_at", *NewReading.model_fields)
}
_AT_THAT_TIME = sa.exists().where(
    readings.c.plant_id == _VALUES["plant_id"], readings.c.measured_at == _VALUES["measured_at"]
)
# Current and retired rows have an index each.
_INSERT_IF_FIRST = (
    readings.insert()
    .from_select(
        list(_VALUES),
        sa.select(*_VALUES.values()).where(
            ~_AT_THAT_TIME.where(CURRENT), ~_AT_THAT_TIME.where(~CURRENT)
        ),
    )
    .execution_options(preserve_rowcount=True)
)


def store_if_plain(database: Database, plant_id: str, data: bytes, options: ReadingsQuery) -> bool:
    """Whether `data` was such a reading, and is now stored."""
    if len(data) > _LONGEST_BODY or not options.model_fields_set <= _HARMLESS_OPTIONS:
        return False
    try:
        reading = NewReading.model_validate(from_json(data))
    except ValueError:
        return False
    time, ssvi = reading.measured_at, reading.ssvi_ml_g
    if reading.quality != "good" or ssvi is None or time.tzinfo is None or in_the_future(time):
        return False
    source = reading.source or options.source
    values = {**vars(reading), "source": source, "plant_id": plant_id, "recorded_at": now()}
    try:
        with database.write() as connection:
            if not database.embedded:
                get_plant(connection, plant_id, lock=True)
            if not connection.execute(_INSERT_IF_FIRST, values).rowcount:
                return False
            series.note_one_added(connection, plant_id, to_microseconds(time), ssvi)
    except (NotFound, sa.exc.IntegrityError):
        return False
    return True
