"""Connections and transactions. A database that cannot serve raises `Unavailable`."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TypeVar

import sqlalchemy as sa
from anyio import to_thread
from sqlalchemy.dialects import postgresql, sqlite

from kynch.errors import Conflict, Unavailable
from kynch.platform.database.engines import LONGEST_WAIT_SECONDS, postgresql_engine, sqlite_engine
from kynch.platform.database.outages import as_outage, is_read_only
from kynch.settings import Settings

Value = TypeVar("Value")

_IMPORT_UNDER_WAY = "The database is not available: it is busy with a large import."


class Database:
    def __init__(self, settings: Settings) -> None:
        self.url = settings.url
        self.embedded = self.url.get_backend_name() == "sqlite"
        self.address = settings.address
        self.engine = (
            sqlite_engine(self.url, settings.lock_timeout_seconds)
            if self.embedded
            else postgresql_engine(self.url, pool_size=10, overflow=5)
        )
        self._turn = threading.Lock()
        self._last_refusal = (0.0, "")
        self._long_write = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with reporting_outages(self.engine), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Reads that all see the same moment, however long they take. Writers go on meanwhile."""
        with self.read() as connection:
            if self.embedded:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction, which is on disk when the block ends and undone if it raises."""
        with self._writers_turn(), self.read() as connection, connection.begin():
            if self.embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def reshape(self) -> Iterator[sa.Connection]:
        """A write that may change tables, and that no other such write runs beside.

        SQLite alters a table by dropping it for a copy, which would delete the rows that refer to
        it. So its foreign keys are checked at the end instead.
        """
        with self._writers_turn(), self.read() as connection:
            try:
                if self.embedded:
                    connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                else:
                    connection.exec_driver_sql("SET lock_timeout = 0")
                    take_lock(connection, "kynch.migrate")
                yield connection
                if self.embedded and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                    raise Conflict("Some rows refer to rows that are missing; nothing was changed.")
                connection.commit()
            finally:
                connection.invalidate()

    @contextmanager
    def long_write(self, name: str, wait_seconds: float = LONGEST_WAIT_SECONDS) -> Iterator[None]:
        """Hold a lock across many transactions. Ordinary writers do not wait for it.

        It ends with its process, so whoever gets it knows that no earlier holder is at work. Only
        on PostgreSQL, and in different processes, do holders of different names run side by side.
        """
        if not self._long_write.acquire(timeout=wait_seconds):
            raise Unavailable(_IMPORT_UNDER_WAY)
        try:
            if self.embedded:
                with _locked_file(f"{self.url.database}-import", wait_seconds):
                    yield
            else:
                with self.read() as connection, _session_lock(connection, name, wait_seconds):
                    yield
        finally:
            self._long_write.release()

    async def look_up(self, query: Callable[[sa.Connection], Value]) -> Value:
        """Run a read of a few indexed rows from async code.

        SQLite's readers wait for nobody, and answer sooner than a thread could be woken.
        """

        def run() -> Value:
            with self.read() as connection:
                return query(connection)

        return run() if self.embedded else await to_thread.run_sync(run)

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _writers_turn(self) -> Iterator[None]:
        """Queue this process's SQLite writers, which SQLite's own sleep-and-retry would starve.

        When one finds the file locked, those behind it give up too rather than each wait in turn.
        """
        if not self.embedded:
            yield
            return
        arrived = time.monotonic()
        if not self._turn.acquire(timeout=LONGEST_WAIT_SECONDS):
            raise Unavailable("The database is not available: it is busy with other writes.")
        try:
            refused_at, reason = self._last_refusal
            if refused_at > arrived:
                raise Unavailable(reason)
            try:
                yield
            except Unavailable as refusal:
                self._last_refusal = (time.monotonic(), refusal.detail)
                raise
        finally:
            self._turn.release()


@contextmanager
def _locked_file(path: str, wait_seconds: float) -> Iterator[None]:
    """SQLite's own lock on an empty database, which works alike on every system."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(closing(sqlite3.connect(path, wait_seconds)))
            file.executescript("PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise Unavailable(_IMPORT_UNDER_WAY) from error
            raise Unavailable(f"The database is not available: {error}.") from error
        yield


@contextmanager
def _session_lock(connection: sa.Connection, name: str, wait_seconds: float) -> Iterator[None]:
    """PostgreSQL's lock for as long as a connection lasts. The connection is closed after it."""
    try:
        connection.exec_driver_sql(f"SET lock_timeout = {max(1, round(1000 * wait_seconds))}")
        connection.execute(sa.select(sa.func.pg_advisory_lock(sa.func.hashtext(name))))
        connection.commit()
        yield
    finally:
        connection.invalidate()


@contextmanager
def reporting_outages(engine: sa.Engine) -> Iterator[None]:
    """Raise `Unavailable` for a failure that is the database's and not the statement's."""
    try:
        yield
    except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
        if isinstance(error, sa.exc.DBAPIError) and is_read_only(error):
            # A connection stays read-only after its file is mended or its server is replaced.
            engine.dispose()
        if outage := as_outage(error):
            raise outage from error
        raise


def upsert(dialect: str, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes ON CONFLICT, which both databases spell alike."""
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


def take_lock(connection: sa.Connection, name: str) -> None:
    """Let one write transaction at a time past this point. SQLite's writers are alone anyway."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(name))))
