"""The refit job, and the schedule that starts it."""

from typing import Literal

import sqlalchemy as sa

from kynch.assessment.fits import store
from kynch.assessment.fits.fitting import make_fit
from kynch.assessment.fits.schemas import Fit, RefitOrder, RefitResult
from kynch.assessment.fits.selection import Selection, select_tests
from kynch.plants import store as plants
from kynch.plants.schemas import LastRefit, RefitOutcome
from kynch.platform.database.connection import Database
from kynch.platform.jobs.kinds import JobKind, Task
from kynch.platform.jobs.store import add_job
from kynch.science.errors import FitError
from kynch.science.ssvi.fitting import FEWEST_CONCENTRATIONS
from kynch.times import now


def refit(order: RefitOrder, task: Task) -> RefitResult:
    """Refit a plant. Only a sound fit of changed data replaces the current one."""
    while True:
        with task.database.read() as connection:
            current = store.current_fit(connection, order.plant)
            selection = select_tests(connection, plants.get_plant(connection, order.plant))
        fit = _fit_if_needed(order, task, selection, current)
        task.progress(0.9)
        with task.database.write() as connection:
            plants.get_plant(connection, order.plant, lock=True)
            # If another worker has stored a fit meanwhile, it may have seen newer tests.
            if store.current_fit(connection, order.plant) == current:
                if fit is not None and not store.fit_made_by(connection, task.job_id):
                    store.add_fit(connection, order.plant, task.job_id, selection.fingerprint, fit)
                result = _result(selection, current, store.fit_made_by(connection, task.job_id))
                _note(connection, order.plant, result.outcome, result.detail)
                return result


REFIT = JobKind("refit", RefitOrder, RefitResult, refit, queue="refits")


def start_due_refits(database: Database) -> None:
    """Start one refit for each plant whose time has come, however many it has missed."""
    with database.read() as connection:
        due = plants.due_plants(connection, now())
    for plant in due:
        with database.write() as connection:
            if plants.claim_due_refit(connection, plant, now()):
                add_job(connection, REFIT, RefitOrder(plant=plant.id, trigger="schedule"), plant.id)


def _fit_if_needed(
    order: RefitOrder, task: Task, selection: Selection, current: store.FitHead | None
) -> Fit | None:
    unchanged = current is not None and current.fingerprint == selection.fingerprint
    if unchanged or _concentrations(selection) < FEWEST_CONCENTRATIONS:
        return None
    try:
        return make_fit(selection, order.trigger)
    except FitError as error:
        with task.database.write() as connection:
            _note(connection, order.plant, "failed", str(error))
        raise


def _result(selection: Selection, before: store.FitHead | None, made: str | None) -> RefitResult:
    counts = f"{len(selection.used):,} tests used and {len(selection.excluded):,} left out"
    if made is not None:
        return RefitResult(outcome="fitted", detail=f"Fitted, with {counts}.", fit_id=made)
    if before is not None and before.fingerprint == selection.fingerprint:
        detail = "The tests have not changed since the current fit."
        return RefitResult(outcome="unchanged", detail=detail, fit_id=before.id)
    return RefitResult(
        outcome="insufficient_data",
        detail=f"A fit needs usable tests at {FEWEST_CONCENTRATIONS} or more concentrations, and "
        f"there are {_concentrations(selection)} ({len(selection.excluded):,} tests left out).",
        fit_id=None if before is None else before.id,
        excluded=selection.excluded,
    )


def _concentrations(selection: Selection) -> int:
    return len({test.concentration_g_l for test in selection.used})


def _note(
    connection: sa.Connection, plant: str, outcome: RefitOutcome | Literal["failed"], detail: str
) -> None:
    plants.note_refit(connection, plant, LastRefit(at=now(), outcome=outcome, detail=detail))
