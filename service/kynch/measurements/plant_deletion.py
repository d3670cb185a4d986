"""Deleting a plant with all that belongs to it."""

import sqlalchemy as sa

from kynch.measurements.tables import series
from kynch.plants.store import get_plant
from kynch.plants.tables import plants
from kynch.platform.database.columns import metadata
from kynch.platform.keys.tables import api_keys
from kynch.times import now


def delete_plant(connection: sa.Connection, plant_id: str) -> None:
    """Empty every table that has a `plant_id` or a `series_id` of the plant's rows.

    Its running jobs stop when they find their rows gone. Its keys are revoked, so that they do not
    open a later plant of the same id. They are not deleted, since a service with no keys is open.
    """
    get_plant(connection, plant_id, lock=True)
    # This stronger lock also waits for those who are adding a row that refers to the plant.
    connection.execute(sa.select(plants.c.id).filter_by(id=plant_id).with_for_update())
    in_use = api_keys.update().filter_by(plant_id=plant_id, revoked_at=None)
    connection.execute(in_use.values(revoked_at=now()))
    tables = metadata.sorted_tables[::-1]
    its_series = sa.select(series.c.id).filter_by(plant_id=plant_id)
    for table in tables:
        if "series_id" in table.c:
            connection.execute(table.delete().where(table.c.series_id.in_(its_series)))
    for table in tables:
        if "plant_id" in table.c and table is not api_keys:
            connection.execute(table.delete().filter_by(plant_id=plant_id))
    connection.execute(plants.delete().filter_by(id=plant_id))
