"""Error against time for the batch solvers, over the twelve reference cases.

Times are the processor's, as geometric means over the cases. An error is the worst of all their
blanket heights, against references that are themselves good to about 0.5 mm.
"""

import time
from dataclasses import replace
from functools import cache
from statistics import geometric_mean, median

import numpy as np
import pytest

from kynch.science.batch.depth import DepthSolver
from kynch.science.batch.explicit import solve_explicit
from kynch.science.batch.mass import MassSolver
from kynch.science.batch.solve import solve_batch, warm_solvers
from kynch.science.hindered import HinderedLaw, renko, takacs
from tests.science.batch.reference_cases import CASES

SOLVERS = {
    "auto": lambda case, _: solve_batch(case.column, case.times),
    "explicit": lambda case, size: solve_explicit(case.column, case.times, layers=size),
    "mass": lambda case, size: MassSolver(case.column, case.times).settle(size, 200),
    "depth": lambda case, size: DepthSolver(case.column, case.times, case.times).settle(size, 200),
}
TAILED_LAWS = {
    "Takács's law": HinderedLaw(
        takacs, {"v0": 19.75, "max_velocity": 10.4, "rh": 0.576, "rp": 2.86}, 0.00228
    ),
    "Renko's law at SSVI 80": HinderedLaw(renko, {"c": 0.69, "beta": 0.71, "ssvi": 80.0}),
    "Renko's law at SSVI 100": HinderedLaw(renko, {"c": 0.69, "beta": 0.71, "ssvi": 100.0}),
    "Renko's law at SSVI 135": HinderedLaw(renko, {"c": 0.69, "beta": 0.71, "ssvi": 135.0}),
}


@pytest.fixture(scope="module", autouse=True)
def compiled():
    warm_solvers()


def timed(solver, *arguments):
    """A run, and its median time over as many repeats as fit in 30 ms."""
    seconds = []
    while sum(seconds) < 0.03:
        started = time.thread_time()
        run = solver(*arguments)
        seconds.append(time.thread_time() - started)
    return run, median(seconds)


@cache
def measure(name, size=None):
    """Each case's error in mm, and the mean time in ms."""
    runs, seconds = zip(*(timed(SOLVERS[name], case, size) for case in CASES), strict=True)
    errors = np.array([case.error(run) for case, run in zip(CASES, runs, strict=True)])
    return 1000 * errors, 1000 * geometric_mean(seconds)


def speed_up(name, size=None):
    """Case by case, so that a busy spell of the machine slows both alike."""
    return geometric_mean(
        timed(SOLVERS["explicit"], case, 200)[1] / timed(SOLVERS[name], case, size)[1]
        for case in CASES
    )


def test_auto_against_the_papers_scheme(figure):
    errors, milliseconds = measure("auto")
    figure("Batch, auto: worst error", errors.max(), "mm", at_most=2.0)
    figure("Batch, auto: time with its error check and profiles", milliseconds, "ms")
    figure("Batch, auto against explicit at 200 layers", speed_up("auto"), "times", at_least=1000)
    figure("Batch, the same without the error check", speed_up("mass", 24), "times")


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("explicit", (50, 100, 200, 400)), ("mass", (6, 12, 24, 48)), ("depth", (100, 200, 400))],
)
def test_error_against_time(figure, name, sizes):
    for size in sizes:
        errors, milliseconds = measure(name, size)
        figure(f"Batch, {name} on {size} cells, in {milliseconds:.3g} ms", errors.max(), "mm")


def test_the_papers_scheme_is_closer_at_400_layers_in_every_case(figure):
    ratios = measure("explicit", 400)[0] / measure("explicit", 200)[0]
    figure("Batch, explicit: worst ratio of errors, 400 to 200 layers", ratios.max(), at_most=1.0)


@pytest.mark.parametrize("name", TAILED_LAWS)
def test_auto_with_a_law_that_leaves_a_tail(figure, name):
    """The converged run comes from the solver in depth.

    At SSVI 135 the sludge stops short of Cc. With no compression to limit its steps the explicit
    scheme is itself quick, so that ratio has no target.
    """
    errors, seconds, speed_ups = [], [], []
    for case in CASES:
        column = replace(case.column, hindered=TAILED_LAWS[name])
        run, taken = timed(solve_batch, column, case.times)
        converged = DepthSolver(column, case.times, case.times[:0]).settle(1200)
        errors.append(np.abs(run.blanket_heights - converged.blanket_heights).max())
        seconds.append(taken)
        speed_ups.append(timed(solve_explicit, column, case.times)[1] / taken)
    milliseconds, target = 1000 * geometric_mean(seconds), None if "135" in name else 100
    title = f"Batch, auto with {name}"
    figure(f"{title}: worst error", 1000 * max(errors), "mm", at_most=2.0)
    figure(f"{title}: time", milliseconds, "ms")
    figure(f"{title}, against explicit on it", geometric_mean(speed_ups), "times", at_least=target)
    yardstick = measure("explicit", 200)[1]
    figure(f"{title}, against explicit on Cole's", yardstick / milliseconds, "times", at_least=100)
