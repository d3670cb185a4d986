"""Choose a batch solver, and refine it until it agrees with itself."""

from typing import Literal, TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import BatchRun, Column, layer_depths, mass_error
from kynch.science.batch.explicit import PAPER_LAYERS, solve_explicit
from kynch.science.batch.mass import MassSolver
from kynch.science.errors import SolverError
from kynch.science.kernels import Progress, unobserved

Method: TypeAlias = Literal["auto", "explicit"]


def solve_batch(
    column: Column,
    times: Floats,
    *,
    method: Method = "auto",
    layers: int | None = None,
    progress: Progress = unobserved,
) -> BatchRun:
    """Settle `column` until each of `times`, in h and in order."""
    layers = layers or PAPER_LAYERS
    if method == "explicit" or not column.hindered.never_rises:
        return solve_explicit(column, times, layers=layers, progress=progress)
    solver = MassSolver(column)
    cells = max(12, layers // 16)
    coarse = solver.settle(times, cells, 0, 0.1 / cells)
    while cells < 768:
        cells *= 2
        fine = solver.settle(times, cells, layers, 0.1 / cells)
        error = float(np.max(np.abs(fine.blanket_heights - coarse.blanket_heights)))
        if error < 0.002 * column.height:
            return BatchRun(
                times,
                fine.blanket_heights,
                layer_depths(column.height, layers),
                fine.profiles,
                "mass",
                fine.steps,
                mass_error(column, fine.profiles),
                error,
            )
        coarse = fine
    raise SolverError("The blanket heights did not converge.")
