"""The refit job, and the schedule that starts it."""

from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from kynch.assessment.fits import store
from kynch.assessment.fits.fitting import Attempt, assemble_fit, fit_models
from kynch.assessment.fits.schemas import Fit, ModelOutcome, RefitOrder, RefitResult, Trigger
from kynch.assessment.fits.selection import Selection, select_tests
from kynch.assessment.fits.store import Standing
from kynch.plants import store as plants
from kynch.plants.schemas import LastRefit
from kynch.platform.database.connection import Database
from kynch.platform.jobs.kinds import JobKind, Task
from kynch.platform.jobs.store import add_job
from kynch.science.errors import FitError
from kynch.science.ssvi.fitting import FEWEST_CONCENTRATIONS, distinct_concentrations
from kynch.science.ssvi.registry import INDEX_MODELS, INDEXED, SSVI_MODELS
from kynch.times import now

_UNCHANGED = "The tests have not changed since the current fit."


@dataclass(frozen=True)
class _Decision:
    result: RefitResult
    fit: Fit | None = None
    standing: Standing | None = None


def refit(order: RefitOrder, task: Task) -> RefitResult:
    """Refit a plant. Only a sound fit of changed data replaces a model's last one."""
    while True:
        with task.database.read() as connection:
            newest = store.current_fit(connection, order.plant)
            before = store.standing_after(connection, newest.id if newest else None)
            selection = select_tests(connection, plants.get_plant(connection, order.plant))
        task.progress(0.5)
        try:
            decision = _decide(selection, newest, before, order.trigger)
        except FitError as error:
            with task.database.write() as connection:
                _note(connection, order.plant, "failed", str(error))
            raise
        task.progress(0.9)
        with task.database.write() as connection:
            plants.get_plant(connection, order.plant, lock=True)
            # If another worker has stored a fit meanwhile, it may have seen newer tests.
            if store.current_fit(connection, order.plant) == newest:
                return _record(connection, order.plant, task.job_id, selection, decision)


REFIT = JobKind("refit", RefitOrder, RefitResult, refit, queue="refits")


def start_due_refits(database: Database) -> None:
    """Start one refit for each plant whose time has come, however many it has missed."""
    with database.read() as connection:
        due = plants.due_plants(connection, now())
    for plant in due:
        with database.write() as connection:
            if plants.claim_due_refit(connection, plant, now()):
                add_job(connection, REFIT, RefitOrder(plant=plant.id, trigger="schedule"), plant.id)


def _decide(
    selection: Selection, newest: store.FitHead | None, before: Standing, trigger: Trigger
) -> _Decision:
    if newest and newest.fingerprint == selection.fingerprint and newest.id == before.current:
        models: dict[str, ModelOutcome] = dict.fromkeys(before.by_model, "unchanged")
        return _Decision(
            RefitResult(outcome="unchanged", detail=_UNCHANGED, fit_id=newest.id, models=models)
        )
    attempt = fit_models(selection, before.by_model)
    learnt = selection.indexed.fingerprint != before.indexed_fingerprint
    if not learnt and not attempt.fitted.keys() & SSVI_MODELS:
        if attempt.failed:
            raise FitError(" ".join(attempt.reasons))
        return _Decision(_insufficient(selection, attempt, before, learnt=False))
    fit = assemble_fit(selection, attempt, trigger)
    kept = {model: fit_id for model, fit_id in before.by_model.items() if model != INDEXED}
    replaces = _replaces_the_current_fit(selection, attempt, before)
    standing = Standing(
        fit.id if replaces else before.current,
        kept | dict.fromkeys(attempt.fitted, fit.id),
        selection.indexed.fingerprint,
    )
    if not replaces:
        return _Decision(_insufficient(selection, attempt, before, learnt=True), fit, standing)
    counts = f"Fitted, with {fit.n_used:,} tests used and {fit.n_excluded:,} left out."
    detail = " ".join([counts, *(attempt.reasons if selection.used else ())])
    result = RefitResult(outcome="fitted", detail=detail, fit_id=fit.id, models=_outcomes(attempt))
    return _Decision(result, fit, standing)


def _replaces_the_current_fit(selection: Selection, attempt: Attempt, before: Standing) -> bool:
    """The indexed model learns from any test, but a few tests do not make a plant's current fit."""
    if attempt.fitted.keys() & SSVI_MODELS:
        return True
    if before.by_model.keys() & SSVI_MODELS and not attempt.failed:
        return False
    concentrations = np.array([test.concentration_g_l for test in selection.indexed.tests])
    return distinct_concentrations(concentrations) >= FEWEST_CONCENTRATIONS


def _insufficient(
    selection: Selection, attempt: Attempt, before: Standing, *, learnt: bool
) -> RefitResult:
    sentences, models = attempt.reasons, _outcomes(attempt)
    if count := len(selection.indexed.tests):
        tests = "1 test" if count == 1 else f"{count:,} tests"
        sentences.append(f"The assessment's own model is up to date, with {tests}.")
        models[INDEXED] = "fitted" if learnt else "unchanged"
    return RefitResult(
        outcome="insufficient_data",
        detail=" ".join(sentences),
        fit_id=before.current,
        excluded=selection.excluded,
        models=models,
    )


def _outcomes(attempt: Attempt) -> dict[str, ModelOutcome]:
    outcomes: dict[str, ModelOutcome] = dict.fromkeys(INDEX_MODELS, "insufficient_data")
    outcomes.update(dict.fromkeys(attempt.failed, "failed"))
    outcomes.update(dict.fromkeys(attempt.fitted, "fitted"))
    return outcomes


def _record(
    connection: sa.Connection, plant: str, job_id: str, selection: Selection, decision: _Decision
) -> RefitResult:
    """A job that runs a second time stores no second fit, and reports its first."""
    result, made = decision.result, store.fit_made_by(connection, job_id)
    if made is None and decision.fit is not None:
        fingerprint = selection.fingerprint
        store.add_fit(connection, plant, job_id, fingerprint, decision.fit, decision.standing)
    elif made is not None and store.standing_after(connection, made).current == made:
        result = RefitResult(outcome="fitted", detail="Fitted.", fit_id=made)
    _note(connection, plant, result.outcome, result.detail)
    return result


def _note(connection: sa.Connection, plant: str, outcome: ModelOutcome, detail: str) -> None:
    plants.note_refit(connection, plant, LastRefit(at=now(), outcome=outcome, detail=detail))
