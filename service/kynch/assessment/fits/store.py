from dataclasses import dataclass

import sqlalchemy as sa

from kynch.assessment.fits.relations import PUBLISHED, Relations, relations_of
from kynch.assessment.fits.schemas import Fit, FitSummary
from kynch.assessment.fits.tables import fits
from kynch.errors import NotFound
from kynch.platform.database.pages import PageRequest, read_page

_MOST_REMEMBERED = 2000

_HEADS = sa.select(fits.c.id, fits.c.fingerprint).where(fits.c.plant_id == sa.bindparam("plant_id"))
_CURRENT = _HEADS.order_by(fits.c.created_at.desc(), fits.c.id.desc()).limit(1)
_BY_ID = _HEADS.where(fits.c.id == sa.bindparam("id"))

_remembered: dict[str, Relations] = {}


@dataclass(frozen=True)
class FitHead:
    id: str
    fingerprint: str


def add_fit(
    connection: sa.Connection, plant_id: str, job_id: str, fingerprint: str, fit: Fit
) -> None:
    summary = fit.model_dump(mode="json")
    tests = {
        "used": summary.pop("used"),
        "excluded": summary.pop("excluded"),
        "residuals": {name: each.pop("residuals_m_h") for name, each in summary["models"].items()},
    }
    connection.execute(
        fits.insert().values(
            id=fit.id,
            plant_id=plant_id,
            created_at=fit.created_at,
            job_id=job_id,
            fingerprint=fingerprint,
            summary=summary,
            tests=tests,
        )
    )


def current_fit(connection: sa.Connection, plant_id: str) -> FitHead | None:
    row = connection.execute(_CURRENT, {"plant_id": plant_id}).first()
    return None if row is None else FitHead(*row)


def fit_made_by(connection: sa.Connection, job_id: str) -> str | None:
    fit_id: str | None = connection.scalar(sa.select(fits.c.id).filter_by(job_id=job_id))
    return fit_id


def get_fit(connection: sa.Connection, plant_id: str, fit_id: str | None = None) -> Fit:
    """The given fit, or the current one."""
    found = _find(connection, plant_id, fit_id)
    if found is None:
        raise NotFound("The plant has no fit yet; post batch tests, then a refit.")
    query = sa.select(fits.c.summary, fits.c.tests).filter_by(id=found)
    summary, tests = connection.execute(query).one()
    for name, residuals in tests.pop("residuals").items():
        summary["models"][name]["residuals_m_h"] = residuals
    return Fit.model_validate(summary | tests)


def list_fits(
    connection: sa.Connection, plant_id: str, page: PageRequest
) -> tuple[list[FitSummary], str | None]:
    query = sa.select(fits.c.id, fits.c.created_at, fits.c.summary).filter_by(plant_id=plant_id)
    rows, cursor = read_page(connection, query, fits.c.created_at, fits.c.id, page)
    return [FitSummary.model_validate(row["summary"]) for row in rows], cursor


def get_relations(connection: sa.Connection, plant_id: str, fit_id: str | None = None) -> Relations:
    """The models of the given fit, else of the current one, else as published."""
    found = _find(connection, plant_id, fit_id)
    if found is None:
        return PUBLISHED
    # A fit never changes and no two share an id, so what is remembered cannot go stale.
    relations = _remembered.get(found)
    if relations is None:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        summary = connection.scalar(sa.select(fits.c.summary).filter_by(id=found))
        relations = _remembered[found] = relations_of(FitSummary.model_validate(summary))
    return relations


def _find(connection: sa.Connection, plant_id: str, fit_id: str | None) -> str | None:
    if fit_id is None:
        current = current_fit(connection, plant_id)
        return None if current is None else current.id
    if connection.execute(_BY_ID, {"plant_id": plant_id, "id": fit_id}).first() is None:
        raise NotFound(f"The plant has no fit {fit_id!r}.")
    return fit_id
