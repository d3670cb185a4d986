"""Keeping each plant's batch calibration current, in the wake of its refits."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

import sqlalchemy as sa

from kynch.errors import Invalid, NotFound
from kynch.modelling.calibrations import store
from kynch.modelling.calibrations.ordering import stored_test
from kynch.modelling.calibrations.schemas import (
    CLEARLY_DIFFERENT,
    FEWEST_CONCENTRATIONS,
    MAX_TESTS,
    BatchCalibrationOrder,
    CalibrationTest,
    count_concentrations,
)
from kynch.modelling.calibrations.tasks import BATCH
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.database.connection import Database
from kynch.platform.jobs.store import Retry, add_job, retried_job
from kynch.times import now

USUAL_SOLIDS_DENSITY = 1750.0
"""In kg/m³. Curves fix only its product with α, so no simulated height depends on it."""
LEAST_SPAN = 1.25
"""Of the thickest test over the thinnest. A closer set leaves the hindered law open."""

_ONE_SERIES = timedelta(hours=24)
_MOST_CANDIDATES = 200
_CLOCK_SLACK = timedelta(minutes=5)


class CalibrationSchedule:
    """Looks at a plant's curves once after each of its refits, and at all of them on a start.

    What it remembers only spares work: the database alone decides whether a job is needed.
    """

    def __init__(self) -> None:
        self._since: datetime | None = None
        self._seen: set[tuple[str, datetime]] = set()

    def __call__(self, database: Database) -> None:
        started = now()
        with database.read() as connection:
            refitted = store.refitted_with_curves(connection, self._since)
        for plant_id, _ in refitted - self._seen:
            with suppress(NotFound):  # The plant was deleted meanwhile.
                start_calibration(database, plant_id)
        self._since, self._seen = started - _CLOCK_SLACK, refitted


start_due_calibrations = CalibrationSchedule()


def start_calibration(database: Database, plant_id: str) -> str | None:
    """The id of a new job for the plant's newest curves, if they are enough and still untried."""
    with database.read() as connection:
        tests = _newest_series(connection, get_plant(connection, plant_id))
        if not tests or _was_tried(connection, plant_id, list(tests)):
            return None
    order = BatchCalibrationOrder(
        solids_density_kg_m3=USUAL_SOLIDS_DENSITY,
        tests=list(tests.values()),
        test_ids=list(tests),
        trigger="schedule",
    )
    with database.write() as connection:
        get_plant(connection, plant_id, lock=True)
        if _was_tried(connection, plant_id, list(tests)):
            return None
        return add_job(connection, BATCH, order, plant_id, retry=_retry(list(tests)))


def _newest_series(connection: sa.Connection, plant: Plant) -> dict[str, CalibrationTest]:
    """The newest day's curves, and older ones at other concentrations only until there are enough.

    Sludge changes, so the less time the tests span, the better one model fits them.
    """
    chosen: dict[str, CalibrationTest] = {}
    newest: datetime | None = None
    for test_id, tested_at, test in _usable_curves(connection, plant):
        newest = newest or tested_at
        enough, same_day = _are_enough(list(chosen.values())), newest - tested_at < _ONE_SERIES
        if len(chosen) == MAX_TESTS or (enough and not same_day):
            break
        alike = sum(_are_replicates(test, other) for other in chosen.values())
        if alike < (MAX_TESTS // FEWEST_CONCENTRATIONS if same_day else 1):
            chosen[test_id] = test
    if not _are_enough(list(chosen.values())):
        return {}
    return dict(sorted(chosen.items(), key=lambda item: (item[1].concentration_g_l, item[0])))


def _usable_curves(
    connection: sa.Connection, plant: Plant
) -> Iterator[tuple[str, datetime, CalibrationTest]]:
    """Newest first, within the refit's window."""
    curves = store.newest_curves(connection, plant.id, _MOST_CANDIDATES)
    for test_id, tested_at in curves:
        if curves[0][1] - tested_at > timedelta(days=plant.refit.window_days):
            return
        with suppress(Invalid):
            yield test_id, tested_at, stored_test(connection, plant.id, test_id, pointer="")


def _are_replicates(one: CalibrationTest, other: CalibrationTest) -> bool:
    thinner, thicker = sorted((one.concentration_g_l, other.concentration_g_l))
    return thicker < CLEARLY_DIFFERENT * thinner


def _are_enough(tests: list[CalibrationTest]) -> bool:
    if count_concentrations(tests) < FEWEST_CONCENTRATIONS:
        return False
    concentrations = [test.concentration_g_l for test in tests]
    return max(concentrations) >= LEAST_SPAN * min(concentrations)


def _was_tried(connection: sa.Connection, plant_id: str, test_ids: list[str]) -> bool:
    """A stored test never changes, so its id stands for its curve. Old jobs are deleted."""
    if retried_job(connection, _retry(test_ids)) is not None:
        return True
    current = store.current_calibration(connection, plant_id)
    return current is not None and [test.test_id for test in current.tests] == test_ids


def _retry(test_ids: list[str]) -> Retry:
    digest = hashlib.sha256(" ".join(["scheduled calibration", *test_ids]).encode()).hexdigest()
    return Retry(key=digest, request=digest)
