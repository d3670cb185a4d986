"""Gauges read from the database at each scrape, so that every replica reports the same."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from kynch.api.context import Services
from kynch.database.pages import PageRequest
from kynch.errors import Unavailable
from kynch.jobs.heartbeats import live_workers
from kynch.jobs.kinds import Queue
from kynch.jobs.store import count_jobs
from kynch.plants.store import MAX_PLANTS, list_plants
from kynch.readings.store import latest_reading
from kynch.times import now

_JOB_GAUGES = {
    "accepted": ("queue_depth", "Jobs that wait for a worker."),
    "running": ("running_jobs", "Jobs that are running."),
    "failed": ("failed_jobs", "Failed jobs among those not yet pruned."),
}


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
    plants, _ = list_plants(connection, PageRequest(MAX_PLANTS))
    latest = {plant.id: latest_reading(connection, plant.id) for plant in plants}
    yield _ages(
        "last_reading_age_seconds",
        "Age of the newest good reading; +Inf with none.",
        {plant: None if last is None else last.measured_at for plant, last in latest.items()},
    )
    yield _ages(
        "last_successful_refit_age_seconds",
        "Time since a refit made or confirmed the current fit; +Inf with none.",
        {plant.id: plant.last_successful_refit_at for plant in plants},
    )
    yield _gauge(
        "refit_overdue_seconds",
        "How long a scheduled refit has been waiting to be started.",
        "plant",
        {plant.id: max(0.0, _age(plant.next_refit_at)) for plant in plants},
    )


def _job_gauges(connection: sa.Connection, dead_after: float) -> Iterator[GaugeMetricFamily]:
    counts = count_jobs(connection, list(_JOB_GAUGES))
    for status, (name, description) in _JOB_GAUGES.items():
        by_queue = {queue: counts.get((queue, status), 0) for queue in get_args(Queue)}
        yield _gauge(name, description, "queue", by_queue)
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
