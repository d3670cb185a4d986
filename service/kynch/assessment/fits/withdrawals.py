"""Whether a fit still stands on the tests that it was made from."""

import sqlalchemy as sa

from kynch.assessment.fits.schemas import FitSummary
from kynch.assessment.fits.store import tests_behind
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.science.ssvi.registry import IndexModel

_RETIRED_SINCE = sa.select(batch_tests.c.id).where(
    batch_tests.c.plant_id == sa.bindparam("plant_id"),
    batch_tests.c.retired_at.is_not(None),
    batch_tests.c.retired_at > sa.bindparam("time"),
)


def rests_on_retired_tests(
    connection: sa.Connection, plant_id: str, fit: FitSummary, model: IndexModel
) -> bool:
    """Whether a test that this model of the fit used has since been corrected or withdrawn."""
    retired = connection.scalars(_RETIRED_SINCE, {"plant_id": plant_id, "time": fit.created_at})
    ids = retired.all()
    return bool(ids) and not tests_behind(connection, fit.id, model).isdisjoint(ids)
