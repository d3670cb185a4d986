"""Which of a plant's tests go into a fit, and with which SSVI."""

import hashlib
from datetime import datetime, timedelta

import sqlalchemy as sa

from kynch.assessment.fits.schemas import ExcludedTest, UsedTest
from kynch.measurements.batch_tests.schemas import BatchTestSummary
from kynch.measurements.batch_tests.store import current_tests
from kynch.measurements.readings.store import nearest_reading
from kynch.plants.schemas import Plant
from kynch.platform.http.models import ReplyModel
from kynch.science.ssvi.models import settled_concentration


class Selection(ReplyModel):
    used: list[UsedTest]
    excluded: list[ExcludedTest]

    @property
    def fingerprint(self) -> str:
        """Equal for two selections that would give the same fit."""
        tests = [(test.test_id, test.ssvi_ml_g) for test in self.used]
        left_out = [test.test_id for test in self.excluded]
        return hashlib.sha256(repr((tests, left_out)).encode()).hexdigest()


def select_tests(connection: sa.Connection, plant: Plant) -> Selection:
    tests = current_tests(connection, plant.id)
    selection = Selection(used=[], excluded=[])
    for test in tests:
        verdict = _judge(connection, plant, test, newest=tests[-1].tested_at)
        if isinstance(verdict, UsedTest):
            selection.used.append(verdict)
        else:
            selection.excluded.append(ExcludedTest(test_id=test.id, reason=verdict))
    return selection


def _judge(
    connection: sa.Connection, plant: Plant, test: BatchTestSummary, newest: datetime
) -> UsedTest | str:
    """The test as the fit will see it, or the reason to leave it out."""
    window, pairing = plant.refit.window_days, plant.refit.pairing_hours
    if newest - test.tested_at > timedelta(days=window):
        return f"It is outside the window: over {window:g} days older than the newest test."
    if test.zone_velocity_m_h is None:
        return f"Its curve gives no zone velocity. {test.warning}"
    ssvi, reading_id = test.ssvi_ml_g, None
    if ssvi is None:
        reading = nearest_reading(connection, plant.id, test.tested_at, timedelta(hours=pairing))
        if reading is None:
            return f"It has no SSVI, and no good reading lies within {pairing:g} hours of it."
        ssvi, reading_id = reading.ssvi_ml_g, reading.id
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
