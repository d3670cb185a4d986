"""Choose a batch solver, and refine it until it agrees with itself."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import BatchRun, Column, Settling, layer_depths, mass_error
from kynch.science.batch.depth import DepthSolver, count_depth_steps
from kynch.science.batch.explicit import PAPER_LAYERS, count_explicit_steps, solve_explicit
from kynch.science.batch.mass import MassSolver
from kynch.science.compression import Compression, ConstantCritical
from kynch.science.errors import SolverError
from kynch.science.hindered import HinderedLaw, vesilind
from kynch.science.kernels import Progress, allocation_free, unobserved

Method: TypeAlias = Literal["auto", "explicit"]

MOST_LAYER_STEPS: dict[Method, float] = {"auto": 4e8, "explicit": 2e10}
"""The most work in one run. A layer's implicit step costs some fifteen explicit ones."""

FEWEST_CELLS, MOST_CELLS = 24, 768
FEWEST_DEPTH_CELLS = 400
# The share of the tolerance that two resolutions may differ by. In mass coordinates the error is
# about a third of that difference, and in depth, where it falls more slowly, up to 1.5 times it.
MASS_AGREEMENT, DEPTH_AGREEMENT = 0.75, 0.5
_PROBE_EXPONENTS = np.linspace(1.0, 0.0, 24, endpoint=False)

_SOON = np.array([0.01])
_SMALL_COLUMN = Column(
    1.0,
    3.0,
    HinderedLaw(vesilind, {"v0": 8.0, "n": 0.4}),
    Compression(5.0, 4.0, 1050.0, ConstantCritical(6.0)),
)


class _Verdict(NamedTuple):
    settling: Settling
    difference: float
    converged: bool


def tolerance_of(column: Column) -> float:
    """How close, in m, the method `auto` brings each blanket height to the model's own."""
    return max(0.002 * column.height, 0.001)


def solve_batch(
    column: Column,
    times: Floats,
    *,
    method: Method = "auto",
    layers: int | None = None,
    progress: Progress = unobserved,
) -> BatchRun:
    """Settle `column` until each of `times`, in h and in order, with profiles on `layers`.

    `auto` works in mass coordinates where they serve and in depth elsewhere, on grids that start
    finer with more `layers`. A run that misses `tolerance_of(column)` carries a warning.
    """
    layers = layers or PAPER_LAYERS
    if method == "explicit":
        return solve_explicit(column, times, layers=layers, progress=progress)
    probes, tolerance = _probe_times(times), tolerance_of(column)
    with contextlib.suppress(SolverError):
        runs = _runs_in_mass(column, times, probes, layers, progress)
        verdict = _refine(runs, MASS_AGREEMENT * tolerance)
        if verdict.converged:
            return _report(column, times, "mass", verdict)
    runs = _runs_in_depth(column, times, probes, layers, progress)
    return _report(column, times, "depth", _refine(runs, DEPTH_AGREEMENT * tolerance))


def count_layer_steps(column: Column, end: float, method: Method, layers: int | None) -> float:
    """The work that reaching `end` h may need before any refinement, for `MOST_LAYER_STEPS`."""
    layers = layers or PAPER_LAYERS
    if method == "explicit":
        return layers * count_explicit_steps(column, end, layers)
    cells = _first_depth_cells(layers)
    return cells * count_depth_steps(column, end, cells)


def warm_mass_solver() -> None:
    """Compile the kernels that nearly every simulation and calibration needs, or load them."""
    solve_batch(_SMALL_COLUMN, _SOON)


def warm_solvers() -> None:
    """Compile every batch kernel, or load it from the cache."""
    warm_mass_solver()
    solve_explicit(_SMALL_COLUMN, _SOON, layers=10)
    DepthSolver(_SMALL_COLUMN, _SOON, _SOON).settle(10)


def _probe_times(times: Floats) -> Floats:
    """Times along the whole curve, since two wrong curves can cross at the few that were asked."""
    last = float(times.item(-1))
    if last == 0.0:
        return times
    first = times.item(0) or times.item(times.searchsorted(0.0, side="right"))
    return last * (0.25 * first / last) ** _PROBE_EXPONENTS


def _runs_in_mass(
    column: Column, times: Floats, probes: Floats, layers: int, progress: Progress
) -> Iterator[Settling]:
    solver, cells = MassSolver(column, times, probes), max(FEWEST_CELLS, layers // 10)
    if solver.course.cornered:  # Two coarse runs can miss a sudden change of Cc alike.
        cells = max(cells, 2 * FEWEST_CELLS)
    yield solver.settle(cells // 2)
    while cells <= MOST_CELLS:
        progress(0.0)
        yield solver.settle(cells, layers)
        cells *= 2


def _runs_in_depth(
    column: Column, times: Floats, probes: Floats, layers: int, progress: Progress
) -> Iterator[Settling]:
    """The number of runs is not known ahead, so each takes most of the progress that is left."""
    solver, cells = DepthSolver(column, times, probes), _first_depth_cells(layers)
    yield solver.settle(cells // 2, 0, _part(progress, 0.0, 0.2))
    done = 0.2
    while True:
        reached = 1.0 - 0.25 * (1.0 - done)
        yield solver.settle(cells, layers, _part(progress, done, reached))
        cells, done = 2 * cells, reached
        steps = max(count_depth_steps(column, float(times[-1]), cells), cells)
        if cells * steps > MOST_LAYER_STEPS["auto"] / 4:
            return


def _first_depth_cells(layers: int) -> int:
    """A multiple of `layers`, so that no cell straddles two layers of the profile."""
    return layers * math.ceil(FEWEST_DEPTH_CELLS / layers)


def _part(progress: Progress, start: float, stop: float) -> Progress:
    return lambda share: progress(start + share * (stop - start))


def _refine(runs: Iterable[Settling], limit: float) -> _Verdict:
    """Take ever finer `runs` until two agree along the curve, or three at the times asked for."""
    remaining = iter(runs)
    coarse, difference = next(remaining), math.inf
    for fine in remaining:
        earlier, difference = difference, _distance(fine.blanket_heights, coarse.blanket_heights)
        if difference <= limit and (
            earlier <= limit or _distance(fine.probe_heights, coarse.probe_heights) <= limit
        ):
            return _Verdict(fine, difference, converged=True)
        coarse = fine
    return _Verdict(coarse, difference, converged=False)


@allocation_free
def _distance(heights: Floats, others: Floats) -> float:
    """A kernel, since NumPy takes as long for a few values as the solver does for several steps."""
    largest = 0.0
    for row in range(heights.size):
        gap = abs(heights[row] - others[row])
        largest = max(largest, gap) if np.isfinite(gap) else np.inf
    return largest


def _report(column: Column, times: Floats, method: str, verdict: _Verdict) -> BatchRun:
    heights, profiles, steps, _ = verdict.settling
    lost = mass_error(column, profiles)
    if not (lost < 1e-8 and math.isfinite(verdict.difference)):
        raise SolverError(
            "The solver lost track of the solids, so there is no curve to trust. Check the "
            "parameters and their units, or use the method 'explicit'."
        )
    warnings: tuple[str, ...] = ()
    if not verdict.converged:
        warnings = (
            f"The blanket heights are not confirmed to {1000 * tolerance_of(column):.1f} mm: the "
            f"two finest grids differ by up to {1000 * verdict.difference:.1f} mm at these times, "
            "and not all of the curve has converged. The profiles show whether the blanket is "
            "too diffuse to have a sharp height.",
        )
    depths = layer_depths(column.height, profiles.shape[1])
    return BatchRun(
        times, heights, depths, profiles, method, steps, lost, verdict.difference, warnings
    )
