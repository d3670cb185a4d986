"""Looking up, adding and retiring the rows of a plant's history, within one transaction."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import sqlalchemy as sa

from kynch.errors import Conflict
from kynch.measurements import peaks
from kynch.measurements.ledger import Retirement, withdrawn_for_good
from kynch.measurements.tables import is_current, measurements, microseconds, series
from kynch.measurements.values import QUALITIES, Values
from kynch.plants.schemas import Plant
from kynch.platform.database.bulk import MOST_PARAMETERS, Columns, insert_columns
from kynch.science.arrays import Floats, Integers
from kynch.times import now, to_microseconds

MAX_TANK_NAMES = 200

Item = TypeVar("Item")
SeriesName: TypeAlias = tuple[str, str]
"""A quantity and a tank."""


class StoredRow(NamedTuple):
    """Some columns of `measurements`, with its times in microseconds."""

    id: int
    series_id: int
    measured_at: int
    value: float | None
    source: str
    quality: str
    converted_ssvi_ml_g: float | None
    recorded_at: int
    retired_at: int | None


_LOOKUP_SIZE = MOST_PARAMETERS // 2 - 10
_SERIES_IDS = sa.select(series.c.quantity, series.c.tank, series.c.id).where(
    series.c.plant_id == sa.bindparam("plant_id")
)


def _current_or_withdrawn(when: sa.ColumnElement[bool]) -> sa.CompoundSelect[*tuple[Any, ...]]:
    """Two queries in one, since current and retired rows have an index each."""
    query = sa.select(*measurements.c[StoredRow._fields]).where(
        measurements.c.series_id == sa.bindparam("series_id"), when
    )
    return sa.union_all(query.where(is_current()), query.where(withdrawn_for_good(measurements)))


_AT_TIMES = _current_or_withdrawn(microseconds().in_(sa.bindparam("times", expanding=True)))
_IN_SPAN = _current_or_withdrawn(
    microseconds().between(sa.bindparam("first"), sa.bindparam("last"))
).limit(sa.bindparam("most"))


@dataclass(frozen=True)
class Addition:
    """New values of one quantity and tank."""

    name: SeriesName
    values: Values
    converted_ssvi: Floats | None = None


def check_tank_names(names: Iterable[SeriesName]) -> None:
    if len({tank for _, tank in names if tank}) > MAX_TANK_NAMES:
        raise Conflict(f"A plant's measurements name at most {MAX_TANK_NAMES} tanks.")


def series_ids(connection: sa.Connection, plant_id: str) -> dict[SeriesName, int]:
    found = connection.execute(_SERIES_IDS, {"plant_id": plant_id})
    return {(quantity, tank): series_id for quantity, tank, series_id in found}


class PlantRows:
    """To change anything, the caller holds the plant's lock.

    All that is added or retired bears one time, which is how a reading's index and MLSS are known
    to belong together.
    """

    def __init__(self, connection: sa.Connection, plant: Plant) -> None:
        self.connection = connection
        self.plant = plant
        self.series = series_ids(connection, plant.id)
        self._stamp = now()

    def stored(self, name: SeriesName, times: Integers) -> Sequence[StoredRow]:
        """The current and the withdrawn rows at these rising times, and perhaps some between."""
        if name not in self.series or not times.size:
            return []
        given = {"series_id": self.series[name], "most": 2 * times.size + 10}
        span = {"first": int(times[0]), "last": int(times[-1])}
        rows = self._fetch(_IN_SPAN, given | span)
        if len(rows) < given["most"]:
            return rows
        return [
            row
            for some in in_runs(np.unique(times).tolist())
            for row in self._fetch(_AT_TIMES, {**given, "times": some})
        ]

    def add(self, addition: Addition, upload_id: int | None) -> Columns:
        """Returns the new values' peaks, for the caller to merge once they are to show."""
        values, converted = addition.values, addition.converted_ssvi
        if not len(values):
            return {}
        series_id = self.series_id(addition.name)
        columns: Columns = {
            "series_id": series_id,
            "measured_at": values.time.tolist(),
            "value": _numbers(values.value),
            "source": _names(values.sources, values.source),
            "quality": _names(QUALITIES, values.quality),
            "converted_ssvi_ml_g": None if converted is None else _numbers(converted),
            "recorded_at": to_microseconds(self._stamp),
            "upload_id": upload_id,
        }
        insert_columns(self.connection, measurements, columns)
        good = values.good
        return peaks.summarise(series_id, values.time[good], values.value[good])

    def retire(
        self, rows: Sequence[StoredRow], reason: Retirement, upload_id: int | None = None
    ) -> None:
        if not rows:
            return
        update = measurements.update().values(
            retired_at=self._stamp, retired_as=reason, retired_by=upload_id
        )
        for some in in_runs(rows):
            self.connection.execute(update.where(measurements.c.id.in_([row.id for row in some])))
        for series_id in {row.series_id for row in rows}:
            times = [row.measured_at for row in rows if row.series_id == series_id]
            peaks.refresh_at(self.connection, series_id, np.array(times, np.int64))

    def current_at(self, name: SeriesName, time: int, source: str) -> list[StoredRow]:
        """One row, or none."""
        rows = self.stored(name, np.array([time]))
        return [row for row in rows if row.source == source and row.retired_at is None]

    def series_id(self, name: SeriesName) -> int:
        """The series is made if it is new."""
        if name not in self.series:
            quantity, tank = name
            check_tank_names([name, *self.series])
            insert = series.insert().values(plant_id=self.plant.id, quantity=quantity, tank=tank)
            key = self.connection.execute(insert).inserted_primary_key
            assert key is not None
            self.series[name] = key[0]
        return self.series[name]

    def _fetch(self, query: sa.Executable, given: Mapping[str, object]) -> list[StoredRow]:
        """Straight from the driver, since making SQLAlchemy's rows would double the time."""
        with self.connection.execute(query, given) as result:
            return list(map(StoredRow._make, result.cursor.fetchall()))


def as_values(name: SeriesName, rows: Sequence[StoredRow], sources: Sequence[str]) -> Values:
    """Stored rows, with the numbering of `sources` carried on."""
    places = {source: place for place, source in enumerate(sources)}
    source = [places.setdefault(row.source, len(places)) for row in rows]
    return Values.of(
        name[0],
        [row.measured_at for row in rows],
        np.array([row.value for row in rows], np.float64),
        quality=[QUALITIES.index(row.quality) for row in rows],
        tanks=[name[1]],
        source=source,
        sources=list(places),
    )


def _names(names: Sequence[str], places: np.ndarray[Any, Any]) -> list[object] | str:
    if (places == places[0]).all():
        return str(names[places[0]])
    return [names[place] for place in places.tolist()]


def _numbers(values: Floats) -> list[object]:
    numbers: list[object] = values.tolist()
    for position in np.flatnonzero(np.isnan(values)).tolist():
        numbers[position] = None
    return numbers


def in_runs(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (items[start : start + _LOOKUP_SIZE] for start in range(0, len(items), _LOOKUP_SIZE))
