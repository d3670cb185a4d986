"""Loading a backup, whole or not at all."""

import shutil
import tempfile
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from kynch.errors import Conflict, Invalid, Problem
from kynch.platform.backups.archive import Batch, Damaged, read_batches, read_schema
from kynch.platform.database.connection import Database
from kynch.platform.database.migrate import (
    VERSION_TABLE,
    NewerSchema,
    current_revision,
    known_revisions,
    tables_at,
    upgrade,
)
from kynch.platform.database.requirements import require_supported
from kynch.platform.jobs.heartbeats import live_workers
from kynch.platform.jobs.tables import workers


def restore(database: Database, path: Path, *, replace: bool, dead_after: float) -> int:
    """Make the backup's own schema, load its rows, and migrate on. Returns the number of rows."""
    require_supported(database)
    revision = read_schema(path)
    if revision not in known_revisions():
        raise NewerSchema("backup", revision)
    tables = tables_at(revision)
    count = _verify(path, tables)
    with database.reshape() as connection:
        _clear(connection, replace=replace, dead_after=dead_after)
        upgrade(connection, revision)
        for batch in read_batches(path):
            _insert(connection, batch)
        if not database.embedded:
            for table in tables:
                _advance_sequences(connection, table)
        upgrade(connection)
    return count


def restore_from_stream(
    database: Database, stream: BinaryIO, *, replace: bool, dead_after: float
) -> int:
    """A backup is checked whole before any of it is loaded, so it is first copied to a file."""
    if stream.isatty():
        raise Invalid("No backup was sent. Redirect one to the input, as in `< plant.kynch`.")
    with tempfile.TemporaryDirectory(prefix="kynch-restore-") as folder:
        path = Path(folder, "input")
        try:
            with path.open("wb") as file:
                shutil.copyfileobj(stream, file)
        except OSError as error:
            cause = f"Cannot copy the input to {tempfile.gettempdir()}: {error.strerror}"
            raise Problem(f"{cause}. Set TMPDIR to a folder with room.") from None
        try:
            return restore(database, path, replace=replace, dead_after=dead_after)
        except Invalid as refusal:
            raise Invalid(refusal.detail.replace(str(path), "The input")) from None


def _verify(path: Path, tables: list[sa.Table]) -> int:
    columns = {table.name: set(table.c.keys()) for table in tables}
    count = 0
    for batch in read_batches(path):
        if columns.get(batch.table) != set(batch.columns):
            raise Damaged(path, f"its table {batch.table!r} does not fit its schema")
        count += len(batch.rows)
    return count


def _clear(connection: sa.Connection, *, replace: bool, dead_after: float) -> None:
    """Drop Kynch's tables, and no others. Without `replace` they must be empty."""
    revision = current_revision(connection)
    if revision is None:
        return
    tables = tables_at(revision)
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"LOCK TABLE {', '.join(table.name for table in tables)}")
    if any(_has_rows(connection, table) for table in tables if table.name != workers.name):
        if not replace:
            raise Conflict(
                "The database already holds data. Restore into an empty one, or add --replace to "
                "delete what it holds."
            )
        if live_workers(connection, dead_after):
            raise Conflict(
                "Kynch is running on this database; stop it first. A worker that was killed "
                f"counts as running for {dead_after:g} s."
            )
    for table in [*reversed(tables), sa.Table(VERSION_TABLE, sa.MetaData())]:
        connection.execute(sa.schema.DropTable(table))


def _has_rows(connection: sa.Connection, table: sa.Table) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().select_from(table))))


def _insert(connection: sa.Connection, batch: Batch) -> None:
    """Columns without types, so that each value goes in as it came out."""
    table = sa.table(batch.table, *map(sa.column, batch.columns))
    rows = [dict(zip(batch.columns, row, strict=True)) for row in batch.rows]
    connection.execute(table.insert(), rows)


def _advance_sequences(connection: sa.Connection, table: sa.Table) -> None:
    """PostgreSQL would otherwise give out the restored ids again."""
    if (column := table.autoincrement_column) is not None:
        sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
        connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))
