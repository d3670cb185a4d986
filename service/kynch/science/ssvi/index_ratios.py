"""How a plant's own settling indices compare, so that one can stand in for another.

No general factor holds between them, and a capacity that changed with the kind of index would
jump at a plant that measures two by turns. So their ratio is taken from values close in time.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal, NamedTuple, Self, TypeAlias

from kynch.science.ssvi.indexed import LOWEST_INDEX, REFERENCE_INDEX, Prior

IndexKind: TypeAlias = Literal["ssvi", "dsvi", "svi"]
KINDS: tuple[IndexKind, ...] = ("ssvi", "dsvi", "svi")
"""The best first."""

MEMORY_DAYS = 60
_MOST_DAYS_APART = 4
_PAIRS = 10


class DailyIndex(NamedTuple):
    day: int
    """The ordinal of the date on the plant's clock."""
    kind: IndexKind
    value: float


class _Pair(NamedTuple):
    day: int
    same_day: bool
    better_per_worse: float


class IndexRatios:
    """Takes a plant's indices in order of their days, one value of a kind for each day."""

    def __init__(self, indices: Iterable[DailyIndex] = ()) -> None:
        self._newest: dict[IndexKind, DailyIndex] = {}
        self._pairs: dict[frozenset[IndexKind], deque[_Pair]] = defaultdict(
            lambda: deque(maxlen=_PAIRS)
        )
        self._today = 0
        for index in indices:
            self.add(index)

    def add(self, index: DailyIndex) -> None:
        previous = self._newest.pop(index.kind, None)
        for other in self._newest.values():
            by_turns = previous is None or other.day >= previous.day
            if by_turns and index.day - other.day <= _MOST_DAYS_APART:
                better, worse = sorted((index, other), key=lambda each: KINDS.index(each.kind))
                pair = _Pair(index.day, index.day == other.day, better.value / worse.value)
                self._pairs[frozenset((index.kind, other.kind))].append(pair)
        self._newest[index.kind], self._today = index, index.day

    def ratio(self, wanted: IndexKind, given: IndexKind) -> float | None:
        """What turns a `given` index into a `wanted` one, if the plant's values show it.

        Pairs of one day are best. One pair of two days shows nothing, since the sludge itself may
        have changed, and today's change must not be explained away by itself.
        """
        if wanted == given:
            return 1.0
        pairs = self._pairs.get(frozenset((wanted, given)), ())
        recent = [pair for pair in pairs if self._today - pair.day <= MEMORY_DAYS]
        telling = [pair for pair in recent if pair.same_day]
        if not telling:
            telling = [pair for pair in recent if pair.day < self._today]
            if len(telling) < 2:
                return None
        ratio = median(pair.better_per_worse for pair in telling)
        return ratio if KINDS.index(wanted) < KINDS.index(given) else 1.0 / ratio


@dataclass(frozen=True)
class IndexScale:
    """The one scale on which the indexed model takes every kind of index."""

    leading: IndexKind | None
    """The kind that the others are converted to. None at a plant that measures no index."""
    factors: Mapping[IndexKind, float]
    learnt: frozenset[IndexKind] = frozenset()
    """The kinds whose factor comes from the plant's own values."""

    @classmethod
    def of(cls, leading: IndexKind | None, dsvi_factor: float, svi_factor: float | None) -> Self:
        """By the plant's factors. Without its own, SVI is taken for DSVI, as in a thin sludge."""
        stirred = dict(zip(KINDS, (1.0, dsvi_factor, svi_factor or dsvi_factor), strict=True))
        unit = stirred["svi"] if leading == "svi" else 1.0
        return cls(leading, {kind: factor / unit for kind, factor in stirred.items()})

    @property
    def prior(self) -> Prior:
        if self.leading is None:
            return "no_index"
        return "unstirred" if self.leading == "svi" else "stirred"

    def with_ratios(self, ratios: IndexRatios) -> Self:
        if self.leading is None:
            return self
        learnt = {
            kind: self.factors[self.leading] * ratio
            for kind in KINDS
            if kind != self.leading and (ratio := ratios.ratio(self.leading, kind))
        }
        return replace(self, factors={**self.factors, **learnt}, learnt=self.learnt.union(learnt))

    def place(self, kind: IndexKind, value: float) -> float:
        """An index on this scale, in mL/g."""
        if self.leading is None:
            return REFERENCE_INDEX
        return max(self.factors[kind] * value, LOWEST_INDEX)
