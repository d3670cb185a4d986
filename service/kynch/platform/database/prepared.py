"""The queries of every poll, for which SQLAlchemy's own work costs more than SQLite's."""

import sqlite3
from contextlib import closing, suppress
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from kynch.platform.database.connection import Database

Rows = list[tuple[Any, ...]]


class PreparedQuery:
    """A query whose parameters and columns are plain text and numbers, which need no conversion."""

    def __init__(self, statement: sa.Select[*tuple[Any, ...]] | sa.CompoundSelect[Any]) -> None:
        self._statement = statement

    def rows(self, connection: sa.Connection, parameters: dict[str, Any]) -> Rows:
        return list(map(tuple, connection.execute(self._statement, parameters)))

    async def look_up(self, database: Database, parameters: dict[str, Any]) -> Rows:
        """As `Database.look_up`, which also reports whatever SQLite refuses on the short way."""
        if database.embedded:
            sql, defaults = self._for_sqlite
            with suppress(sqlite3.Error, OSError), closing(database.engine.raw_connection()) as raw:
                cursor = raw.cursor()
                cursor.execute(sql, defaults | parameters)
                return list(cursor.fetchall())
        return await database.look_up(lambda connection: self.rows(connection, parameters))

    @cached_property
    def _for_sqlite(self) -> tuple[str, dict[str, Any]]:
        compiled = self._statement.compile(dialect=sqlite.dialect(paramstyle="named"))
        return str(compiled), dict(compiled.params)
