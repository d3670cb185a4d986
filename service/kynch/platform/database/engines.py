"""Connection pools, set up for durability and so that no wait is endless."""

import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import sqlalchemy as sa
from sqlalchemy.engine.interfaces import DBAPIConnection

from kynch.platform.database.files import prepare_file

LONGEST_WAIT_SECONDS = 120
"""For a turn behind other writers. The largest import holds its turn for a fraction of this."""

_WAL_BYTES_KEPT = 64 * 1024 * 1024
_RECONNECT_SECONDS = 0.5


def sqlite_engine(
    url: sa.URL,
    lock_timeout: float,
    *,
    synchronous: Literal["FULL", "NORMAL"] = "FULL",
    driver_begins: Literal["IMMEDIATE"] | None = None,
) -> sa.Engine:
    """Unless `driver_begins` says how, a transaction takes an explicit BEGIN."""
    engine = sa.create_engine(
        url,
        pool_size=8,
        max_overflow=-1,
        pool_use_lifo=True,
        connect_args={"timeout": lock_timeout, "isolation_level": driver_begins},
    )

    @sa.event.listens_for(engine, "do_connect")
    def prepare(*_: object) -> None:
        prepare_file(Path(str(url.database)))

    @sa.event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _use_wal(connection, lock_timeout)
        connection.execute(f"PRAGMA synchronous={synchronous}")
        connection.execute("PRAGMA foreign_keys=ON")
        connection.execute(f"PRAGMA journal_size_limit={_WAL_BYTES_KEPT}")

    return engine


def postgresql_engine(
    url: sa.URL, *, pool_size: int, overflow: int, wait_while: Callable[[], bool] | None = None
) -> sa.Engine:
    """While `wait_while` holds, asking for a connection waits for a server that is away."""
    # Without these timeouts a server that vanishes from the network hangs requests for minutes.
    defaults = {
        "connect_timeout": 3,
        "tcp_user_timeout": 10_000,
        "keepalives_idle": 5,
        "keepalives_interval": 2,
        "fallback_application_name": "kynch",
        "client_encoding": "utf8",
    }
    engine = sa.create_engine(
        url,
        pool_size=pool_size,
        max_overflow=overflow,
        pool_timeout=LONGEST_WAIT_SECONDS if wait_while is None else None,
        pool_pre_ping=True,
        pool_use_lifo=True,
        connect_args={name: value for name, value in defaults.items() if name not in url.query},
    )

    @sa.event.listens_for(engine, "do_connect")
    def connect(dialect: sa.Dialect, _: object, args: Any, options: Any) -> DBAPIConnection:
        while True:
            try:
                return dialect.connect(*args, **options)
            except dialect.loaded_dbapi.OperationalError:
                if wait_while is None or not wait_while():
                    raise
                time.sleep(_RECONNECT_SECONDS)

    @sa.event.listens_for(engine, "connect")
    def limit_waits(connection: DBAPIConnection, _: object) -> None:
        """A replica that loses power must not keep a plant locked until TCP notices."""
        cursor = connection.cursor()
        for limit in ("idle_in_transaction_session_timeout", "lock_timeout"):
            cursor.execute(f"SET {limit} = '{LONGEST_WAIT_SECONDS}s'")
        connection.commit()

    return engine


def _use_wal(connection: sqlite3.Connection, lock_timeout: float) -> None:
    """Of processes that switch a new file at once, SQLite refuses some without waiting."""
    deadline = time.monotonic() + lock_timeout
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL").close()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
        else:
            return
