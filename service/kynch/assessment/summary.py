"""A plant at a glance: its latest reading, fit and capacity, and what needs attention."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypeAlias

import sqlalchemy as sa

from kynch.assessment.capacity.assessment import capacity_now
from kynch.assessment.capacity.schemas import Capacity, CapacityQuery
from kynch.assessment.fits import store as fits
from kynch.assessment.fits.basis import Basis, BasisQuery, load_basis
from kynch.assessment.fits.relations import MODELS
from kynch.assessment.fits.schemas import FitSummary
from kynch.errors import Invalid
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.history import newest_values
from kynch.measurements.index_history import MLSS
from kynch.measurements.readings.schemas import GoodReading
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.http.models import CONCENTRATION_RANGE, ReplyModel
from kynch.platform.jobs.heartbeats import live_workers
from kynch.science.ssvi.registry import SsviModel
from kynch.settings import Settings
from kynch.times import now

REFIT_GRACE = timedelta(minutes=10)
NOTABLE_DISAGREEMENT = 1.2

Need: TypeAlias = Literal["ssvi", "clarifier", "mlss"]


class Concern(ReplyModel):
    about: Literal["service", "refit", "tests", "figures"]
    """`figures` are those that cast doubt on every curve and capacity, such as a stale reading."""
    detail: str
    """The concern in words."""


class Summary(ReplyModel):
    plant: Plant
    reading: GoodReading | None
    """The latest good reading."""
    stale: bool
    """Whether that reading is too old to trust."""
    n_tests: int
    """The batch tests that are neither corrected nor withdrawn."""
    fit: FitSummary | None
    """The current fit."""
    capacities: dict[SsviModel, Capacity]
    """Today's capacity by each model. Empty while `capacity_needs` names something."""
    capacity_needs: Need | None
    """The first thing that the capacities lack."""
    capacity_notes: list[str]
    """What to keep in mind when using the capacities."""
    attention: list[Concern]
    """What someone should look into."""


class _Tests(NamedTuple):
    standing: int
    changed_at: datetime | None


def summarise(connection: sa.Connection, plant_id: str, settings: Settings) -> Summary:
    plant, stale_hours = get_plant(connection, plant_id), settings.stale_reading_hours
    basis = _basis(connection, plant, stale_hours)
    fit = fits.get_relations(connection, plant.id).fit
    tests = _tests(connection, plant.id)
    capacities = _capacities(connection, plant, stale_hours)
    mlss = newest_values(connection, plant.id, [MLSS]).of(MLSS)
    workers = live_workers(connection, settings.worker_dead_seconds)
    concerns = [
        *_about_service(plant, workers),
        *_about_refits(plant, fit, tests),
        *(Concern(about="tests", detail=warning) for warning in (fit.warnings if fit else [])),
        *(Concern(about="figures", detail=warning) for warning in _doubts(basis)),
    ]
    return Summary(
        plant=plant,
        reading=None if basis is None else basis.reading,
        stale=basis is not None and basis.stale,
        n_tests=tests.standing,
        fit=fit,
        capacities=capacities,
        capacity_needs=None if capacities else _need(plant, basis, has_mlss=mlss is not None),
        capacity_notes=_notes(capacities, {concern.detail for concern in concerns}),
        attention=concerns,
    )


def _tests(connection: sa.Connection, plant_id: str) -> _Tests:
    """The database counts, and no test is read. Each query is served by one partial index."""
    of_plant, retired_at = batch_tests.c.plant_id == plant_id, batch_tests.c.retired_at
    standing = sa.select(sa.func.count(), sa.func.max(batch_tests.c.recorded_at))
    count, recorded = connection.execute(standing.where(of_plant, retired_at.is_(None))).one()
    last_retired = sa.select(sa.func.max(retired_at)).where(of_plant, retired_at.is_not(None))
    changes = filter(None, (recorded, connection.scalar(last_retired)))
    return _Tests(count, max(changes, default=None))


def _basis(connection: sa.Connection, plant: Plant, stale_hours: float) -> Basis | None:
    try:
        return load_basis(connection, plant.id, BasisQuery(), stale_hours)
    except Invalid:
        return None


def _capacities(
    connection: sa.Connection, plant: Plant, stale_hours: float
) -> dict[SsviModel, Capacity]:
    try:
        return {
            model: capacity_now(connection, plant.id, CapacityQuery(model=model), stale_hours)
            for model in MODELS
        }
    except Invalid:
        return {}


def _need(plant: Plant, basis: Basis | None, *, has_mlss: bool) -> Need:
    if basis is None:
        return "ssvi"
    in_service = any(tank.in_service for tank in plant.built_tanks())
    return "mlss" if in_service and not has_mlss else "clarifier"


def _about_service(plant: Plant, workers: set[str]) -> Iterator[Concern]:
    if not workers:
        detail = "No worker is running, so refits and simulations wait. Start `kynch worker`."
        yield Concern(about="service", detail=detail)
    if now() - plant.next_refit_at > REFIT_GRACE:
        yield Concern(about="service", detail="The scheduled refit is overdue.")


def _about_refits(plant: Plant, fit: FitSummary | None, tests: _Tests) -> Iterator[Concern]:
    if fit is None and not tests.standing:
        return
    last = plant.last_refit
    if last is not None and last.outcome in ("failed", "insufficient_data"):
        yield Concern(about="tests", detail=f"The last refit made no fit. {last.detail}")
    confirmed_at = plant.last_successful_refit_at
    if fit and tests.changed_at and tests.changed_at > (confirmed_at or fit.created_at):
        yield Concern(about="refit", detail="The tests have changed since the current fit.")


def _doubts(basis: Basis | None) -> list[str]:
    if basis is None:
        return []
    fit = basis.fit
    return _beyond_the_fit(
        basis.warnings(*(fit.concentration_range_g_l if fit else CONCENTRATION_RANGE))
    )


def _notes(capacities: dict[SsviModel, Capacity], said: set[str]) -> list[str]:
    warnings = (warning for each in capacities.values() for warning in each.warnings)
    notes = [warning for warning in _beyond_the_fit(warnings) if warning not in said]
    inflows = [each.max_inflow_m3_h for each in capacities.values()]
    if inflows and max(inflows) > NOTABLE_DISAGREEMENT * min(inflows):
        notes.insert(
            0,
            "The models disagree, and each range allows only for its own model's "
            "parameters. The lower capacity is the safer one.",
        )
    return notes


def _beyond_the_fit(warnings: Iterable[str]) -> list[str]:
    """Each warning once, less those that the fit's own warnings give in other words."""
    return [warning for warning in dict.fromkeys(warnings) if "poorly determined" not in warning]
