"""How a plant's sludge settles at a given time, by `indexed_vesilind`."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from kynch.assessment.daily_indices import KIND_OF, MEMORY, daily_means, day_of, kinds_since
from kynch.assessment.fits import store as fits
from kynch.assessment.fits.fitting import track_tests
from kynch.assessment.fits.relations import Relations, Tracked
from kynch.assessment.memo import Memo
from kynch.measurements.history import Newest, newest_values
from kynch.measurements.index_history import INDEX_QUANTITIES, Index, index_at
from kynch.plants.schemas import Plant
from kynch.science.arrays import Floats
from kynch.science.ssvi.index_ratios import KINDS, DailyIndex, IndexKind, IndexRatios, IndexScale
from kynch.science.ssvi.indexed import (
    REFERENCE_INDEX,
    IndexedRelation,
    SludgeState,
    published_state,
)
from kynch.times import now

_THICKENING_G_L = np.array(8.0)
"""About where the capacity is set, and so where two indices are compared."""


class VesilindEstimate(NamedTuple):
    """V0 in m/h and n in L/g, with the covariance of (ln V0, n)."""

    v0: float
    n: float
    covariance: Floats


@dataclass(frozen=True)
class Learnt:
    """What the tests up to one of them have taught."""

    tested_at: datetime
    n_tests: int
    velocity: float
    index: float
    """With the velocity, that test's own, on the model's scale."""
    indices: tuple[float, float]
    """The lowest and the highest index among all the fit's tests."""
    state: SludgeState


@dataclass(frozen=True)
class IndexedSludge:
    relation: IndexedRelation
    scale: IndexScale
    index: float
    """On the model's scale."""
    kind: IndexKind | None
    """The kind of the index that was measured or given. None if there was none."""
    measured: Index | None
    learnt: Learnt | None
    """None if no test came before, so that the published parameters serve."""
    compared: bool = False
    """Whether older indices were read, to see how two kinds compare."""

    def vesilind(self) -> VesilindEstimate:
        (log_v0, n), covariance = self.relation.vesilind(self.index)
        return VesilindEstimate(math.exp(log_v0), float(n), covariance)


_replayed = Memo[str, list[Learnt]](8)


def vesilind_at(connection: sa.Connection, plant: Plant, at: datetime) -> VesilindEstimate:
    """From no test or index after `at`. With neither, it is a usual sludge, widely uncertain."""
    relations = fits.get_relations(connection, plant.id)
    return SludgeReader(connection, plant, relations).at(at).vesilind()


class SludgeReader:
    """Reads one plant's sludge at any number of times."""

    def __init__(
        self,
        connection: sa.Connection,
        plant: Plant,
        relations: Relations,
        fresh_for: timedelta = timedelta(days=3),
        span: tuple[datetime, datetime] | None = None,
    ) -> None:
        """With the `span` of the times to come, what they share is read only once."""
        self._connection, self._plant, self._tracked = connection, plant, relations.tracked
        self._fresh_for, self._span = fresh_for, span
        self._daily: list[DailyIndex] | None = None
        self._compared = False

    def at(
        self,
        at: datetime | None,
        newest: Newest | None = None,
        given: tuple[IndexKind, float] | None = None,
    ) -> IndexedSludge:
        """`at` is None for now. `newest` saves a query, and `given` stands in for the index."""
        self._compared = False
        newest = newest or newest_values(self._connection, self._plant.id, INDEX_QUANTITIES, at)
        sludge = self._chosen(at, newest, given)
        return replace(sludge, compared=self._compared)

    def _chosen(
        self, at: datetime | None, newest: Newest, given: tuple[IndexKind, float] | None
    ) -> IndexedSludge:
        time, learnt = at or now(), self._learnt(at)
        if given is not None:
            return self._sludge(time, learnt, self._scale(time, newest, learnt, given[0]), given)
        measured = index_at(self._connection, self._plant, at, newest=newest)
        if measured is None:
            return self._sludge(time, learnt, self._scale(time, newest, learnt, None), None)
        sludge = self._by(measured, time, newest, learnt)
        if sludge.kind in sludge.scale.learnt or (learnt and sludge.kind == sludge.scale.leading):
            return sludge
        # Until the plant's values show how two kinds compare, a lesser index may lower the
        # capacity that a fresh, better one gives, but not raise it.
        better = self._better_than(measured, at, newest)
        rivals = [sludge] if better is None else [sludge, self._by(better, time, newest, learnt)]
        return min(rivals, key=lambda each: each.relation.velocity(_THICKENING_G_L, each.index))

    def _by(
        self, measured: Index, time: datetime, newest: Newest, learnt: Learnt | None
    ) -> IndexedSludge:
        kind = KIND_OF[measured.quantity]
        scale = self._scale(measured.measured_at, newest, learnt, kind)
        return self._sludge(time, learnt, scale, (kind, measured.value), measured)

    def _better_than(self, measured: Index, at: datetime | None, newest: Newest) -> Index | None:
        kinds, since = KINDS[: KINDS.index(KIND_OF[measured.quantity])], (at or now())
        values = [
            value
            for value in newest.values
            if KIND_OF.get(value.quantity) in kinds and since - value.measured_at <= self._fresh_for
        ]
        return index_at(self._connection, self._plant, at, newest=Newest(values))

    @staticmethod
    def _sludge(
        time: datetime,
        learnt: Learnt | None,
        scale: IndexScale,
        index: tuple[IndexKind, float] | None,
        measured: Index | None = None,
    ) -> IndexedSludge:
        if learnt is None:
            relation, placed = published_state(scale.prior).relation(), REFERENCE_INDEX
        else:
            # In whole hours, so that two requests a moment apart agree.
            hours = max((time - learnt.tested_at) // timedelta(hours=1), 0)
            relation, placed = learnt.state.relation(hours / 24.0), learnt.index
        if index is None:
            return IndexedSludge(relation, scale, placed, None, None, learnt)
        return IndexedSludge(relation, scale, scale.place(*index), index[0], measured, learnt)

    def _scale(
        self, time: datetime, newest: Newest, learnt: Learnt | None, kind: IndexKind | None
    ) -> IndexScale:
        """The fit's scale, or without one that of the best kind into which `kind` converts."""
        plant, others = self._plant, kinds_since(newest, time - MEMORY)
        if learnt is not None and self._tracked is not None:
            scale = self._tracked.scale
            linked = kind != scale.leading and others >= {kind, scale.leading}
            return scale.with_ratios(self._ratios(time)) if linked else scale
        better = others.intersection(KINDS[: KINDS.index(kind)]) if kind in others else set()
        if kind is None or not better:
            return IndexScale.of(kind, plant.dsvi_factor, plant.svi_factor)
        ratios = self._ratios(time)
        leading = next(each for each in KINDS if ratios.ratio(each, kind))
        return IndexScale.of(leading, plant.dsvi_factor, plant.svi_factor).with_ratios(ratios)

    def _ratios(self, time: datetime) -> IndexRatios:
        self._compared = True
        start, end = self._span or (time, time)
        if self._daily is None or self._span is None or time < start:
            self._daily = daily_means(self._connection, self._plant, min(start, time) - MEMORY, end)
        days = range(day_of(self._plant, time - MEMORY), day_of(self._plant, time) + 1)
        return IndexRatios(index for index in self._daily if index.day in days)

    def _learnt(self, at: datetime | None) -> Learnt | None:
        if (tracked := self._tracked) is None:
            return None
        last = tracked.tracking
        if at is None or at >= last.last_tested_at:
            test = last.last_velocity_m_h, last.last_index_ml_g, last.index_range_ml_g
            return Learnt(last.last_tested_at, last.n_tests, *test, tracked.last_state)
        steps = _replayed.get(tracked.fit.id, lambda: _replay(self._connection, tracked))
        count = bisect_right(steps, at, key=lambda step: step.tested_at)
        return steps[count - 1] if count else None


def _replay(connection: sa.Connection, tracked: Tracked) -> list[Learnt]:
    """A fit stores only its last state. The earlier ones follow again from its tests."""
    tests = fits.fit_by_id(connection, tracked.fit.id).indexed_tests
    indices = tracked.tracking.index_range_ml_g
    steps = zip(tests, track_tests(tests, tracked.scale.prior), strict=True)
    return [
        Learnt(test.tested_at, count, test.velocity_m_h, test.index_ml_g, indices, step.state)
        for count, (test, step) in enumerate(steps, start=1)
    ]
