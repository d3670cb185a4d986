"""A request with its sludge in numbers, checked as a whole and ready to run."""

import numpy as np
import sqlalchemy as sa

from kynch.errors import Invalid
from kynch.modelling.simulations.clarifier.parts import InitialProfile
from kynch.modelling.simulations.clarifier.schemas import ClarifierRequest
from kynch.modelling.simulations.resolution import resolve_sludge
from kynch.modelling.sludge.schemas import Sludge
from kynch.platform.http.context import RequestContext
from kynch.platform.http.models import CONCENTRATION_RANGE, ReplyModel
from kynch.platform.jobs.kinds import Prepared
from kynch.science.arrays import Floats
from kynch.science.clarifier import problem
from kynch.science.clarifier.workload import count_periods, count_updates

MAX_RESULT_VALUES = 2_000_000
MAX_KEPT_VALUES = 10_000_000
MAX_STEADY_SIZE = 1_000_000
MAX_UPDATES = 1e10
MAX_LOOP_PERIODS = 1_000_000

_DEFAULT_LAYERS = {"takacs": 10, "burger_diehl": 100, "multiclass": 100}


class ClarifierOrder(ReplyModel):
    request: ClarifierRequest
    sludge: Sludge

    @property
    def times(self) -> Floats:
        return np.array(self.request.times_h, dtype=np.float64)

    @property
    def clarifier(self) -> problem.Clarifier:
        request = self.request
        return problem.Clarifier(
            model=_model(request, self.sludge),
            tank=request.tank.to_science(),
            layers=request.layers or _DEFAULT_LAYERS[request.model],
            hindered=self.sludge.hindered.to_science(),
            feed=request.feed.to_science(),
        )


def prepare(
    connection: sa.Connection, context: RequestContext, request: ClarifierRequest
) -> Prepared[ClarifierOrder]:
    _check_clock(request)
    sludge = resolve_sludge(connection, context, request, _typical_concentration(request))
    order = ClarifierOrder(request=request, sludge=sludge)
    clarifier = order.clarifier
    _check_start(start_of(request), clarifier)
    _check_loop(order, clarifier)
    _check_memory(order, clarifier)
    _check_work(order, clarifier)
    return Prepared(order, sludge.plant)


def start_of(request: ClarifierRequest) -> problem.Start:
    initial = request.initial
    if isinstance(initial, str):
        return initial
    if isinstance(initial, InitialProfile):
        return initial.to_science()
    return problem.Profile(np.array(initial, dtype=np.float64, ndmin=2))


def _typical_concentration(request: ClarifierRequest) -> float:
    """What a calibration is taken at, and a plant's fit checked against."""
    start, feed = start_of(request), request.feed.to_science()
    if feed.closed and isinstance(start, problem.Profile):
        typical = start.concentration.sum(axis=0).mean()
    elif request.aeration_volume_m3 is not None:
        typical = feed.concentration[0]
    else:
        typical = np.average(feed.concentration, weights=None if feed.closed else feed.flow)
    return float(np.clip(typical, *CONCENTRATION_RANGE))


def _model(request: ClarifierRequest, sludge: Sludge) -> problem.Model:
    if request.model == "takacs":
        return problem.Takacs(request.takacs_threshold_g_l)
    compression = sludge.compression.to_science() if sludge.compression else None
    dispersion = request.dispersion.to_science() if request.dispersion else None
    if request.model == "burger_diehl":
        return problem.BurgerDiehl(compression, dispersion)
    flocs = request.flocculation
    flocculation = flocs.to_science(request.feed.to_science()) if flocs else None
    return problem.Multiclass(compression, dispersion, flocculation, classes=_classes(request))


def _classes(request: ClarifierRequest) -> problem.ParticleClasses:
    given = request.classes or []
    if request.flocculation:
        velocities, fractions = request.flocculation.classes()
    elif request.velocity_distribution:
        velocities, fractions = request.velocity_distribution.to_science()
    else:
        velocities = np.array([each.v0_m_h for each in given], dtype=np.float64)
        fractions = np.array([each.feed_fraction for each in given], dtype=np.float64)
    transitions = np.full(velocities.size, float(request.transition_g_l))
    criticals = np.full(velocities.size, np.nan)
    for index, each in enumerate(given):
        if each.transition_g_l is not None:
            transitions[index] = each.transition_g_l
        if each.critical_g_l is not None:
            criticals[index] = each.critical_g_l
    rows = _fractions_over_time(request, velocities.size) or [fractions.tolist()]
    shares = np.array(rows, dtype=np.float64)
    shares /= shares.sum(axis=1, keepdims=True)
    return problem.ParticleClasses(velocities, shares, transitions, criticals)


def _fractions_over_time(request: ClarifierRequest, count: int) -> list[list[float]] | None:
    for index, row in enumerate(request.feed.class_fractions or []):
        if len(row) != count:
            raise Invalid.at(
                f"/feed/class_fractions/{index}",
                f"There are {count} classes, and this row has {len(row)} fractions. Give one each.",
            )
    return request.feed.class_fractions


def _check_clock(request: ClarifierRequest) -> None:
    if request.times_h[0] < request.feed.time_h[0]:
        raise Invalid.at(
            "/times_h/0",
            f"The run begins with the feed, at {request.feed.time_h[0]:g} h, so nothing is known "
            f"at {request.times_h[0]:g} h. Begin the feed earlier, or report later.",
        )


def _check_start(start: problem.Start, clarifier: problem.Clarifier) -> None:
    if not isinstance(start, problem.Profile):
        return
    if start.depths is not None and start.depths[-1] > clarifier.tank.depth * (1.0 + 1e-9):
        raise Invalid.at(
            "/initial/depth_m",
            f"The profile goes down to {start.depths[-1]:g} m, and the tank to "
            f"{clarifier.tank.depth:g} m. Give depths inside the tank.",
        )
    classes = clarifier.classes.velocities.size
    if len(start.concentration) not in (1, classes):
        raise Invalid.at(
            "/initial/class_concentration_g_l",
            f"There are {len(start.concentration)} profiles, and the model has {classes} "
            "classes. Give one for each, or the total as concentration_g_l.",
        )


def _check_loop(order: ClarifierOrder, clarifier: problem.Clarifier) -> None:
    if (volume := order.request.aeration_volume_m3) is None:
        return
    if clarifier.flocculation and clarifier.flocculation.well_volume:
        raise Invalid.at(
            "/aeration_volume_m3",
            "A feed well is worked out ahead of the run, so it needs the feed's concentration to "
            "be given. Leave out the aeration volume or the feed well.",
        )
    if (periods := count_periods(clarifier, order.times, volume)) > MAX_LOOP_PERIODS:
        raise Invalid.at(
            "/aeration_volume_m3",
            f"The feed passes through {volume:,g} m³ so often that the loop needs {periods:,.0f} "
            f"steps, and the limit is {MAX_LOOP_PERIODS:,}. Check the volume, or shorten the run.",
        )


def _check_memory(order: ClarifierOrder, clarifier: problem.Clarifier) -> None:
    times, layers, classes = order.times.size, clarifier.layers, clarifier.classes.velocities.size
    profiles = {"none": 0, "total": 1, "by_class": 1 + classes}[order.request.profiles]
    periods = int(count_periods(clarifier, order.times, order.request.aeration_volume_m3))
    if (values := times * (profiles * layers + 3 * classes)) > MAX_RESULT_VALUES:
        raise Invalid.at(
            "/times_h",
            f"The result would hold {values:,} values, and the limit is {MAX_RESULT_VALUES:,}. "
            "Ask for fewer times, layers or profiles.",
        )
    if (values := classes * (times * layers + 3 * periods)) > MAX_KEPT_VALUES:
        raise Invalid.at(
            "/times_h",
            f"The run would keep {values:,} values in memory, and the limit is "
            f"{MAX_KEPT_VALUES:,}. Use fewer times, layers or classes.",
        )
    if order.request.initial == "steady" and layers * classes**2 > MAX_STEADY_SIZE:
        raise Invalid.at(
            "/initial",
            f"For a steady start, layers times classes squared must not exceed "
            f"{MAX_STEADY_SIZE:,}, and it is {layers * classes**2:,}. Use fewer, or start empty.",
        )


def _check_work(order: ClarifierOrder, clarifier: problem.Clarifier) -> None:
    if (
        updates := count_updates(clarifier, order.times, order.request.aeration_volume_m3)
    ) > MAX_UPDATES:
        raise Invalid.at(
            "/layers",
            f"This simulation is too large to finish: it needs about {updates:.1e} updates "
            f"(layers times classes times steps), and the limit is {MAX_UPDATES:.0e}. Use fewer "
            "layers, a shorter time, or slower particles: the fastest set the step.",
        )
