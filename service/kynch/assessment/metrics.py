"""Gauges read from the database at each scrape, so that every replica reports the same."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from kynch.assessment.forecasts.store import every_outlook
from kynch.errors import Unavailable
from kynch.measurements.history import newest_time
from kynch.measurements.index_history import INDEX_QUANTITIES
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
_FORECAST_GAUGES = {
    "forecast_hours_to_limit": "Until the blanket reaches its limit; +Inf if not within a day.",
    "forecast_probability_of_limit": "The chance that it does within a day.",
    "forecast_age_seconds": "Age of the latest forecast. An outdated one gives no other gauge.",
}

_PLANT_TIMES = sa.select(
    plants.c.id,
    plants.c.last_successful_refit_at,
    plants.c.next_refit_at,
    newest_time(plants.c.id, INDEX_QUANTITIES).label("last_reading_at"),
)


class StateCollector(Collector):
    def __init__(self, services: Services) -> None:
        self._database = services.database
        self._dead_after = services.settings.worker_dead_seconds

    def collect(self) -> Iterator[GaugeMetricFamily]:
        try:
            with self._database.read() as connection:
                gauges = [
                    *_plant_gauges(connection),
                    *_forecast_gauges(connection),
                    *_job_gauges(connection, self._dead_after),
                ]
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


def _forecast_gauges(connection: sa.Connection) -> Iterator[GaugeMetricFamily]:
    hours, chances, ages = (
        GaugeMetricFamily(f"kynch_{name}", description, labels=["plant", "tank"])
        for name, description in _FORECAST_GAUGES.items()
    )
    outlooks, time = every_outlook(connection), now()
    for plant, outlook in outlooks:
        labels = [plant, outlook.tank]
        ages.add_metric(labels, _age(outlook.at))
        if outlook.holds_at(time):
            left = outlook.hours_to_limit(time)
            hours.add_metric(labels, float("inf") if left is None else left)
            chances.add_metric(labels, outlook.probability_of_limit)
    yield from (hours, chances, ages)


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
