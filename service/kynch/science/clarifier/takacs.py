"""The layer model of Takács et al. (1991), as the IWA benchmarks use it."""

import math

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.faces import TRACE, hindrance_at
from kynch.science.clarifier.layers import Layers, Loading, feed_flux
from kynch.science.kernels import inlined, kernel

COURANT = 0.4
"""Far inside the stable range: the aim is the layer model itself, with no error of the step."""

# Shu and Osher's third-order Runge–Kutta method, which keeps concentrations positive: how much of
# the step's start each stage mixes back in, and its weight in the whole step.
_STAGES = ((0.0, 1 / 6), (3 / 4, 1 / 6), (1 / 3, 2 / 3))


@inlined
def layer_fluxes(layers: Layers, loading: Loading, solids: Floats, flux: Floats) -> None:
    """Fill `flux` with the flux of `solids` through each face."""
    nonsettleable = layers.nonsettleable_fraction * loading.concentration
    settling_above = 0.0
    for face in range(solids.size):
        below = solids[face]
        settling_below = below * hindrance_at(layers.hindrance, below, nonsettleable)
        settling = min(settling_above, settling_below)
        if face > layers.feed_layer:
            flux[face] = settling + loading.draw * solids[face - 1]
        else:
            free = below <= layers.threshold
            flux[face] = (settling_above if free else settling) - loading.rise * below
        settling_above = settling_below
    flux[solids.size] = loading.draw * solids[solids.size - 1]


@kernel
def advance_layers(
    layers: Layers, loading: Loading, solids: Floats, hours: float, most: int, ledger: Floats
) -> tuple[float, int]:
    """Advance by `hours`, in `most` steps at most. Returns the hours left and the steps taken.

    What leaves over the weir and through the floor, in kg/m², is added to `ledger`.
    """
    speed = layers.fastest + loading.rise + loading.draw
    needed = max(1, math.ceil(hours * speed / (COURANT * layers.thickness)))
    step, steps = hours / needed, min(needed, most)
    ratio = step / layers.thickness
    before, flux = np.empty(solids.size), np.empty(solids.size + 1)
    for _ in range(steps):
        for j in range(solids.size):
            before[j] = solids[j] if solids[j] > TRACE else 0.0
            solids[j] = before[j]
        for kept, weight in _STAGES:
            layer_fluxes(layers, loading, solids, flux)
            solids[layers.feed_layer] += ratio * feed_flux(loading)
            for j in range(solids.size):
                stage = solids[j] + ratio * (flux[j] - flux[j + 1])
                solids[j] = stage + kept * (before[j] - stage)
            ledger[0] -= weight * step * flux[0]
            ledger[1] += weight * step * flux[solids.size]
    return (needed - steps) * step, steps
