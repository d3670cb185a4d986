import time

import numpy as np

from kynch.errors import Invalid
from kynch.measurements.size_distributions.schemas import MAX_VALUES
from kynch.modelling.simulations.flocculation.schemas import (
    Distributions,
    FlocculationRequest,
    FlocculationResult,
)
from kynch.modelling.simulations.schemas import Diagnostics
from kynch.modelling.sludge.flocs import Grid, grid_warnings, refuse_excess
from kynch.platform.jobs.kinds import AnyJobKind, JobKind, Task
from kynch.science.flocculation.flocs import Kinetics
from kynch.science.flocculation.simulation import (
    FlocculationRun,
    Vessel,
    simulate,
    work,
)
from kynch.science.flocculation.sizes import MICROMETRE, SizeGrid, smallest_floc
from kynch.science.flocculation.warm_up import warm_up

_LARGEST_FLOC = 5e-3


def _set_up(request: FlocculationRequest) -> tuple[Vessel, Kinetics, SizeGrid]:
    initial = request.initial.distribution()
    vessel = Vessel(initial, request.volume_fraction(request.densities()), request.shear())
    kinetics = request.kinetics(request.collision_efficiency, request.breakage_coefficient)
    largest = max(_LARGEST_FLOC, 2.0 * initial.percentile(99.9))
    return (
        vessel,
        kinetics,
        request.grid.resolve(SizeGrid.spanning(smallest_floc(initial), largest)),
    )


def check_size(request: FlocculationRequest) -> None:
    """Refuse a simulation whose grid is unusable, or that is too large to finish or to return."""
    vessel, kinetics, grid = _set_up(request)
    times = np.array(request.times_s)
    if times.size * grid.count > MAX_VALUES:
        raise Invalid.at(
            "/times_s",
            f"{times.size:,} times of {grid.count:,} classes is past the limit of {MAX_VALUES:,} "
            "values. Ask for fewer times.",
        )
    mend = "Shorten the run, or raise grid.volume_ratio."
    refuse_excess(work(vessel, kinetics, grid, times, request.method), mend)


def _run(request: FlocculationRequest, task: Task) -> FlocculationResult:
    vessel, kinetics, grid = _set_up(request)
    times, started = np.array(request.times_s), time.perf_counter()
    run = simulate(vessel, kinetics, grid, times, request.method, progress=task.progress)
    seconds = time.perf_counter() - started
    d10, d50, d90 = ((run.percentile(percent) / MICROMETRE).tolist() for percent in (10, 50, 90))
    return FlocculationResult(
        times_s=request.times_s,
        shear_rate_per_s=vessel.shear.at(times).tolist(),
        d43_um=(run.d43 / MICROMETRE).tolist(),
        d10_um=d10,
        d50_um=d50,
        d90_um=d90,
        total_number_per_m3=run.numbers.sum(axis=1).tolist(),
        floc_volume_fraction=run.volumes.sum(axis=1).tolist(),
        distributions=_distributions(run),
        grid=Grid.of(grid),
        warnings=grid_warnings(grid, [vessel.initial], run.peak_last_share),
        diagnostics=Diagnostics(
            method=request.method,
            steps=run.steps,
            mass_error=run.volume_error,
            solver_seconds=seconds,
        ),
    )


def _distributions(run: FlocculationRun) -> Distributions:
    return Distributions(
        edges_um=(run.grid.edges / MICROMETRE).tolist(),
        diameter_um=(run.pivots / MICROMETRE).tolist(),
        volume_percent=(100.0 * run.shares).tolist(),
        number_per_m3=run.numbers.tolist(),
        oversize_number_per_m3=run.oversize_numbers.tolist(),
    )


FLOCCULATION = JobKind(
    "flocculation_simulation",
    FlocculationRequest,
    FlocculationResult,
    _run,
    warm=warm_up,
    series=(
        "times_s",
        "shear_rate_per_s",
        "d43_um",
        "d10_um",
        "d50_um",
        "d90_um",
        "total_number_per_m3",
        "floc_volume_fraction",
    ),
)

KINDS: list[AnyJobKind] = [FLOCCULATION]
