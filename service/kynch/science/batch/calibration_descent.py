"""Bounded least squares by Levenberg and Marquardt, for residuals that are dear to differentiate.

SciPy's own takes as long for each of its steps as the simulations in it do, and cannot be told
that a Jacobian is only approximate, or that the last one will serve again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats

_MOST_EVALUATIONS = 100
_DAMPINGS = np.geomspace(1e-14, 1e4, 181)[:, None]
"""As shares of the greatest curvature."""
_WELL_PREDICTED = 0.15
_HOPELESS = 2.0


class Descent(NamedTuple):
    """Where a descent ended. The `jacobian` is that of one of its last steps."""

    point: Floats
    residuals: Floats
    jacobian: Floats


def descend(
    residuals_at: Callable[[Floats], Floats],
    jacobian_at: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
    *,
    tolerance: float,
    rival: float = np.inf,
) -> Descent | None:
    """Step downhill until no more than a share `tolerance` of the sum of squares is left to gain.

    A descent also ends once it is plain that it will not come near the sum of squares `rival`.
    Returns None if it does not end.
    """
    point = np.clip(start, *bounds)
    residuals, jacobian, radius, fresh = residuals_at(point), jacobian_at(point), 1.0, True
    for _ in range(_MOST_EVALUATIONS):
        squares = float(residuals @ residuals)
        step, floor = _step(jacobian, residuals, point, bounds, radius)
        linear = residuals + jacobian @ step
        promised = squares - float(linear @ linear)
        if not promised > 0.1 * tolerance * squares:
            if fresh:
                return Descent(point, residuals, jacobian)
            jacobian, fresh = jacobian_at(point), True
            continue
        tried = residuals_at(point + step)
        gained, length = squares - float(tried @ tried), float(np.sqrt(step @ step))
        agreement = gained / promised
        if gained > 0.0:
            point, residuals = point + step, tried
        settled = promised < tolerance * squares or 0.25 * promised < gained < tolerance * squares
        hopeless = floor > _HOPELESS * rival and gained < 0.1 * squares
        if fresh and (settled or hopeless):
            return Descent(point, residuals, jacobian)
        if agreement > 0.75:
            radius = max(radius, 2.0 * length)
        elif fresh and not agreement > 0.25:
            radius = 0.25 * length
        if fresh and abs(agreement - 1.0) < _WELL_PREDICTED:
            # Broyden's update makes the Jacobian true along the step, and spares the next one.
            jacobian, fresh = jacobian + np.outer(tried - linear, step / length**2), False
        elif gained > 0.0 or not fresh:
            jacobian, fresh = jacobian_at(point), True
    return None


def _step(
    jacobian: Floats, residuals: Floats, point: Floats, bounds: tuple[Floats, Floats], radius: float
) -> tuple[Floats, float]:
    """The least damped step within `radius` and `bounds`, and the lowest sum of squares in sight.

    A parameter that would cross its bound stops there, and the others are solved for again.
    """
    lowest, highest = bounds[0] - point, bounds[1] - point
    step, free, floor = np.zeros(point.size), np.ones(point.size, dtype=bool), 0.0
    while free.any():
        columns, left = jacobian[:, free], residuals + jacobian[:, ~free] @ step[~free]
        curvatures, directions = np.linalg.eigh(columns.T @ columns)
        pulls = -(left @ columns) @ directions
        moves = pulls / (np.abs(curvatures) + _DAMPINGS * curvatures[-1] + 1e-300)
        too_long = np.count_nonzero(np.einsum("ij,ij->i", moves, moves) > radius**2)
        floor = floor or float(left @ left - pulls @ moves[0])
        step[free] = directions @ moves[min(too_long, len(moves) - 1)]
        crossing = (step < lowest) | (step > highest)
        if not crossing.any():
            break
        step, free = np.clip(step, lowest, highest), free & ~crossing
    return step, floor
