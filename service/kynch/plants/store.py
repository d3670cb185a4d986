from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from kynch.errors import Conflict, Invalid, NotFound
from kynch.plants.patching import patched_settings
from kynch.plants.schedule import next_due
from kynch.plants.schemas import LastRefit, Plant, PlantSettings
from kynch.plants.tables import plants
from kynch.platform.database.connection import take_lock
from kynch.platform.database.pages import PageRequest, read_page
from kynch.times import now

MAX_PLANTS = 10_000

_BY_ID = plants.select().where(plants.c.id == sa.bindparam("id"))
_LOCKED = _BY_ID.with_for_update(key_share=True)


def get_plant(connection: sa.Connection, plant_id: str, *, lock: bool = False) -> Plant:
    """With `lock`, others who lock this plant wait until the caller's transaction ends."""
    row = connection.execute(_LOCKED if lock else _BY_ID, {"id": plant_id}).mappings().first()
    if row is None:
        raise NotFound(f"There is no plant {plant_id!r}; create it with PUT /v1/plants/{{plant}}.")
    return _plant(row)


def has_plant(connection: sa.Connection, plant_id: str) -> bool:
    return connection.execute(_BY_ID, {"id": plant_id}).first() is not None


def list_plants(
    connection: sa.Connection, page: PageRequest, only: str | None = None
) -> tuple[list[Plant], str | None]:
    query = plants.select() if only is None else plants.select().where(plants.c.id == only)
    rows, cursor = read_page(connection, query, plants.c.created_at, plants.c.id, page)
    return [_plant(row) for row in rows], cursor


def put_plant(connection: sa.Connection, plant_id: str, settings: PlantSettings) -> Plant:
    """Create the plant, or replace its settings. A refit that is due stays due."""
    try:
        due = next_due(settings.refit.cron, ZoneInfo(settings.timezone), now())
    except ValueError as error:
        raise Invalid.at("/refit/cron", str(error)) from None
    take_lock(connection, "kynch.plants")
    values = {"settings": settings.model_dump(), "next_refit_at": due}
    try:
        before = get_plant(connection, plant_id, lock=True)
    except NotFound:
        count = connection.execute(sa.select(sa.func.count()).select_from(plants)).scalar_one()
        if count >= MAX_PLANTS:
            raise Conflict(f"The service holds its limit of {MAX_PLANTS:,} plants.") from None
        connection.execute(plants.insert().values(id=plant_id, created_at=now(), **values))
    else:
        if before.next_refit_at <= now():
            del values["next_refit_at"]
        connection.execute(plants.update().where(plants.c.id == plant_id).values(values))
    return get_plant(connection, plant_id)


def patch_plant(connection: sa.Connection, plant_id: str, patch: Mapping[str, Any]) -> Plant:
    """Change the settings that a JSON merge patch names, and keep the rest."""
    take_lock(connection, "kynch.plants")
    plant = get_plant(connection, plant_id, lock=True)
    return put_plant(connection, plant_id, patched_settings(plant, patch))


def due_plants(connection: sa.Connection, time: datetime) -> list[Plant]:
    rows = connection.execute(plants.select().where(plants.c.next_refit_at <= time)).mappings()
    return [_plant(row) for row in rows]


def claim_due_refit(connection: sa.Connection, plant: Plant, time: datetime) -> bool:
    """Move the plant's due time past `time`. Of all who saw it due, exactly one gets True."""
    moved = connection.execute(
        plants.update()
        .where(plants.c.id == plant.id, plants.c.next_refit_at == plant.next_refit_at)
        .values(next_refit_at=next_due(plant.refit.cron, plant.zone, time))
    )
    return moved.rowcount == 1


def note_refit(connection: sa.Connection, plant_id: str, refit: LastRefit) -> None:
    succeeded = refit.outcome in ("fitted", "unchanged")
    connection.execute(
        plants.update()
        .where(plants.c.id == plant_id)
        .values(
            last_refit_at=refit.at,
            last_refit_outcome=refit.outcome,
            last_refit_detail=refit.detail,
            last_successful_refit_at=refit.at if succeeded else plants.c.last_successful_refit_at,
        )
    )


def _plant(row: sa.RowMapping) -> Plant:
    last_refit = None
    if row["last_refit_at"] is not None:
        last_refit = {name: row[f"last_refit_{name}"] for name in LastRefit.model_fields}
    return Plant.model_validate({**row, **row["settings"], "last_refit": last_refit})
