"""Which of a plant's tests go into a fit, and with which SSVI."""

import hashlib
from datetime import datetime, timedelta

import sqlalchemy as sa
from pydantic import Field

from kynch.assessment.fits.indexed_selection import IndexedSelection, select_indexed
from kynch.assessment.fits.pairing import Pairing
from kynch.assessment.fits.schemas import ExcludedTest, UsedTest
from kynch.measurements.batch_tests.schemas import BatchTestSummary
from kynch.measurements.batch_tests.store import current_tests
from kynch.plants.schemas import Plant
from kynch.platform.http.models import ReplyModel
from kynch.science.ssvi.models import settled_concentration


class Selection(ReplyModel):
    """`used` and `excluded` are for the models of the stirred index."""

    used: list[UsedTest]
    excluded: list[ExcludedTest]
    indexed: IndexedSelection = Field(default_factory=IndexedSelection)

    @property
    def fingerprint(self) -> str:
        """Equal for two selections that would give the same fit."""
        tests = [(test.test_id, test.ssvi_ml_g) for test in self.used]
        left_out = [test.test_id for test in self.excluded]
        content = repr((tests, left_out, self.indexed.fingerprint))
        return hashlib.sha256(content.encode()).hexdigest()


def select_tests(connection: sa.Connection, plant: Plant) -> Selection:
    tests, pairing = current_tests(connection, plant.id), Pairing(connection, plant)
    selection = Selection(used=[], excluded=[], indexed=select_indexed(pairing, tests))
    for test in tests:
        verdict = _judge(pairing, test, newest=tests[-1].tested_at)
        if isinstance(verdict, UsedTest):
            selection.used.append(verdict)
        else:
            selection.excluded.append(ExcludedTest(test_id=test.id, reason=verdict))
    return selection


def _judge(pairing: Pairing, test: BatchTestSummary, newest: datetime) -> UsedTest | str:
    """The test as the fit will see it, or the reason to leave it out."""
    window, hours = pairing.plant.refit.window_days, pairing.plant.refit.pairing_hours
    if newest - test.tested_at > timedelta(days=window):
        return f"It is outside the window: over {window:g} days older than the newest test."
    if test.zone_velocity_m_h is None:
        return f"Its curve gives no zone velocity. {test.warning}"
    ssvi, reading_id = test.ssvi_ml_g, None
    if ssvi is None:
        index = pairing.in_reach(test.tested_at, needs_ssvi=True)
        if index is None or index.ssvi_ml_g is None:
            if pairing.in_reach(test.tested_at):
                return "Its index is a plain SVI, and the plant has no factor to make it an SSVI."
            return f"It has no SSVI, and no good reading lies within {hours:g} hours of it."
        ssvi, reading_id = index.ssvi_ml_g, str(index.measured.id)
    if test.concentration_g_l > settled_concentration(ssvi):
        return (
            f"Its concentration, {test.concentration_g_l:g} g/L, is above 1000/SSVI = "
            f"{settled_concentration(ssvi):.3g} g/L, where the sludge no longer settles."
        )
    return UsedTest(
        test_id=test.id,
        tested_at=test.tested_at,
        concentration_g_l=test.concentration_g_l,
        velocity_m_h=test.zone_velocity_m_h,
        ssvi_ml_g=ssvi,
        reading_id=reading_id,
    )
