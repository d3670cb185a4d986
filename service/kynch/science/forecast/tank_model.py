"""A real tank as a Bürger–Diehl clarifier, and the blanket that its sensor would see there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Booleans, Floats
from kynch.science.clarifier.problem import BurgerDiehl, Clarifier, Feed, Profile, Tank
from kynch.science.clarifier.simulation import Run, simulate_profiles, simulate_together
from kynch.science.compression import Compression, ConstantCritical
from kynch.science.forecast.parameters import Parameters
from kynch.science.hindered import HinderedLaw, vesilind

LAYERS = 24
STEP_HOURS = 1.0 / 6.0
MOST_LOADING = 20.0
"""In m/h, for either flow over the area. It is ten times what a clarifier is built for."""

_FEED_DEPTH_SHARE = 0.4
_SOLIDS_DENSITY = 1050.0
_LIQUID_DENSITY = 998.0
_BETA_PER_CRITICAL = 0.4
_SPIN_UP_HOURS = 24.0
_ABOVE_INLET = int(_FEED_DEPTH_SHARE * LAYERS)
# Ranges of n·C: that which fills a layer above the inlet, and that over which sludge is hindered.
_RISEN = (0.3, 1.0)
_HINDERED = (1.6, 2.4)
_SUBMERGING = 1.5


class Geometry(NamedTuple):
    area: float
    depth: float


@dataclass(frozen=True)
class Flows:
    """One tank's own. Each value holds until the next time; `inflow` is without the return flow."""

    times: Floats
    inflow: Floats
    underflow: Floats
    mlss: Floats

    def at(self, kept: Booleans | slice) -> "Flows":
        return Flows(self.times[kept], self.inflow[kept], self.underflow[kept], self.mlss[kept])


@dataclass(frozen=True)
class Record:
    """A tank's past: its flows, and at each of their times a blanket reading or NaN."""

    geometry: Geometry
    flows: Flows
    blanket: Floats

    def since(self, time: float) -> "Record":
        kept = self.flows.times >= time
        return Record(self.geometry, self.flows.at(kept), self.blanket[kept])


class Member(NamedTuple):
    """A tank with one vector of parameters, and the profile that it starts from."""

    geometry: Geometry
    vector: Floats
    profile: Floats


class Course(NamedTuple):
    """The model's blanket at each time, without the sensor's offset, and where the tank ends."""

    heights: Floats
    last_profile: Floats


def run_tanks(
    members: Sequence[Member], flows: Sequence[Flows], aeration_volume: float | None = None
) -> list[Course]:
    """Run tanks whose flows have the same times. An `aeration_volume` closes their loop."""
    runs = simulate_profiles(*_problem(members, flows), aeration_volume=aeration_volume)
    return [
        Course(sensed_heights(profiles[:, 0], member), profiles[-1].copy())
        for profiles, member in zip(runs, members, strict=True)
    ]


def report_tanks(
    members: Sequence[Member], flows: Sequence[Flows], aeration_volume: float | None = None
) -> list[Run]:
    """The same runs in full, with their outlets and their MLSS."""
    return simulate_together(*_problem(members, flows), aeration_volume=aeration_volume)


def replay(record: Record, vector: Floats) -> Course:
    """Run through the record, after a day at its first day's mean flows has filled the tank."""
    flows = record.flows
    first_day = flows.times <= flows.times[0] + 24.0
    spun_up = Flows(
        np.append(flows.times[0] - _SPIN_UP_HOURS, flows.times),
        *(
            np.append(values[first_day].mean(), values)
            for values in (flows.inflow, flows.underflow, flows.mlss)
        ),
    )
    [course] = run_tanks([Member(record.geometry, vector, np.zeros((1, LAYERS)))], [spun_up])
    return Course(course.heights[1:], course.last_profile)


def sensed_heights(profiles: Floats, member: Member) -> Floats:
    """The depth of sludge in each profile, which moves smoothly with time and the parameters.

    A layer counts for the part of it that its solids would fill at the critical concentration,
    with the haze that falls from the inlet weighted as this sensor sees it. It counts in full under
    sludge that is well past the flux's peak at 1/n. Any sludge above the inlet means overload,
    however thin it is, and the further it has risen, the more all that lies beneath counts.
    """
    parameters = Parameters.of(member.vector)
    upper, lower = profiles[:, :_ABOVE_INLET], profiles[:, _ABOVE_INLET:]
    full = (parameters.n * upper.max(axis=1, keepdims=True)).clip(*_RISEN)
    risen = np.minimum(parameters.n * upper / full, 1.0)
    haze = np.minimum(lower.min(axis=1), min(1.0 / parameters.n, parameters.critical / 2.0))
    unseen = (1.0 - parameters.haze_weight) * haze[:, None]
    filled = (lower - unseen) / (parameters.critical - unseen)
    covered = np.interp(parameters.n * profiles[:, _ABOVE_INLET - 1 : -1], _HINDERED, (0.0, 1.0))
    submerged = _SUBMERGING * risen.mean(axis=1, keepdims=True)
    counted = np.maximum(np.maximum(filled, covered), submerged).clip(max=1.0)
    layers: Floats = risen.sum(axis=1) + counted.sum(axis=1)
    return member.geometry.depth * layers / LAYERS


def _problem(
    members: Sequence[Member], flows: Sequence[Flows]
) -> tuple[list[Clarifier], list[Profile], Floats]:
    clarifiers = [_clarifier(member, each) for member, each in zip(members, flows, strict=True)]
    return clarifiers, [Profile(member.profile) for member in members], flows[0].times


def _clarifier(member: Member, flows: Flows) -> Clarifier:
    parameters, (area, depth) = Parameters.of(member.vector), member.geometry
    compression = Compression(
        parameters.alpha,
        _BETA_PER_CRITICAL * parameters.critical,
        _SOLIDS_DENSITY,
        ConstantCritical(parameters.critical),
        _LIQUID_DENSITY,
    )
    flow = parameters.flow_factor * flows.inflow + flows.underflow
    return Clarifier(
        BurgerDiehl(compression),
        Tank(parameters.area_factor * area, depth, _FEED_DEPTH_SHARE * depth),
        LAYERS,
        HinderedLaw(vesilind, {"v0": parameters.v0, "n": parameters.n}),
        Feed(flows.times, flow, flows.underflow, flows.mlss),
    )
