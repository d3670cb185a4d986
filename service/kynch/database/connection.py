"""Connections and transactions. A database that cannot serve raises `Unavailable`."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import sqlalchemy as sa
from anyio import to_thread
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine.interfaces import DBAPIConnection

from kynch.errors import Unavailable
from kynch.settings import Settings

Value = TypeVar("Value")

_TURN_TIMEOUT_SECONDS = 120.0
_READ_ONLY_SERVER = "25006"


class Database:
    def __init__(self, settings: Settings) -> None:
        self.url = settings.url
        self.embedded = self.url.get_backend_name() == "sqlite"
        self.engine = (
            _sqlite_engine(self.url, settings.lock_timeout_seconds)
            if self.embedded
            else _postgresql_engine(self.url)
        )
        self._turn = threading.Lock()
        self._last_refusal = (0.0, "")

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            if _is_outage(error):
                raise Unavailable(f"The database is not available: {_cause(error)}.") from error
            raise

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction, which is on disk when the block ends and undone if it raises."""
        with self._writers_turn(), self.read() as connection, connection.begin():
            if self.embedded:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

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
        if not self._turn.acquire(timeout=_TURN_TIMEOUT_SECONDS):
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


def upsert(dialect: str, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes ON CONFLICT, which both databases spell alike."""
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


def take_lock(connection: sa.Connection, name: str) -> None:
    """Let one write transaction at a time past this point. SQLite's writers are alone anyway."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(name))))


def _is_outage(error: sa.exc.DBAPIError | sa.exc.TimeoutError) -> bool:
    if isinstance(error, sa.exc.OperationalError | sa.exc.TimeoutError):
        return True
    return error.connection_invalidated or getattr(error.orig, "sqlstate", "") == _READ_ONLY_SERVER


def _cause(error: sa.exc.DBAPIError | sa.exc.TimeoutError) -> str:
    """The reason, without the addresses and statements that the driver's message may hold."""
    if isinstance(error, sa.exc.TimeoutError):
        return "all its connections are busy"
    diagnosis = getattr(error.orig, "diag", None)
    if diagnosis is None:
        return str(error.orig)
    return str(diagnosis.message_primary or "it cannot be reached")


def _sqlite_engine(url: sa.URL, lock_timeout: float) -> sa.Engine:
    # With no isolation level the driver begins no transaction; `Database.write` does.
    engine = sa.create_engine(
        url,
        pool_size=8,
        max_overflow=-1,
        pool_use_lifo=True,
        connect_args={"timeout": lock_timeout, "isolation_level": None},
    )

    @sa.event.listens_for(engine, "do_connect")
    def make_folder(*_: object) -> None:
        Path(str(url.database)).parent.mkdir(parents=True, exist_ok=True)

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: DBAPIConnection, _: object) -> None:
        cursor = connection.cursor()
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            cursor.execute(f"PRAGMA {pragma}")
        cursor.execute("PRAGMA journal_size_limit=67108864")
        cursor.close()

    return engine


def _postgresql_engine(url: sa.URL) -> sa.Engine:
    # Without these timeouts a server that vanishes from the network hangs requests for minutes.
    timeouts = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 5}
    return sa.create_engine(
        url,
        pool_size=5,
        max_overflow=10,
        pool_timeout=120,
        pool_pre_ping=True,
        connect_args={name: value for name, value in timeouts.items() if name not in url.query},
    )
