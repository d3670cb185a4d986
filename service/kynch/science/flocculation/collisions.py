"""How often two flocs meet and merge.

A floc's `root` is the cube root of its volume. The rate is a cubic in the two roots, so the many
collisions between flocs of very different size can be summed in one pass over the classes.
"""

from typing import NamedTuple

from kynch.science.arrays import Floats, Integers
from kynch.science.kernels import inlined, kernel


class Collisions(NamedTuple):
    """Volumes x and y merge at constant + additive·(x + y) + mixed·(x^⅔·y^⅓ + x^⅓·y^⅔) m³/s."""

    constant: float
    additive: float
    mixed: float


@inlined
def in_shear(efficiency: float, shear: float) -> Collisions:
    """α·0.31·G·(x^⅓ + y^⅓)³, Nopens et al. (2005), Eqs. 3 and 4."""
    rate = efficiency * 0.31 * shear
    return Collisions(0.0, rate, 3.0 * rate)


@inlined
def merging_rate(collisions: Collisions, root: float, other: float) -> float:
    constant, additive, mixed = collisions
    return constant + additive * (root**3 + other**3) + mixed * root * other * (root + other)


@inlined
def _summed_rate(
    collisions: Collisions, root: float, moments: tuple[float, float, float, float]
) -> float:
    """Σ weight·`merging_rate` over partners, from their moments Σ weight·rootᵖ, p = 0…3."""
    constant, additive, mixed = collisions
    zeroth, first, second, third = moments
    return (
        constant * zeroth
        + additive * (root**3 * zeroth + third)
        + mixed * root * (root * first + second)
    )


@inlined
def _with(
    moments: tuple[float, float, float, float], weight: float, root: float
) -> tuple[float, float, float, float]:
    zeroth, first, second, third = moments
    return (
        zeroth + weight,
        first + weight * root,
        second + weight * root**2,
        third + weight * root**3,
    )


@kernel
def sweep(
    collisions: Collisions,
    roots: Floats,
    numbers: Floats,
    volumes: Floats,
    reach: Integers,
    uptake: Floats,
    capture: Floats,
) -> None:
    """Sum the collisions of each class k with the classes below `reach[k]`, which never falls.

    Fills `uptake` with the volume that a class gains from them each second, and `capture` with the
    rate at which a floc is lost to them.
    """
    moments, small = (0.0, 0.0, 0.0, 0.0), 0
    for large in range(roots.size):
        while small < reach[large]:
            moments = _with(moments, volumes[small], roots[small])
            small += 1
        uptake[large] = numbers[large] * _summed_rate(collisions, roots[large], moments)
    moments, large = (0.0, 0.0, 0.0, 0.0), roots.size - 1
    for small in range(roots.size - 1, -1, -1):
        while large >= 0 and reach[large] > small:
            moments = _with(moments, numbers[large], roots[large])
            large -= 1
        capture[small] = _summed_rate(collisions, roots[small], moments)
