"""Both schemes as plain NumPy over every pair, under `solve_ivp`: a second method, and a baseline.

States are scaled to shares of the floc volume, which is what suits SciPy's tolerances best.
"""

import numpy as np
from scipy import integrate, sparse

from kynch.science.flocculation.moving_pivot import BAND, TRACE
from kynch.science.flocculation.sizes import sphere_volume


def between_pivots(volumes, pivots):
    """The matrix that turns one floc of each of `volumes` into volume at the pivots."""
    below = np.clip(np.searchsorted(pivots, volumes) - 1, 0, pivots.size - 2)
    number_above = (volumes - pivots[below]) / (pivots[below + 1] - pivots[below])
    above = np.clip(number_above * pivots[below + 1], 0.0, volumes)
    places = np.append(below, below + 1), np.tile(np.arange(volumes.size), 2)
    return sparse.csr_array(
        (np.append(volumes - above, above), places), (pivots.size, volumes.size)
    )


def fixed_rates(grid, fraction, merging, breakage):
    x, roots = grid.volumes, np.cbrt(grid.volumes)
    frequency = fraction * merging * np.add.outer(roots, roots) ** 3
    i, j = np.triu_indices(grid.count)
    births = between_pivots(x[i] + x[j], x) * (frequency[i, j] * np.where(i == j, 0.5, 1.0))
    births = births.tocsr()
    breaking = breakage * roots * (x / 2 >= x[0] * (1 - 1e-9))
    halves = between_pivots(x / 2, x).toarray() * (2 * breaking / x) - np.diag(breaking)

    def rates(_, shares):
        numbers = shares / x
        return births @ (numbers[i] * numbers[j]) - shares * (frequency @ numbers) + halves @ shares

    return rates


def moving_rates(grid, fraction, merging, breakage):
    count, centres, edges = grid.count, grid.volumes, sphere_volume(grid.edges)
    ends = np.append(edges[1:-1], 1e30) * grid.volume_ratio ** (BAND / 2)
    starts = ends / grid.volume_ratio**BAND
    i, j = np.triu_indices(count)
    weight = fraction * merging * np.where(i == j, 0.5, 1.0)
    breakable = breakage * (centres / 2 >= centres[0] * (1 - 1e-9))

    # The part of each class that, halved, lies in each other class, if its volume is even in log x.
    low = np.maximum.outer(2 * edges[:-1], edges[:-1])
    high = np.maximum(np.minimum.outer(2 * edges[1:], edges[1:]), low)
    volume_halves = np.log(high / low) / np.log(grid.volume_ratio)
    number_halves = 2 * (1 / low - 1 / high) / (1 / edges[:-1] - 1 / edges[1:])

    def share_above(home, volume):
        depth = np.clip((volume - starts[home]) / (ends[home] - starts[home]), 0.0, 1.0)
        return depth**2 * (3 - 2 * depth)

    def land(home, upper, amounts):
        above = np.bincount(home + 1, upper * amounts, count + 1)[:count]
        return np.bincount(home, (1 - upper) * amounts, count) + above

    def rates(_, state):
        shares, numbers = state[:count], state[count:] / centres
        x = (np.maximum(shares, 0) + TRACE) / (np.maximum(numbers, 0) + TRACE / centres)
        x = np.clip(x, edges[:-1], edges[1:])
        roots = np.cbrt(x)
        merged, span = x[i] + x[j], roots[i] + roots[j]
        home = np.searchsorted(ends, merged)
        already = share_above(np.arange(count), x)[j] * (home == j)
        upper = (share_above(home, merged) - already) / (1 - already)
        frequency = weight * span * span * span
        of_i, of_j = frequency * numbers[j], frequency * numbers[i]
        loss = np.bincount(i, of_i, count) + np.bincount(j, of_j, count) + breakable * roots
        volume = land(home, upper, of_i * shares[i] + of_j * shares[j]) - loss * shares
        volume += volume_halves @ (breakable * roots * shares)
        number = land(home, upper, of_i * numbers[i]) - loss * numbers
        number += number_halves @ (breakable * roots * numbers)
        return np.concatenate([volume, (number * centres)[:-1], volume[-1:]])

    return rates


def solve(vessel, kinetics, grid, times, method, solver="LSODA", tolerance=1e-8):
    """Volume shares at each of `times`, under the vessel's first shear rate."""
    if method == "fixed_pivot":
        build, start = fixed_rates, vessel.initial.on_fixed_pivots(grid)
    else:
        shares, numbers = vessel.initial.on_moving_pivots(grid)
        build, start = (
            moving_rates,
            np.concatenate([shares, (numbers * grid.volumes)[:-1], shares[-1:]]),
        )
    merging = 0.31 * kinetics.collision_efficiency * vessel.shear.rates[0]
    rates = build(grid, vessel.volume_fraction, merging, kinetics.breakage_coefficient)
    solution = integrate.solve_ivp(
        rates, (0, times[-1]), start, solver, times, rtol=tolerance, atol=tolerance * 1e-3
    )
    assert solution.success, solution.message
    return solution.y[: grid.count].T
