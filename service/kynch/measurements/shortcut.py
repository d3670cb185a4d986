"""A short way for what SCADA posts all day: good values, at a time that has none yet.

It never refuses. Whatever needs a decision is left to the general way, with nothing stored.
"""

from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cache
from typing import TypeVar

import sqlalchemy as sa
from pydantic import BaseModel
from pydantic_core import from_json

from kynch.errors import NotFound
from kynch.measurements import peaks
from kynch.measurements.batch_tests.from_values import VELOCITY
from kynch.measurements.ingest import in_the_future
from kynch.measurements.rows import SeriesName
from kynch.measurements.tables import measurements, microseconds, series
from kynch.plants.store import get_plant
from kynch.platform.database.bulk import Columns, insert_columns
from kynch.platform.database.connection import Database
from kynch.times import now, to_microseconds

Record = TypeVar("Record", bound=BaseModel)

_LONGEST_BODY = 1000
_HARMLESS_OPTIONS = {"source", "tank", "upload", "on_error", "on_conflict"}


def plain_record(model: type[Record], data: bytes, options: BaseModel) -> Record | None:
    """The body, if it is one valid record and no option changes how it is read."""
    if len(data) > _LONGEST_BODY or not options.model_fields_set <= _HARMLESS_OPTIONS:
        return None
    try:
        return model.model_validate(from_json(data))
    except ValueError:
        return None


def store_if_first(
    database: Database,
    plant_id: str,
    time: datetime,
    source: str,
    values: Mapping[SeriesName, float],
    rivals: Collection[SeriesName] = (),
) -> bool:
    """Whether they are now stored. Their series must exist, and be empty then, like `rivals`."""
    if time.tzinfo is None or in_the_future(time) or (VELOCITY, "") in values:
        return False
    watched, at = {*values, *rivals, (VELOCITY, "")}, to_microseconds(time)
    query = _series_with_rows(tuple(sorted({quantity for quantity, _ in watched})))
    try:
        with database.write() as connection:
            if not database.embedded:
                get_plant(connection, plant_id, lock=True)
            found = connection.execute(query, {"plant_id": plant_id, "at": at, "source": source})
            ids = {(quantity, tank): None if taken else n for quantity, tank, n, taken in found}
            if not values.keys() <= ids.keys() or any(ids.get(n, 0) is None for n in watched):
                return False
            series_ids: list[object] = [ids[name] for name in values]
            numbers: list[object] = list(values.values())
            columns: Columns = {
                "series_id": series_ids,
                "value": numbers,
                "measured_at": at,
                "source": source,
                "quality": "good",
                "recorded_at": to_microseconds(now()),
            }
            insert_columns(connection, measurements, columns)
            peaks.merge(connection, peaks.summarise_one_time(series_ids, at, numbers))
    except NotFound:
        return False
    return True


@cache
def _series_with_rows(quantities: tuple[str, ...]) -> sa.Executable:
    at_that_time = sa.select(measurements.c.id).where(
        measurements.c.series_id == series.c.id,
        microseconds() == sa.bindparam("at"),
        measurements.c.source == sa.bindparam("source"),
    )
    # Current and retired rows have an index each.
    current = measurements.c.retired_at.is_(None)
    rows = (at_that_time.where(each).limit(_ONE).scalar_subquery() for each in (current, ~current))
    return sa.select(series.c.quantity, series.c.tank, series.c.id, sa.func.coalesce(*rows)).where(
        series.c.plant_id == sa.bindparam("plant_id"),
        series.c.quantity.in_([sa.literal(name) for name in quantities]),
    )


_ONE = sa.literal_column("1", sa.Integer)
