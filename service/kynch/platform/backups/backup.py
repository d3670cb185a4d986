"""Saving one moment of a database that may be in use."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from kynch.errors import Conflict, Invalid, NotFound, Problem
from kynch.platform.backups.archive import Batch, read_schema, write_archive
from kynch.platform.database.connection import Database
from kynch.platform.database.migrate import current_revision, tables_at

_ROWS_AT_ONCE = 1000
# A job's result can run to tens of megabytes.
_DOCUMENTS_AT_ONCE = 4


def back_up(database: Database, path: Path, *, overwrite: bool = False) -> int:
    """Write every row to `path`, and return their number.

    The database is not migrated, so a new release can save it before an upgrade.
    """
    return _save(database, _atomically(path, overwrite=overwrite), str(path))


def back_up_to_stream(database: Database, stream: BinaryIO) -> int:
    """A stream that breaks off holds part of a backup, which a restore refuses."""
    if stream.isatty():
        raise Invalid("A backup cannot be shown on a terminal. Redirect it, as in `> plant.kynch`.")
    return _save(database, nullcontext(stream), "the output")


def _save(database: Database, target: AbstractContextManager[BinaryIO], name: str) -> int:
    nothing = NotFound(f"There is no Kynch database at {database.address} to back up.")
    if database.embedded and not Path(database.address).exists():
        raise nothing
    with database.snapshot() as connection:
        revision = current_revision(connection)
        if revision is None:
            raise nothing
        batches = (batch for table in tables_at(revision) for batch in _batches(connection, table))
        try:
            with target as file:
                count = write_archive(file, revision, batches)
                file.flush()
        except OSError as error:
            raise Problem(f"Cannot write {name}: {error.strerror}. No backup was made.") from None
    return count


def _batches(connection: sa.Connection, table: sa.Table) -> Iterator[Batch]:
    documents = {column.name for column in table.c if isinstance(column.type, sa.JSON | sa.Text)}
    values = (
        sa.cast(column, sa.Text) if column.name in documents else column for column in table.c
    )
    at_once = _DOCUMENTS_AT_ONCE if documents else _ROWS_AT_ONCE
    query = sa.select(*values).execution_options(yield_per=at_once)
    with connection.execute(query) as result:
        for rows in result.partitions():
            yield Batch(table.name, table.c.keys(), rows)


@contextmanager
def _atomically(path: Path, *, overwrite: bool) -> Iterator[BinaryIO]:
    """A file that only its owner can read, and that gets its name once it is whole and on disk."""
    _check_vacant(path, overwrite=overwrite)
    descriptor, name = tempfile.mkstemp(prefix=".kynch-backup-", suffix=".part", dir=path.parent)
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        _check_vacant(path, overwrite=overwrite)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    # Windows and some network file systems cannot sync a folder.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _check_vacant(path: Path, *, overwrite: bool) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise Invalid(f"{path} is not a file; give the name of the backup to write.")
    if path.stat().st_size == 0:
        return
    if not overwrite:
        raise Conflict(f"{path} exists; choose another name, or add --overwrite.")
    try:
        read_schema(path)
    except Invalid:
        raise Conflict(f"{path} is not a backup, and --overwrite replaces nothing else.") from None
