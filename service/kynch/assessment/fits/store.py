from dataclasses import asdict, dataclass, field

import sqlalchemy as sa

from kynch.assessment.fits.relations import PUBLISHED, Relations, relations_of
from kynch.assessment.fits.schemas import Fit, FitSummary
from kynch.assessment.fits.tables import fits
from kynch.assessment.memo import Memo
from kynch.errors import NotFound
from kynch.platform.database.pages import PageRequest, read_page
from kynch.science.ssvi.registry import INDEXED, IndexModel

_HEADS = sa.select(fits.c.id, fits.c.fingerprint).where(fits.c.plant_id == sa.bindparam("plant_id"))
NEWEST = _HEADS.order_by(fits.c.created_at.desc(), fits.c.id.desc()).limit(1)
_BY_ID = _HEADS.where(fits.c.id == sa.bindparam("id"))
_TEST_LISTS = ("used", "excluded", "indexed_tests", "indexed_excluded")

# A fit never changes and no two share an id, so what is remembered cannot go stale.
_relations = Memo[str, Relations](2000)
_test_ids = Memo[tuple[str, bool], frozenset[str]](32)


@dataclass(frozen=True)
class FitHead:
    id: str
    fingerprint: str


@dataclass(frozen=True)
class Standing:
    """Which fits serve a plant. Each stored fit records this as it left it."""

    current: str | None = None
    by_model: dict[IndexModel, str] = field(default_factory=dict)
    indexed_fingerprint: str = ""


def add_fit(
    connection: sa.Connection,
    plant_id: str,
    job_id: str,
    fingerprint: str,
    fit: Fit,
    standing: Standing | None = None,
) -> None:
    """Without `standing`, the fit becomes the current one, and no other serves beside it."""
    summary = fit.model_dump(mode="json")
    tests = {name: summary.pop(name) for name in _TEST_LISTS}
    tests["residuals"] = {name: of.pop("residuals_m_h") for name, of in summary["models"].items()}
    connection.execute(
        fits.insert().values(
            id=fit.id,
            plant_id=plant_id,
            created_at=fit.created_at,
            job_id=job_id,
            fingerprint=fingerprint,
            summary=summary | ({} if standing is None else {"standing": asdict(standing)}),
            tests=tests,
        )
    )


def current_fit(connection: sa.Connection, plant_id: str) -> FitHead | None:
    """The fit that was stored last."""
    row = connection.execute(NEWEST, {"plant_id": plant_id}).first()
    return None if row is None else FitHead(*row)


def standing_after(connection: sa.Connection, fit_id: str | None) -> Standing:
    if fit_id is None:
        return Standing()
    summary = connection.execute(sa.select(fits.c.summary).filter_by(id=fit_id)).scalar_one()
    if "standing" in summary:
        return Standing(**summary["standing"])
    return Standing(fit_id, dict.fromkeys(summary["models"], fit_id))


def fit_made_by(connection: sa.Connection, job_id: str) -> str | None:
    fit_id: str | None = connection.scalar(sa.select(fits.c.id).filter_by(job_id=job_id))
    return fit_id


def get_fit(
    connection: sa.Connection,
    plant_id: str,
    fit_id: str | None = None,
    model: IndexModel | None = None,
) -> Fit:
    """The given fit, else the one that serves `model`, else the current one."""
    found = _find(connection, plant_id, fit_id)
    if fit_id is None:
        standing = standing_after(connection, found)
        found = standing.current if model is None else standing.by_model.get(model)
    if found is None:
        raise NotFound("The plant has no fit yet; post batch tests, then a refit.")
    return fit_by_id(connection, found)


def fit_by_id(connection: sa.Connection, fit_id: str) -> Fit:
    query = sa.select(fits.c.summary, fits.c.tests).filter_by(id=fit_id)
    summary, tests = connection.execute(query).one()
    for name, residuals in tests.pop("residuals").items():
        summary["models"][name]["residuals_m_h"] = residuals
    return Fit.model_validate(summary | tests)


def tests_behind(connection: sa.Connection, fit_id: str, model: IndexModel) -> frozenset[str]:
    """The ids of the tests that one model of a fit rests on."""

    def read() -> frozenset[str]:
        fit = fit_by_id(connection, fit_id)
        return frozenset(t.test_id for t in (fit.indexed_tests if model == INDEXED else fit.used))

    return _test_ids.get((fit_id, model == INDEXED), read)


def list_fits(
    connection: sa.Connection, plant_id: str, page: PageRequest, model: IndexModel | None = None
) -> tuple[list[FitSummary], str | None]:
    """The fits that hold `model`, or without one those that have been the current fit."""
    if model is None:
        current = fits.c.summary["standing", "current"].as_string()
        by_itself = fits.c.summary["standing", "indexed_fingerprint"].as_string().is_(None)
        which = sa.or_(by_itself, current == fits.c.id)
    else:
        which = fits.c.summary["models", model, "ss_res"].as_string().is_not(None)
    query = sa.select(fits.c.id, fits.c.created_at, fits.c.summary).filter_by(plant_id=plant_id)
    rows, cursor = read_page(connection, query.where(which), fits.c.created_at, fits.c.id, page)
    return [FitSummary.model_validate(row["summary"]) for row in rows], cursor


def get_relations(connection: sa.Connection, plant_id: str, fit_id: str | None = None) -> Relations:
    """The models as the given fit left them, else as they stand now."""
    return relations_after(connection, _find(connection, plant_id, fit_id))


def relations_after(connection: sa.Connection, fit_id: str | None) -> Relations:
    def read() -> Relations:
        standing = standing_after(connection, fit_id)
        wanted = fits.c.id.in_({standing.current, *standing.by_model.values()} - {None})
        rows = connection.execute(sa.select(fits.c.id, fits.c.summary).where(wanted))
        found = {row.id: FitSummary.model_validate(row.summary) for row in rows}
        serving = {model: found[each] for model, each in standing.by_model.items()}
        return relations_of(found.get(standing.current), serving)

    return PUBLISHED if fit_id is None else _relations.get(fit_id, read)


def _find(connection: sa.Connection, plant_id: str, fit_id: str | None) -> str | None:
    if fit_id is None:
        newest = current_fit(connection, plant_id)
        return None if newest is None else newest.id
    if connection.execute(_BY_ID, {"plant_id": plant_id, "id": fit_id}).first() is None:
        raise NotFound(f"The plant has no fit {fit_id!r}.")
    return fit_id
