"""Flocculation's speed, memory and accuracy, on the computed case of a lognormal start."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from kynch.modelling.simulations.flocculation.tasks import FLOCCULATION
from kynch.platform.jobs.kinds import Task
from kynch.science.flocculation.calibration import calibrate
from kynch.science.flocculation.experiments import VARIABLES, Comparison, grid_for
from kynch.science.flocculation.objective import Objective
from kynch.science.flocculation.simulation import simulate
from kynch.science.kernels import unobserved
from tests.modelling.simulations.test_flocculation import CASE
from tests.science.flocculation import vectorised
from tests.science.flocculation.cases import (
    FINE_D43_UM,
    KINETICS,
    MASTERSIZER_EDGES,
    TIMES,
    VESSEL,
    computed_experiment,
    grid_of,
    with_noise,
)

METHODS = ("moving_pivot", "fixed_pivot")
EVERY_MINUTE = np.arange(0.0, 1921.0, 60.0)


def timed(function, seconds=0.1):
    """The result, and the least CPU time of as many calls as fit in `seconds`."""
    times = []
    while sum(times) < seconds:
        started = time.thread_time()
        result = function()
        times.append(time.thread_time() - started)
    return result, min(times)


def scipy_seconds(grid, method, solver, exact, allowed):
    """The time at the loosest tolerance that is as accurate as `allowed`.

    If none is, the two codes disagree, and no ratio of their times would mean anything.
    """
    for tolerance in 10.0 ** -np.arange(3.0, 8.0, 0.5):
        solve = partial(vectorised.solve, VESSEL, KINETICS, grid, TIMES, method, solver, tolerance)
        shares, seconds = timed(solve, 0.05)
        if np.abs(shares - exact).sum(axis=1).max() <= allowed:
            return seconds
    pytest.fail(f"At no tolerance does {solver} come within {allowed:.1e} of Kynch's solution.")


@pytest.mark.parametrize(
    ("method", "ratio", "target_for_best"),
    [("moving_pivot", 2, 20), ("fixed_pivot", 2 ** (1 / 8), 20), ("fixed_pivot", 2, None)],
)
def test_speed_against_numpy_under_solve_ivp(figure, method, ratio, target_for_best):
    grid = grid_of(ratio)
    solve = partial(simulate, VESSEL, KINETICS, grid, TIMES, method)
    exact = solve(tolerance=1e-7).shares
    run, ours = timed(solve)
    error = np.abs(run.shares - exact).sum(axis=1).max()
    theirs = {
        name: scipy_seconds(grid, method, name, exact, error) for name in ("RK45", "LSODA", "BDF")
    }
    name = f"Flocculation, {method} on {grid.count} classes"
    figure(f"{name}, time", 1e3 * ours, "ms")
    figure(
        f"{name}, against solve_ivp's default", theirs["RK45"] / ours, "times faster", at_least=20
    )
    best = min(theirs, key=theirs.get)
    figure(
        f"{name}, against the best of three ({best})",
        theirs[best] / ours,
        "times faster",
        at_least=target_for_best,
    )


@pytest.mark.parametrize("method", METHODS)
def test_cost_against_the_number_of_classes(figure, method):
    grids = [grid_of(2 ** (1 / parts)) for parts in (1, 2, 4, 8, 16)]
    runs = [partial(simulate, VESSEL, KINETICS, grid, TIMES, method) for grid in grids]
    runs[0]()
    seconds = [timed(run, seconds=1.0)[1] for run in runs]
    counts = [grid.count for grid in grids]
    slope = np.polyfit(np.log(counts), np.log(seconds), 1)[0]
    figure(
        f"Flocculation, {method}, power of the classes from {counts[0]} to {counts[-1]}",
        slope,
        at_most=2,
    )


def print_peak_above_idle():
    def mebibytes(field):
        return int(Path("/proc/self/status").read_text().split(field)[1].split()[0]) / 1024

    def as_stored(request):
        task = Task("benchmark", None, None, unobserved)
        FLOCCULATION.run(FLOCCULATION.input.model_validate(request), task).model_dump_json()

    as_stored(CASE)
    idle = mebibytes("VmRSS:")
    grid = {"smallest_um": 1, "largest_um": 2000, "volume_ratio": 2 ** (1 / 8)}
    for method in METHODS:
        as_stored(CASE | {"grid": grid, "method": method, "times_s": list(range(1880))})
    print(mebibytes("VmHWM:") - idle)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_of_the_largest_result(figure):
    simulate(VESSEL, KINETICS, grid_of(2), TIMES)
    program = "from tests.benchmarks.bench_flocculation import *; print_peak_above_idle()"
    peak = subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parents[2])
    figure(
        "Flocculation, 265 classes at 1,880 times as JSON, above idle",
        float(peak),
        "MB",
        at_most=200,
    )


@pytest.mark.parametrize(
    ("method", "ratio", "target"),
    [
        ("moving_pivot", 2 ** (1 / 8), 1),
        ("fixed_pivot", 2 ** (1 / 8), 1),
        ("moving_pivot", 2, 5),
        ("fixed_pivot", 2, None),
    ],
)
def test_the_computed_case(figure, method, ratio, target):
    run = simulate(VESSEL, KINETICS, grid_of(ratio), TIMES, method)
    error = 100 * np.abs(run.d43 * 1e6 / FINE_D43_UM - 1).max()
    figure(f"Flocculation, {method} at ratio {ratio:.3g}, worst D[4,3]", error, "%", at_most=target)


def misses(experiment, method, ratio=None):
    """The percentage by which each variable's fit misses α and A."""
    comparison = Comparison(experiment, grid_for([experiment], ratio))
    fits = calibrate(Objective([comparison], KINETICS, method), VARIABLES)
    found = [list(fits[variable].estimate.parameters.values()) for variable in VARIABLES]
    return 100 * (np.array(found) / KINETICS[:2] - 1)


@pytest.fixture(scope="module")
def fine_data():
    return computed_experiment(EVERY_MINUTE, 2 ** (1 / 16), MASTERSIZER_EDGES)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ratio", [2, None])
def test_bias_of_each_scheme_on_data_from_a_fine_grid(figure, fine_data, method, ratio):
    name = f"Flocculation fit, {method} at {'ratio 2' if ratio else 'the default ratio'}"
    for symbol, biases in zip("αA", misses(fine_data, method, ratio).T, strict=True):
        worst = np.abs(biases).argmax()
        figure(f"{name}, largest bias in {symbol} (on {VARIABLES[worst]})", biases[worst], "%")


def test_recovery_from_two_percent_of_noise(figure, fine_data):
    worst = np.abs([misses(with_noise(fine_data, seed), "moving_pivot") for seed in range(4)])
    for variable, miss in zip(VARIABLES, worst.max(axis=(0, 2)), strict=True):
        figure(f"Flocculation fit on {variable} with 2 % noise, worst of 4", miss, "%", at_most=5)
