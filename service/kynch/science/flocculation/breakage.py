"""A floc of volume x breaks into two halves at the rate A·x^⅓. Nopens et al. (2005), Eq. 7.

A floc whose halves would be smaller than the grid's first class does not break (ours), so no
volume leaves the bottom of the grid.
"""

import math
from typing import NamedTuple

from kynch.science.arrays import Floats
from kynch.science.kernels import kernel


class Halving(NamedTuple):
    """What a broken unit of class k becomes: `lower` in class k − `drop`, `upper` in the next."""

    drop: int
    lower: float
    upper: float


def halving_drop(volume_ratio: float) -> tuple[int, float]:
    """The whole classes that a half falls through at most, and the part of one that it is short."""
    classes = math.log(2.0) / math.log(volume_ratio)
    drop = math.ceil(classes - 1e-9)
    return drop, max(drop - classes, 0.0)


@kernel
def add_breakage(
    halving: Halving, coefficient: float, roots: Floats, amounts: Floats, change: Floats
) -> None:
    """Add the rate at which breakage changes the volumes or the numbers in `amounts`."""
    drop, lower, upper = halving
    for k in range(drop, amounts.size):
        broken = coefficient * roots[k] * amounts[k]
        change[k] -= broken
        change[k - drop] += lower * broken
        change[k - drop + 1] += upper * broken


@kernel
def break_implicitly(halving: Halving, dose: float, roots: Floats, amounts: Floats) -> None:
    """One backward Euler step of breakage alone, in place. `dose` is A times the step.

    Halves only move down, so one pass from the top solves the system.
    """
    drop, lower, upper = halving
    staying = upper if drop == 1 else 0.0
    for k in range(amounts.size - 1, drop - 1, -1):
        exposure = dose * roots[k]
        remaining = amounts[k] * (1.0 / (1.0 + exposure * (1.0 - staying)))
        amounts[k - drop] += lower * exposure * remaining
        amounts[k - drop + 1] += upper * exposure * remaining
        amounts[k] = remaining
