"""The record of what each file or bulk request stored, and taking it back."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import sqlalchemy as sa

from kynch.errors import NotFound, Unavailable
from kynch.measurements import peaks
from kynch.measurements.batch_tests.from_values import keep_tests_in_step
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.ledger import undo_upload
from kynch.measurements.rows import PlantRows, series_ids
from kynch.measurements.schemas import Upload
from kynch.measurements.tables import measurements, series, uploads
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database
from kynch.platform.database.pages import PageRequest, read_page
from kynch.times import from_microseconds, now, to_microseconds

_ROWS_DISCARDED_AT_ONCE = 25_000
_UNFINISHED = uploads.select().where(uploads.c.stored_at.is_(None))
_FINISHED = uploads.select().where(uploads.c.stored_at.is_not(None))
_INSERT = uploads.insert()
_UPDATE = uploads.update().where(uploads.c.id == sa.bindparam("upload_id"))

logger = logging.getLogger("kynch.uploads")


def begin(connection: sa.Connection, plant_id: str, first: int, last: int) -> int:
    """A new upload of values from `first` to `last`, which are hidden until `show`."""
    span = {"first_measured_at": first, "last_measured_at": last}
    times = {name: from_microseconds(time) for name, time in span.items()}
    row = {"plant_id": plant_id, "created_at": now(), **times}
    key = connection.execute(_INSERT, row).inserted_primary_key
    assert key is not None
    return int(key[0])


def show(connection: sa.Connection, upload_id: int) -> None:
    connection.execute(_UPDATE, {"upload_id": upload_id, "stored_at": now()})


def describe(connection: sa.Connection, upload_id: int, summary: Mapping[str, object]) -> None:
    connection.execute(_UPDATE, {"upload_id": upload_id, "summary": summary})


def require_under_way(connection: sa.Connection, plant_id: str, upload_id: int) -> None:
    """An import is discarded under its feet if it loses its lock, or its plant is made anew."""
    query = _UNFINISHED.filter_by(id=upload_id, plant_id=plant_id, withdrawn_at=None)
    if connection.execute(query).first() is None:
        raise Unavailable("The import was interrupted, and nothing was stored. Send it again.")


@contextmanager
def sole_importer(database: Database, plant_id: str) -> Iterator[None]:
    """Wait until no import into the plant is at work. None is left unfinished before or after."""
    with database.long_write(_lock_name(plant_id)):
        _discard_unfinished(database, plant_id)
        try:
            yield
        except Exception:
            with suppress(Unavailable, NotFound):
                _discard_unfinished(database, plant_id)
            raise


def discard_abandoned(database: Database) -> None:
    """Delete the hidden values of imports whose process died."""
    with database.read() as connection:
        plant_ids = {upload.plant_id for upload in connection.execute(_UNFINISHED)}
    for plant_id in plant_ids:
        with suppress(Unavailable, NotFound), database.long_write(_lock_name(plant_id), 0):
            _discard_unfinished(database, plant_id, most_rounds=4)


def list_uploads(
    connection: sa.Connection, plant_id: str, page: PageRequest, *, retired: bool = False
) -> tuple[list[Upload], str | None]:
    withdrawn = uploads.c.withdrawn_at.is_not(None)
    query = _FINISHED.where(uploads.c.plant_id == plant_id, withdrawn if retired else ~withdrawn)
    rows, cursor = read_page(connection, query, uploads.c.created_at, uploads.c.id, page)
    return [_upload(row) for row in rows], cursor


def get_upload(connection: sa.Connection, plant_id: str, upload_id: str) -> Upload:
    if upload_id.isascii() and upload_id.isdigit() and len(upload_id) < 19:
        query = _FINISHED.filter_by(plant_id=plant_id, id=int(upload_id))
        if row := connection.execute(query).mappings().first():
            return _upload(row)
    raise NotFound(f"The plant has no upload {upload_id!r}.")


def withdraw_upload(connection: sa.Connection, plant: Plant, upload_id: str) -> None:
    """Withdraw all that it stored, and bring back what it replaced. The plant is locked."""
    upload = get_upload(connection, plant.id, upload_id)
    if upload.withdrawn_at is not None:
        return
    number, rows = int(upload.id), PlantRows(connection, plant)
    span = upload.first_measured_at, upload.last_measured_at
    first, last = map(to_microseconds, span)
    within = sa.and_(
        measurements.c.series_id.in_(sa.select(series.c.id).filter_by(plant_id=plant.id)),
        measurements.c.measured_at.between(*span),
    )
    replaced = sa.select(measurements.c.series_id).where(
        within, measurements.c.retired_at.is_not(None), measurements.c.retired_by == number
    )
    touched = set(connection.scalars(replaced.distinct()))
    touched |= {n for (name, _), n in rows.series.items() if name in upload.inserted_by_quantity}
    undo_upload(connection, measurements, ("series_id", "measured_at", "source"), within, number)
    for series_id in touched:
        peaks.refresh(connection, series_id, first, last)
    within = sa.and_(batch_tests.c.plant_id == plant.id, batch_tests.c.tested_at.between(*span))
    identity = ("plant_id", "tested_at", "concentration_g_l", "label")
    undo_upload(connection, batch_tests, identity, within, number)
    keep_tests_in_step(rows, first, last, number)
    connection.execute(_UPDATE, {"upload_id": number, "withdrawn_at": now()})


def _discard_unfinished(database: Database, plant_id: str, most_rounds: int = 2**31) -> None:
    """In short transactions. The caller holds the plant's import lock."""
    unfinished = _UNFINISHED.filter_by(plant_id=plant_id)
    for _ in range(most_rounds):
        with database.write() as connection:
            get_plant(connection, plant_id, lock=True)
            if (upload := connection.execute(unfinished).first()) is None:
                return
            if upload.withdrawn_at is None:
                logger.info("Discarding an unfinished import into %s", plant_id)
                connection.execute(_UPDATE, {"upload_id": upload.id, "withdrawn_at": now()})
            hidden = sa.select(measurements.c.id).where(
                measurements.c.series_id.in_(series_ids(connection, plant_id).values()),
                measurements.c.measured_at.between(
                    upload.first_measured_at, upload.last_measured_at
                ),
                measurements.c.retired_at.is_(None),
                measurements.c.upload_id == upload.id,
            )
            some = hidden.limit(_ROWS_DISCARDED_AT_ONCE).correlate(None)
            if not connection.execute(
                measurements.delete().where(measurements.c.id.in_(some))
            ).rowcount:
                connection.execute(uploads.delete().filter_by(id=upload.id))


def _lock_name(plant_id: str) -> str:
    return f"kynch.import.{plant_id}"


def _upload(row: Mapping[Any, Any]) -> Upload:
    summary = row["summary"]
    inserted = sum(summary["inserted_by_quantity"].values())
    return Upload.model_validate({**row, **summary, "id": str(row["id"]), "inserted": inserted})
