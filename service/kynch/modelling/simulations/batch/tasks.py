"""The batch simulation job."""

import time

import numpy as np
import sqlalchemy as sa

from kynch.errors import Invalid
from kynch.modelling.simulations.batch.schemas import (
    BatchDiagnostics,
    BatchOrder,
    BatchRequest,
    BatchResult,
)
from kynch.modelling.simulations.resolution import resolve_sludge
from kynch.modelling.simulations.schemas import Profiles
from kynch.modelling.sludge.plausibility import law_cautions, thickening_cautions
from kynch.platform.http.context import RequestContext
from kynch.platform.jobs.kinds import AnyJobKind, JobKind, Prepared, Task
from kynch.science.batch.column import Column
from kynch.science.batch.solve import (
    MOST_LAYER_STEPS,
    count_layer_steps,
    solve_batch,
    warm_mass_solver,
    warm_solvers,
)

MAX_PROFILE_VALUES = 2_000_000

_MENDS = {
    "explicit": "Use the method 'auto', fewer layers or a shorter time.",
    "auto": "Use fewer layers, or smooth the table of the critical concentration.",
}


def prepare(
    connection: sa.Connection, context: RequestContext, request: BatchRequest
) -> Prepared[BatchOrder]:
    sludge = resolve_sludge(connection, context, request, request.concentration_g_l)
    order = BatchOrder.of(request, sludge)
    _check_size(order)
    return Prepared(order, sludge.plant)


def simulate(order: BatchOrder, task: Task) -> BatchResult:
    column, times = order.column, order.times_h
    started = time.perf_counter()
    run = solve_batch(
        column, times, method=order.method, layers=order.layers, progress=task.progress
    )
    seconds = time.perf_counter() - started
    return BatchResult(
        times_min=order.times_min,
        blanket_height_m=run.blanket_heights.tolist(),
        profiles=Profiles(depth_m=run.depths.tolist(), concentration_g_l=run.profiles.tolist()),
        sludge=order.sludge,
        diagnostics=BatchDiagnostics(
            method=run.method,
            steps=run.steps,
            mass_error=run.mass_error,
            solver_seconds=seconds,
            error_estimate_m=run.error_estimate,
        ),
        warnings=[
            *order.sludge.warnings,
            *law_cautions(column.hindered),
            *_standstill(column),
            *thickening_cautions(run.profiles.max(), "add compression"),
            *run.warnings,
        ],
    )


BATCH = JobKind(
    "batch_simulation",
    BatchOrder,
    BatchResult,
    simulate,
    warm=warm_solvers,
    warm_first=warm_mass_solver,
    series=("times_min", "blanket_height_m"),
)
KINDS: list[AnyJobKind] = [BATCH]


def _check_size(order: BatchOrder) -> None:
    values = len(order.times_min) * order.layers
    if values > MAX_PROFILE_VALUES:
        raise Invalid.at(
            "/times_min",
            f"The profiles would hold {values:,} values, and the limit is "
            f"{MAX_PROFILE_VALUES:,}. Ask for fewer times or fewer layers.",
        )
    work = count_layer_steps(order.column, order.times_h[-1], order.method, order.layers)
    if work > MOST_LAYER_STEPS[order.method]:
        raise Invalid.at(
            "/layers",
            f"This simulation is too large to finish: it needs about {work:.1e} layer steps "
            f"(layers times time steps), and the limit for the method '{order.method}' is "
            f"{MOST_LAYER_STEPS[order.method]:.0e}. {_MENDS[order.method]}",
        )


def _standstill(column: Column) -> list[str]:
    """A flat curve is the model's answer, but seldom the one that was meant."""
    start = np.array([column.concentration])
    if column.hindered.velocity(start, column.concentration)[0] > 1e-6:
        return []
    return [
        f"The hindered law gives no velocity at {column.concentration:g} g/L, so the sludge does "
        "not settle. Check that the concentration is within the law's range."
    ]
