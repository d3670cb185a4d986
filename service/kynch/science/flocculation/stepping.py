"""Adaptive time steps for either pivot scheme.

Large flocs break in a fraction of a second while a distribution takes many minutes to settle, so
the balance is stiff, and the stiffness is breakage's. The W-method ROS34PW2 (Rang and Angermann,
2005) is of third order whatever matrix stands in for the Jacobian. Here that is breakage alone,
which is triangular and keeps volume: a step needs no factorisation and loses nothing.

A state is the class volumes in m³/m³ and then, for the moving pivot, the numbers per m³.
"""

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.flocculation.breakage import add_breakage, break_implicitly
from kynch.science.flocculation.collisions import Collisions
from kynch.science.flocculation.fixed_pivot import FixedPivots, aggregate
from kynch.science.flocculation.moving_pivot import MovingPivots, fill_rates
from kynch.science.kernels import kernel

_GAMMA = 0.435866521508459
_ALPHAS = np.array(
    [
        [0.0, 0.0, 0.0, 0.0],
        [0.87173304301691801, 0.0, 0.0, 0.0],
        [0.84457060015369423, -0.11299064236484185, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
)
_GAMMAS = np.array(
    [
        [_GAMMA, 0.0, 0.0, 0.0],
        [-0.87173304301691801, _GAMMA, 0.0, 0.0],
        [-0.90338057013044082, 0.054180672388095326, _GAMMA, 0.0],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, _GAMMA],
    ]
)
_WEIGHTS = np.array([0.24212380706095346, -1.2232505839045147, 1.5452602553351020, _GAMMA])
_EMBEDDED = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.21793326075422950])

# The form that needs no product with the matrix: Hairer and Wanner (1996), section IV.7.
_INVERSE = np.linalg.inv(_GAMMAS)
_STAGE, _CARRY = _ALPHAS @ _INVERSE, -_GAMMA * _INVERSE
_SOLUTION, _ERROR = _WEIGHTS @ _INVERSE, (_WEIGHTS - _EMBEDDED) @ _INVERSE

_MINOR_CLASS = 1e-3
"""A class with less than this share of both the volume and the number is held to less accuracy."""


@kernel
def _combine(
    scale: float, start: Floats, weights: Floats, stages: Floats, count: int, result: Floats
) -> None:
    """result = scale·start + Σ weights·stages, over the first `count` stages."""
    for k in range(start.size):
        result[k] = scale * start[k]
    for stage in range(count):
        weight = weights[stage]
        for k in range(start.size):
            result[k] += weight * stages[stage, k]


@kernel
def _relative_error(sizes: Floats, state: Floats, errors: Floats) -> float:
    """The root mean square of each class's error over its content.

    Numbers span twenty decades, so each is weighed as the volume of that many flocs of its class.
    """
    count = sizes.size
    volume, number, squares = 0.0, 0.0, 0.0
    for k in range(count):
        volume += state[k]
        number += state[k] / sizes[k]
    for k in range(count):
        error = errors[k] ** 2
        if state.size > count:
            error += (errors[count + k] * sizes[k]) ** 2
        squares += error / (state[k] + _MINOR_CLASS * min(volume, number * sizes[k])) ** 2
    return float(np.sqrt(squares / state.size))


@kernel
def _accept(trial: Floats, count: int, state: Floats) -> None:
    """Take the step. Undershoots, all within tolerance, are made good from the other classes."""
    total, positive = 0.0, 0.0
    for k in range(count):
        total += trial[k]
        positive += max(trial[k], 0.0)
    for k in range(state.size):
        state[k] = max(trial[k], 0.0) * (total / positive)


@kernel
def advance(
    fixed: FixedPivots,
    moving: MovingPivots,
    collisions: Collisions,
    breakage: float,
    state: Floats,
    seconds: float,
    step: float,
    tolerance: float,
    max_steps: int,
) -> tuple[float, float, int]:
    """Advance `state` by `seconds`, or as far as `max_steps` go, trying `step` first.

    Returns the seconds that are left, the step to try next and the steps tried.
    """
    sizes, roots, count = fixed.volumes, fixed.roots, fixed.volumes.size
    stages, trial, change = np.empty((4, state.size)), np.empty_like(state), np.empty_like(state)
    tried = 0
    while seconds > 0.0 and tried < max_steps:
        length = min(step, seconds)
        for index in range(4):
            stage, dose = stages[index], _GAMMA * length * breakage
            _combine(1.0, state, _STAGE[index], stages, index, trial)
            if state.size == count:
                aggregate(fixed, collisions, trial, change)
                add_breakage(fixed.halving, breakage, roots, trial, change)
                _combine(_GAMMA * length, change, _CARRY[index], stages, index, stage)
                break_implicitly(fixed.halving, dose, roots, stage)
            else:
                fill_rates(moving, collisions, breakage, trial, change)
                _combine(_GAMMA * length, change, _CARRY[index], stages, index, stage)
                break_implicitly(moving.volume_halving, dose, roots, stage[:count])
                break_implicitly(moving.number_halving, dose, roots, stage[count:])
        _combine(0.0, state, _ERROR, stages, 4, change)
        error = _relative_error(sizes, state, change) / tolerance
        tried += 1
        if error <= 1.0:
            _combine(1.0, state, _SOLUTION, stages, 4, trial)
            _accept(trial, count, state)
            seconds -= length
        if length == step or not error <= 1.0:
            growth = 0.85 / np.cbrt(error)
            step = length * (min(growth, 5.0) if growth > 0.2 else 0.2)
    return seconds, step, tried
