"""A run of the continuous clarifier, from its start to what a plant wants to know of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.clarifier.aeration import exchange_times, thickest_mlss
from kynch.science.clarifier.blanket import blanket_heights
from kynch.science.clarifier.layers import Layers, cut_into_layers
from kynch.science.clarifier.marching import March, fluxes, march_together
from kynch.science.clarifier.problem import BENCHMARK_THRESHOLD, Clarifier, Profile, Start
from kynch.science.clarifier.schedule import Schedule, period_starts, schedule_periods
from kynch.science.clarifier.steady import steady_state
from kynch.science.flocculation.reaction import Reaction, prepare_reaction
from kynch.science.kernels import Progress, unobserved

_STEADY_ENOUGH = 1e-4
_VALUES_PER_CALL = 200_000


@dataclass(frozen=True)
class MassBalance:
    """Each class's solids in kg over the whole run. `formed` is its net gain by flocculation."""

    initial: Floats
    fed: Floats
    formed: Floats
    effluent: Floats
    underflow: Floats
    final: Floats

    @property
    def errors(self) -> Floats:
        """What each class cannot account for, as a share of all that it has held."""
        missing = (
            self.initial + self.fed + self.formed - self.effluent - self.underflow - self.final
        )
        held = self.initial + self.fed + np.maximum(self.formed, 0.0)
        return np.abs(missing) / np.maximum(held, max(1e-6 * held.sum(), 1e-60))

    @property
    def error(self) -> float:
        """The worst of the classes' errors, and of the solids that flocculation made or lost."""
        made = abs(self.formed.sum()) / max((self.initial + self.fed).sum(), 1e-60)
        return float(max(self.errors.max(), made))


@dataclass(frozen=True)
class Run:
    """Arrays by reported time, then by class, then by layer. `stored` is in kg.

    `mlss` is the feed's concentration, which in a loop is the aeration tank's.
    """

    concentration: Floats
    effluent: Floats
    underflow: Floats
    stored: Floats
    blanket_height: Floats
    balance: MassBalance
    steps: int
    warnings: list[str]
    mlss: Floats = field(default_factory=lambda: np.empty(0))


def simulate(
    clarifier: Clarifier,
    start: Start,
    times: Floats,
    *,
    aeration_volume: float | None = None,
    blanket_threshold: float | None = None,
    progress: Progress = unobserved,
) -> Run:
    """Run until the last of `times`, which rise and lie no earlier than the feed's first."""
    return simulate_together(
        [clarifier],
        [start],
        times,
        aeration_volume=aeration_volume,
        blanket_threshold=blanket_threshold,
        progress=progress,
    )[0]


def simulate_together(
    clarifiers: Sequence[Clarifier],
    starts: Sequence[Start],
    times: Floats,
    *,
    aeration_volume: float | None = None,
    blanket_threshold: float | None = None,
    progress: Progress = unobserved,
) -> list[Run]:
    """Run tanks side by side. Each has its own size, sludge and feed, and all as many layers.

    An `aeration_volume` in m³ closes the loop: all the tanks are fed from it, and return their
    underflow to it. It starts at the feeds' first concentration, and their later ones are not read.
    To resume a run, start from `Profile(run.concentration[-1])` and `run.mlss[-1]`.
    """
    marched = _march_tanks(clarifiers, starts, times, aeration_volume, progress)
    return [_report(*each, blanket_threshold, progress) for each in marched]


def simulate_profiles(
    clarifiers: Sequence[Clarifier],
    starts: Sequence[Start],
    times: Floats,
    *,
    aeration_volume: float | None = None,
) -> list[Floats]:
    """Only each `concentration` of `simulate_together`, which spares a third of a short run."""
    marched = _march_tanks(clarifiers, starts, times, aeration_volume, unobserved)
    return [march.states for _, _, _, march, _ in marched]


def _march_tanks(
    clarifiers: Sequence[Clarifier],
    starts: Sequence[Start],
    times: Floats,
    aeration_volume: float | None,
    progress: Progress,
) -> list[tuple[Clarifier, Layers, "_Beginning", March, Integers]]:
    _check_alike(clarifiers, looped=aeration_volume is not None)
    reaction = _layer_reaction(clarifiers[0])
    changes = reduce(np.union1d, [period_starts(each, times) for each in clarifiers])
    if aeration_volume is not None:
        changes = exchange_times([each.feed for each in clarifiers], aeration_volume, changes)
    beginnings = [
        _begin(clarifier, start, reaction, changes, progress)
        for clarifier, start in zip(clarifiers, starts, strict=True)
    ]
    schedules, states = [each.schedule for each in beginnings], [each.state for each in beginnings]
    areas_per_volume, thickest_feed = None, 0.0
    if aeration_volume is not None:
        areas_per_volume = np.array([each.tank.area for each in clarifiers]) / aeration_volume
        thickest_feed = thickest_mlss(clarifiers, states, aeration_volume)
    tanks = [cut_into_layers(each, thickest_feed) for each in clarifiers]
    periods = changes.searchsorted(times)
    marches = march_together(
        tanks, reaction, schedules, states, periods, progress, areas_per_volume
    )
    return [(*each, periods) for each in zip(clarifiers, tanks, beginnings, marches, strict=True)]


def _check_alike(clarifiers: Sequence[Clarifier], *, looped: bool) -> None:
    shapes = {
        (each.layers, each.classes.velocities.size, each.feed.times[0], id(each.flocculation))
        for each in clarifiers
    }
    if len(shapes) != 1:
        raise ValueError(
            "Tanks that run together need the same layers, classes, flocculation and first time."
        )
    if looped and len({each.feed.concentration[0] for each in clarifiers}) != 1:
        raise ValueError("Tanks in one loop need the same first feed concentration.")


@dataclass(frozen=True)
class _Beginning:
    state: Floats
    schedule: Schedule
    warnings: list[str]


def _begin(
    clarifier: Clarifier, start: Start, reaction: Reaction | None, times: Floats, progress: Progress
) -> _Beginning:
    state = _given_state(clarifier, start)
    schedule = schedule_periods(clarifier, times, float(state.sum()) / clarifier.layers, progress)
    warnings: list[str] = []
    if start == "steady":
        state, warnings = _steady_start(clarifier, reaction, schedule, lambda _: progress(0.0))
    return _Beginning(state, schedule, warnings)


def _report(
    clarifier: Clarifier,
    layers: Layers,
    beginning: _Beginning,
    run: March,
    periods: Integers,
    blanket_threshold: float | None,
    progress: Progress,
) -> Run:
    state, schedule = beginning.state, beginning.schedule
    initial_mean = float(state.sum()) / clarifier.layers
    effluent, underflow = _outlets(layers, schedule, periods, run.states, progress)
    if blanket_threshold is None and clarifier.feed.closed and initial_mean > 0.0:
        blanket_threshold = initial_mean / 2.0
    area = clarifier.tank.area
    stored = area * clarifier.thickness * run.states.sum(axis=2)
    return Run(
        concentration=run.states,
        effluent=effluent,
        underflow=underflow,
        stored=stored,
        blanket_height=_blanket(layers, schedule.critical[periods], run.states, blanket_threshold),
        balance=MassBalance(
            initial=area * clarifier.thickness * state.sum(axis=1),
            fed=area * schedule.fed @ schedule.fractions,
            formed=area * run.formed,
            effluent=area * run.over_weir,
            underflow=area * run.through_floor,
            final=stored[-1],
        ),
        steps=run.steps,
        warnings=beginning.warnings,
        mlss=schedule.concentration[periods],
    )


def _layer_reaction(clarifier: Clarifier) -> Reaction | None:
    flocculation = clarifier.flocculation
    if flocculation is None or flocculation.layer_shear is None:
        return None
    return prepare_reaction(flocculation.grid, flocculation.kinetics, flocculation.densities)


def _given_state(clarifier: Clarifier, start: Start) -> Floats:
    """A profile of the total is shared among the classes as the first feed is."""
    fractions = clarifier.classes.fractions[0]
    if not isinstance(start, Profile):
        return np.zeros((fractions.size, clarifier.layers))
    rows = start.on_layers(clarifier)
    return rows if len(rows) == fractions.size else fractions[:, None] * rows


def _steady_start(
    clarifier: Clarifier, reaction: Reaction | None, schedule: Schedule, progress: Progress
) -> tuple[Floats, list[str]]:
    empty = _given_state(clarifier, "empty")
    if schedule.draw[0] == 0.0:
        return empty, [
            "With no underflow at first the tank has no working steady state, so it starts empty. "
            "Give it an initial profile to start with sludge in it."
        ]
    if schedule.concentration[0] == 0.0:
        return empty, []
    steady = steady_state(clarifier, reaction, schedule, progress)
    if steady.imbalance <= _STEADY_ENOUGH:
        return steady.state, []
    return steady.state, [
        f"The start is not quite steady: the layers still change by {steady.imbalance:.2%} of the "
        "feed. Let the first feed run for a while before it changes."
    ]


def _outlets(
    layers: Layers, schedule: Schedule, periods: Integers, states: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """Each outlet's solids over its water. An idle one shows what it would take first."""
    leaving = np.empty((*states.shape[:2], 2))
    batch = max(1, _VALUES_PER_CALL // states[0].size)
    for first in range(0, len(states), batch):
        rows = slice(first, first + batch)
        leaving[rows] = np.abs(fluxes(layers, schedule, periods[rows], states[rows])[..., [0, -1]])
        progress(1.0)
    rise, draw = schedule.rise[periods, None], schedule.draw[periods, None]
    effluent = states[..., 0].copy() if layers.takacs else np.zeros(states.shape[:2])
    underflow = states[..., -1].copy()
    np.divide(leaving[..., 0], rise, out=effluent, where=rise > 0.0)
    np.divide(leaving[..., 1], draw, out=underflow, where=draw > 0.0)
    return effluent, underflow


def _blanket(layers: Layers, critical: Floats, states: Floats, threshold: float | None) -> Floats:
    total = states.sum(axis=1)
    if threshold is not None or not layers.compresses:
        excess = total - (threshold or BENCHMARK_THRESHOLD)
        return blanket_heights(excess, layers.thickness, compressed=False)
    if not layers.has_classes:
        return blanket_heights(total - critical[:, None], layers.thickness, compressed=True)
    by_class = np.where(np.isnan(layers.criticals), critical[:, None], layers.criticals)
    weighted = np.einsum("ti,tij->tj", by_class, states)
    local = np.divide(weighted, total, out=np.ones_like(total), where=total > 0.0)
    return blanket_heights(total - local, layers.thickness, compressed=True)
