"""Which workers are alive, judged by the database's clock so that theirs need not agree."""

import sqlalchemy as sa

from kynch.database.connection import upsert
from kynch.jobs.tables import workers

_SECONDS_NOW = {
    "sqlite": "(julianday('now') - 2440587.5) * 86400.0",
    "postgresql": "extract(epoch FROM clock_timestamp())",
}


def beat(connection: sa.Connection, worker_id: str) -> None:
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
