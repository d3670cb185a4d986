"""Gauges read from the database at each scrape, so that every replica reports the same."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from kynch.errors import Unavailable
from kynch.measurements.readings.tables import USABLE, readings
from kynch.plants.tables import plants
from kynch.platform.http.context import Services
from kynch.platform.jobs.heartbeats import live_workers
from kynch.platform.jobs.kinds import Queue
from kynch.platform.jobs.store import count_jobs, waiting_since
from kynch.times import now

_JOB_GAUGES = {
    "accepted": ("queue_depth", "Jobs that wait for a worker."),
    "running": ("running_jobs", "Jobs that are running."),
    "failed": ("failed_jobs", "Failed jobs among those not yet pruned."),
}

_LAST_READING = (
    sa.select(readings.c.measured_at)
    .where(readings.c.plant_id == plants.c.id, USABLE)
    .order_by(readings.c.measured_at.desc())
    .limit(1)
)
_PLANT_TIMES = sa.select(
    plants.c.id,
    plants.c.last_successful_refit_at,
    plants.c.next_refit_at,
    _LAST_READING.scalar_subquery().label("last_reading_at"),
)


class StateCollector(Collector):
    def __init__(self, services: Services) -> None:
        self._database = services.database
        self._dead_after = services.settings.worker_dead_seconds

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as connection:
                gauges = [*_plant_gauges(connection), *_job_gauges(connection, self._dead_after)]
        except Unavailable:
            gauges = []
        yield GaugeMetricFamily("kynch_database_up", "Whether the database answers.", bool(gauges))
        yield from gauges


def _plant_gauges(connection: sa.Connection) -> Iterator[GaugeMetricFamily]:
    rows = connection.execute(_PLANT_TIMES).all()
    yield _ages(
        "last_reading_age_seconds",
        "Age of the newest good reading; +Inf with none.",
        {plant.id: plant.last_reading_at for plant in rows},
    )
    yield _ages(
        "last_successful_refit_age_seconds",
        "Time since a refit made or confirmed the current fit; +Inf with none.",
        {plant.id: plant.last_successful_refit_at for plant in rows},
    )
    yield _gauge(
        "refit_overdue_seconds",
        "How long a scheduled refit has been waiting to be started.",
        "plant",
        {plant.id: max(0.0, _age(plant.next_refit_at)) for plant in rows},
    )


def _job_gauges(connection: sa.Connection, dead_after: float) -> Iterator[GaugeMetricFamily]:
    counts = count_jobs(connection, list(_JOB_GAUGES))
    for status, (name, description) in _JOB_GAUGES.items():
        by_queue = {queue: counts.get((queue, status), 0) for queue in get_args(Queue)}
        yield _gauge(name, description, "queue", by_queue)
    since = waiting_since(connection)
    yield _gauge(
        "oldest_waiting_job_age_seconds",
        "Time since the oldest job that waits was accepted; 0 with none.",
        "queue",
        {queue: _age(since[queue]) if queue in since else 0.0 for queue in get_args(Queue)},
    )
    alive = len(live_workers(connection, dead_after))
    yield GaugeMetricFamily("kynch_live_workers", "Workers with a recent heartbeat.", alive)


def _ages(name: str, description: str, times: Mapping[str, datetime | None]) -> GaugeMetricFamily:
    return _gauge(name, description, "plant", {plant: _age(at) for plant, at in times.items()})


def _age(time: datetime | None) -> float:
    return float("inf") if time is None else (now() - time).total_seconds()


def _gauge(
    name: str, description: str, label: str, values: Mapping[str, float]
) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"kynch_{name}", description, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge
