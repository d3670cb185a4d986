"""Finding the index that goes with a test that has none of its own."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from kynch.measurements.history import newest_values
from kynch.measurements.index_history import INDEX_QUANTITIES, Index, index_at, index_nearest
from kynch.plants.schemas import Plant

_ANY_TIME = timedelta(days=365_000)


class Pairing:
    """Looks each time up once, for all the models and all the tests of that time."""

    def __init__(self, connection: sa.Connection, plant: Plant) -> None:
        self.connection, self.plant = connection, plant
        self.newest = newest_values(connection, plant.id, INDEX_QUANTITIES)
        self._reach = timedelta(hours=plant.refit.pairing_hours)
        self._found: dict[datetime, Index | None] = {}

    def in_reach(self, time: datetime, *, needs_ssvi: bool = False) -> Index | None:
        if not self.newest.values:
            return None
        if time not in self._found:
            self._found[time] = index_nearest(self.connection, self.plant, time, self._reach)
        index = self._found[time]
        if needs_ssvi and index is not None and index.ssvi_ml_g is None:
            return index_nearest(self.connection, self.plant, time, self._reach, needs_ssvi=True)
        return index

    def last_known(self, time: datetime) -> Index | None:
        """The index in reach, else the last before, as a prediction has it, else the first."""
        if not self.newest.values:
            return None
        return (
            self.in_reach(time)
            or index_at(self.connection, self.plant, time)
            or index_nearest(self.connection, self.plant, time, _ANY_TIME)
        )
