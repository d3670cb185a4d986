"""Each tank's latest forecast."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from kynch.assessment.forecasts.schemas import Forecast
from kynch.assessment.forecasts.tables import forecasts

CURRENT_FOR = timedelta(hours=3)

_HOUR = timedelta(hours=1)
_COLUMNS = forecasts.c["tank", "made_for", "limit_at", "probability_of_limit"]
_OF_PLANT = forecasts.c.plant_id == sa.bindparam("plant")
_OUTLOOKS = sa.select(*_COLUMNS).where(_OF_PLANT)


class Outlook(NamedTuple):
    """What a tank's latest forecast says of its limit."""

    tank: str
    at: datetime
    limit_at: datetime | None
    probability_of_limit: float

    def holds_at(self, time: datetime) -> bool:
        return self.at <= time <= self.at + CURRENT_FOR

    def hours_to_limit(self, time: datetime) -> float | None:
        return None if self.limit_at is None else max(0.0, (self.limit_at - time) / _HOUR)


def latest_outlooks(connection: sa.Connection, plant_id: str) -> list[Outlook]:
    return [Outlook(*row) for row in connection.execute(_OUTLOOKS, {"plant": plant_id})]


def every_outlook(connection: sa.Connection) -> list[tuple[str, Outlook]]:
    """Each with its plant."""
    rows = connection.execute(sa.select(forecasts.c.plant_id, *_COLUMNS))
    return [(plant_id, Outlook(*outlook)) for plant_id, *outlook in rows]


def latest_forecast(connection: sa.Connection, plant_id: str, tank: str) -> Forecast | None:
    query = sa.select(forecasts.c.forecast).filter_by(plant_id=plant_id, tank=tank)
    document = connection.scalar(query)
    return None if document is None else Forecast.model_validate(document)


def replace_forecasts(
    connection: sa.Connection, plant_id: str, at: datetime, made: Iterable[Forecast]
) -> None:
    """Make these the plant's only forecasts, unless it has later ones. Hold the plant's lock."""
    if any(outlook.at > at for outlook in latest_outlooks(connection, plant_id)):
        return
    connection.execute(forecasts.delete().where(_OF_PLANT), {"plant": plant_id})
    for forecast in made:
        hours = forecast.hours_to_limit
        connection.execute(
            forecasts.insert().values(
                plant_id=plant_id,
                tank=forecast.tank,
                made_for=at,
                limit_at=None if hours is None else at + hours * _HOUR,
                probability_of_limit=forecast.probability_of_limit,
                forecast=forecast.model_dump(mode="json"),
            )
        )
