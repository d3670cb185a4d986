"""Telling a database that cannot serve from a statement that is wrong. Only the first may pass."""

import sqlite3

import sqlalchemy as sa

from kynch.errors import Unavailable

_SQLITE_OUTAGES = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
}
_READ_ONLY_SERVER = "25006"
_STATEMENT_TOO_LARGE = "54"


class Locked(Unavailable):
    """Another process is writing to the SQLite file."""


def as_outage(error: sa.exc.DBAPIError | sa.exc.TimeoutError) -> Unavailable | None:
    """The refusal that clients get. It leaves out the addresses that a driver's message holds."""
    if isinstance(error, sa.exc.TimeoutError):
        return Unavailable("The database is not available: all its connections are busy.")
    if not _is_outage(error):
        return None
    diagnosis = getattr(error.orig, "diag", None)
    cause = error.orig if diagnosis is None else diagnosis.message_primary or "it cannot be reached"
    kind = Locked if _sqlite_code(error) == sqlite3.SQLITE_BUSY else Unavailable
    return kind(f"The database is not available: {cause}.")


def is_read_only(error: sa.exc.DBAPIError) -> bool:
    return _sqlite_code(error) == sqlite3.SQLITE_READONLY or _state(error) == _READ_ONLY_SERVER


def _is_outage(error: sa.exc.DBAPIError) -> bool:
    if error.connection_invalidated or is_read_only(error):
        return True
    if isinstance(error.orig, sqlite3.Error):
        return _sqlite_code(error) in _SQLITE_OUTAGES
    operational = isinstance(error, sa.exc.OperationalError)
    return operational and not _state(error).startswith(_STATEMENT_TOO_LARGE)


def _sqlite_code(error: sa.exc.DBAPIError) -> int:
    """The primary code, which is the low byte of the extended one."""
    return getattr(error.orig, "sqlite_errorcode", 0) & 0xFF


def _state(error: sa.exc.DBAPIError) -> str:
    return getattr(error.orig, "sqlstate", None) or ""
