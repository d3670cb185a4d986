"""The clarifier simulation job."""

import time

from kynch.modelling.simulations.clarifier.cautions import cautions
from kynch.modelling.simulations.clarifier.orders import ClarifierOrder, start_of
from kynch.modelling.simulations.clarifier.schemas import ClarifierResult, ClassResult, MassBalance
from kynch.modelling.simulations.schemas import Diagnostics, Profiles
from kynch.platform.jobs.kinds import AnyJobKind, JobKind, Task
from kynch.science.clarifier import simulation
from kynch.science.clarifier.problem import Clarifier, Multiclass
from kynch.science.clarifier.warm_up import warm_up
from kynch.science.flocculation.sizes import MICROMETRE


def simulate(order: ClarifierOrder, task: Task) -> ClarifierResult:
    request, clarifier = order.request, order.clarifier
    started = time.perf_counter()
    run = simulation.simulate(
        clarifier,
        start_of(request),
        order.times,
        aeration_volume=request.aeration_volume_m3,
        blanket_threshold=request.blanket_threshold_g_l,
        progress=task.progress,
    )
    seconds = time.perf_counter() - started
    return ClarifierResult(
        times_h=request.times_h,
        effluent_g_l=run.effluent.sum(axis=1).tolist(),
        underflow_g_l=run.underflow.sum(axis=1).tolist(),
        blanket_height_m=run.blanket_height.tolist(),
        stored_mass_kg=run.stored.sum(axis=1).tolist(),
        mlss_g_l=None if request.aeration_volume_m3 is None else run.mlss.tolist(),
        profiles=None if request.profiles == "none" else _profiles(clarifier, run),
        classes=_classes(clarifier, run, with_profiles=request.profiles == "by_class"),
        mass_balance=_balance(run.balance, slice(None), run.balance.error),
        sludge=order.sludge,
        diagnostics=Diagnostics(
            method=request.model,
            steps=run.steps,
            mass_error=max(run.balance.error, _loop_error(order, run)),
            solver_seconds=seconds,
        ),
        warnings=[*order.sludge.warnings, *run.warnings, *cautions(order, clarifier, run)],
    )


CLARIFIER = JobKind(
    "clarifier_simulation",
    ClarifierOrder,
    ClarifierResult,
    simulate,
    warm=warm_up,
    series=(
        "times_h",
        "effluent_g_l",
        "underflow_g_l",
        "blanket_height_m",
        "stored_mass_kg",
        "mlss_g_l",
    ),
)
KINDS: list[AnyJobKind] = [CLARIFIER]


def _loop_error(order: ClarifierOrder, run: simulation.Run) -> float:
    """The share of both tanks' solids that is neither there at the end nor in the effluent."""
    if (volume := order.request.aeration_volume_m3) is None:
        return 0.0
    initial = volume * order.request.feed.concentration_g_l[0] + run.balance.initial.sum()
    final = volume * run.mlss[-1] + run.balance.final.sum()
    return float(abs(initial - final - run.balance.effluent.sum()) / max(initial, 1e-60))


def _profiles(clarifier: Clarifier, run: simulation.Run) -> Profiles:
    total = run.concentration.sum(axis=1)
    return Profiles(depth_m=clarifier.depths.tolist(), concentration_g_l=total.tolist())


def _classes(clarifier: Clarifier, run: simulation.Run, with_profiles: bool) -> list[ClassResult]:
    if not isinstance(clarifier.model, Multiclass):
        return []
    flocs, errors = clarifier.flocculation, run.balance.errors
    return [
        ClassResult(
            v0_m_h=velocity,
            diameter_um=flocs.grid.diameters[i] / MICROMETRE if flocs else None,
            effluent_g_l=run.effluent[:, i].tolist(),
            underflow_g_l=run.underflow[:, i].tolist(),
            stored_mass_kg=run.stored[:, i].tolist(),
            concentration_g_l=run.concentration[:, i].tolist() if with_profiles else None,
            mass_balance=_balance(run.balance, slice(i, i + 1), errors[i]),
        )
        for i, velocity in enumerate(clarifier.classes.velocities)
    ]


def _balance(balance: simulation.MassBalance, classes: slice, error: float) -> MassBalance:
    return MassBalance(
        initial_kg=balance.initial[classes].sum(),
        fed_kg=balance.fed[classes].sum(),
        formed_kg=balance.formed[classes].sum(),
        effluent_kg=balance.effluent[classes].sum(),
        underflow_kg=balance.underflow[classes].sum(),
        final_kg=balance.final[classes].sum(),
        error=error,
    )
