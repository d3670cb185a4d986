"""Databases that would open, and then fail in use. A backup can still be taken from them."""

import sqlite3

from kynch.errors import Problem
from kynch.platform.database.connection import Database

OLDEST_SQLITE = (3, 35)
"""The job engine's statements use RETURNING."""


def require_supported(database: Database) -> None:
    if database.embedded:
        _require_recent_sqlite()
    else:
        _require_utf8(database)


def _require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        found, oldest = (
            ".".join(map(str, version)) for version in (sqlite3.sqlite_version_info, OLDEST_SQLITE)
        )
        raise Problem(
            f"This Python has SQLite {found}, and jobs need {oldest} or later. Install Kynch in a "
            "Python with a newer SQLite, such as conda-forge's, use the container image, or set "
            "KYNCH_DATABASE_URL to a PostgreSQL database."
        )


def _require_utf8(database: Database) -> None:
    with database.read() as connection:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar_one()
    if encoding != "UTF8":
        raise Problem(
            f"The database at {database.address} has the encoding {encoding}, and Kynch needs "
            "UTF-8. Make one with CREATE DATABASE name ENCODING 'UTF8' LOCALE 'C' TEMPLATE "
            "template0. `kynch backup` and `kynch restore` move any data to it."
        )
