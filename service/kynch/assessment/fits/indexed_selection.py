"""Which tests `indexed_vesilind` learns from, with every index put on one scale."""

import hashlib
from bisect import bisect_right
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from kynch.assessment.daily_indices import KIND_OF, MEMORY, daily_means, day_of, kinds_since
from kynch.assessment.fits.pairing import Pairing
from kynch.assessment.fits.schemas import ExcludedTest, IndexedTest
from kynch.measurements.batch_tests.schemas import BatchTestSummary
from kynch.science.ssvi.fitting import rises_with_concentration
from kynch.science.ssvi.index_ratios import KINDS, DailyIndex, IndexKind, IndexRatios, IndexScale
from kynch.science.ssvi.models import settled_concentration

MAX_INDEXED_TESTS = 10_000

_SLOWEST_M_H = 0.001
_LEADING_SHARE = 1 / 3


@dataclass(frozen=True)
class IndexedSelection:
    tests: list[IndexedTest] = field(default_factory=list)
    excluded: list[ExcludedTest] = field(default_factory=list)
    scale: IndexScale = field(default_factory=lambda: IndexScale(None, {}))

    @property
    def fingerprint(self) -> str:
        """Empty without tests."""
        tests = [(test.test_id, test.index_ml_g) for test in self.tests]
        content = repr((tests, self.scale.leading, sorted(self.scale.factors.items())))
        return hashlib.sha256(content.encode()).hexdigest() if tests else ""


def select_indexed(pairing: Pairing, tests: Sequence[BatchTestSummary]) -> IndexedSelection:
    """`tests` are oldest first."""
    reasons = {test.id: reason for test in tests if (reason := _without_velocity(test))}
    usable = [test for test in tests if test.id not in reasons]
    too_old = f"It is not among the newest {MAX_INDEXED_TESTS:,} tests."
    reasons |= {test.id: too_old for test in usable[:-MAX_INDEXED_TESTS]}
    placed, scale = _on_one_scale(pairing, usable[-MAX_INDEXED_TESTS:])
    for test in placed:
        if test.concentration_g_l > (settled := settled_concentration(test.index_ml_g)):
            reasons[test.test_id] = (
                f"Its concentration, {test.concentration_g_l:g} g/L, is above the {settled:.3g} "
                "g/L to which sludge of its index settles."
            )
    for _, of_the_day in groupby(placed, lambda test: day_of(pairing.plant, test.tested_at)):
        series = list(of_the_day)
        points = np.array([(t.concentration_g_l, t.velocity_m_h * t.index_ml_g) for t in series])
        if rises_with_concentration(*points.T):
            backwards = "That day's velocities rise with concentration, which no sludge's do."
            reasons |= {test.test_id: backwards for test in series}
    return IndexedSelection(
        [test for test in placed if test.test_id not in reasons],
        [ExcludedTest(test_id=test_id, reason=reason) for test_id, reason in reasons.items()],
        scale,
    )


def _without_velocity(test: BatchTestSummary) -> str | None:
    if test.zone_velocity_m_h is None:
        return f"Its curve gives no zone velocity. {test.warning}"
    return "Its sludge did not settle." if test.zone_velocity_m_h < _SLOWEST_M_H else None


def _on_one_scale(
    pairing: Pairing, tests: Sequence[BatchTestSummary]
) -> tuple[list[IndexedTest], IndexScale]:
    """Each index is converted by the ratios that the plant's values showed by that day."""
    plant, indices = pairing.plant, _indices(pairing, tests)
    scale = IndexScale.of(_leading(indices), plant.dsvi_factor, plant.svi_factor)
    ratios, to_come, placed = IndexRatios(), deque(_for_ratios(pairing, tests, indices)), []
    for test, index in zip(tests, indices, strict=True):
        while to_come and to_come[0].day <= index.day:
            ratios.add(to_come.popleft())
            scale = scale.with_ratios(ratios)
        placed.append(
            IndexedTest(
                test_id=test.id,
                tested_at=test.tested_at,
                concentration_g_l=test.concentration_g_l,
                velocity_m_h=test.zone_velocity_m_h or 0.0,
                index_ml_g=scale.place(index.kind, index.value),
            )
        )
    return placed, scale


def _indices(pairing: Pairing, tests: Sequence[BatchTestSummary]) -> list[DailyIndex]:
    """A test for which the history has none takes another test's, or else a value of 0."""
    found = {at: index for at, test in enumerate(tests) if (index := _index(pairing, test))}
    if not found:
        return [DailyIndex(0, "ssvi", 0.0)] * len(tests)
    places = list(found)
    return [found[places[max(bisect_right(places, at) - 1, 0)]] for at in range(len(tests))]


def _index(pairing: Pairing, test: BatchTestSummary) -> DailyIndex | None:
    if test.ssvi_ml_g is not None:
        day = day_of(pairing.plant, test.tested_at)
        if test.original_index and test.original_value_ml_g:
            return DailyIndex(day, test.original_index, test.original_value_ml_g)
        return DailyIndex(day, "ssvi", test.ssvi_ml_g)
    if index := pairing.last_known(test.tested_at):
        day = day_of(pairing.plant, min(index.measured_at, test.tested_at))
        return DailyIndex(day, KIND_OF[index.quantity], index.value)
    return None


def _leading(indices: Sequence[DailyIndex]) -> IndexKind | None:
    """The best kind that a good share of the tests have."""
    counts = Counter(index.kind for index in indices if index.value)
    least = _LEADING_SHARE * counts.total()
    return next((kind for kind in KINDS if counts[kind] and counts[kind] >= least), None)


def _for_ratios(
    pairing: Pairing, tests: Sequence[BatchTestSummary], indices: Sequence[DailyIndex]
) -> list[DailyIndex]:
    """The measured indices with the tests' own, or nothing where all are of one kind."""
    own = [index for test, index in zip(tests, indices, strict=True) if test.ssvi_ml_g]
    if not tests:
        return []
    start, end = tests[0].tested_at - MEMORY, tests[-1].tested_at
    if len(kinds_since(pairing.newest, start) | {index.kind for index in own}) < 2:
        return []
    measured = daily_means(pairing.connection, pairing.plant, start, end)
    return sorted({(index.day, index.kind): index for index in [*own, *measured]}.values())
