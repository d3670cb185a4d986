"""Which workers are alive, judged by the database's clock so that theirs need not agree."""

import time

import sqlalchemy as sa

from kynch.errors import Unavailable
from kynch.platform.database.connection import Database, upsert
from kynch.platform.jobs.tables import workers

_SECONDS_NOW = {
    "sqlite": "(julianday('now') - 2440587.5) * 86400.0",
    "postgresql": "extract(epoch FROM clock_timestamp())",
}


class Heartbeat:
    def __init__(self, database: Database, worker_id: str, dead_after: float) -> None:
        self.dead_after = dead_after
        self.interval = dead_after / 10.0
        self._database = database
        self._worker_id = worker_id
        self._last_beat = time.monotonic()
        self._last_outage = -float("inf")

    def beat(self) -> None:
        try:
            with self._database.write() as connection:
                _beat(connection, self._worker_id)
        except Unavailable:
            self._last_outage = time.monotonic()
            raise
        if not self._recent:
            self._last_outage = time.monotonic()
        self._last_beat = time.monotonic()

    def resign(self) -> None:
        """Let other workers take over at once."""
        with self._database.write() as connection:
            forget_worker(connection, self._worker_id)

    @property
    def can_judge_others(self) -> bool:
        """After an outage every heartbeat is old, and the others need time to renew theirs."""
        return self._recent and time.monotonic() - self._last_outage > self.dead_after / 2.0

    @property
    def _recent(self) -> bool:
        return time.monotonic() - self._last_beat < self.dead_after / 2.0


def _beat(connection: sa.Connection, worker_id: str) -> None:
    seen = {"seen_at_seconds": _now(connection)}
    insert = upsert(connection.dialect.name, workers).values(id=worker_id, **seen)
    connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=seen))


def live_workers(connection: sa.Connection, dead_after: float) -> set[str]:
    recent = workers.c.seen_at_seconds >= _now(connection) - dead_after
    return set(connection.scalars(sa.select(workers.c.id).where(recent)))


def forget_worker(connection: sa.Connection, worker_id: str) -> None:
    connection.execute(workers.delete().filter_by(id=worker_id))


def forget_dead_workers(connection: sa.Connection, dead_after: float) -> None:
    stale = workers.c.seen_at_seconds < _now(connection) - dead_after
    connection.execute(workers.delete().where(stale))


def _now(connection: sa.Connection) -> sa.ColumnElement[float]:
    return sa.literal_column(f"({_SECONDS_NOW[connection.dialect.name]})", sa.Double())
