"""The scheme of De Clercq et al. (2008): Engquist–Osher flux and explicit steps on equal layers."""

import math

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import BatchRun, Column, blanket_heights, layer_depths, mass_error
from kynch.science.errors import SolverError
from kynch.science.flux_table import (
    NODES,
    FluxTable,
    read,
    settleable,
    tabulate_flux,
    tabulate_load,
    velocity_at,
)
from kynch.science.kernels import Progress, kernel, unobserved

PAPER_LAYERS = 200
COURANT_NUMBER = 0.98
LAYER_STEPS_PER_CALL = 1_000_000


def solve_explicit(
    column: Column, times: Floats, *, layers: int = PAPER_LAYERS, progress: Progress = unobserved
) -> BatchRun:
    """Settle `column` until each of `times`, in h and in order. The error is of first order."""
    scheme = _Scheme(column, layers)
    state = np.full(layers, float(column.concentration))
    profiles = np.empty((times.size, layers))
    now, steps = 0.0, 0
    for row, target in enumerate(times):
        while now < target:
            now, taken = scheme.advance(state, now, target)
            steps += taken
            progress(now / times[-1])
        profiles[row] = state
    if not np.all(profiles >= 0.0):
        raise SolverError("The explicit scheme became unstable. Use the method 'auto'.")
    return BatchRun(
        times=times,
        blanket_heights=blanket_heights(column, profiles),
        depths=layer_depths(column.height, layers),
        profiles=profiles,
        method="explicit",
        steps=steps,
        mass_error=mass_error(column, profiles),
    )


def count_explicit_steps(column: Column, duration: float, layers: int) -> float:
    """About how many steps `solve_explicit` takes to cover `duration` h."""
    critical = column.critical(np.linspace(0.0, duration, 1001))
    return duration * float(np.mean(_Scheme(column, layers).steps_per_hour(critical)))


class _Scheme:
    def __init__(self, column: Column, layers: int) -> None:
        self.column = column
        self.thickness = column.height / layers
        self.steps_per_call = max(1, LAYER_STEPS_PER_CALL // layers)
        self.table = tabulate_flux(column.hindered, column.concentration)
        self.load = tabulate_load(column.compression)
        velocity = column.hindered.velocity(NODES, column.concentration)
        self.fastest_beyond = np.maximum.accumulate(velocity[::-1])[::-1]

    def steps_per_hour(self, critical: Floats) -> Floats:
        """The stability condition, Eq. 7. The stress is steepest at Cc."""
        diffusivity = np.interp(critical, NODES, self.fastest_beyond) * self.load[0, 1]
        rate = self.table.steepest / self.thickness + 2.0 * diffusivity / self.thickness**2
        steps: Floats = rate / COURANT_NUMBER
        return steps

    def advance(self, state: Floats, now: float, target: float) -> tuple[float, int]:
        """Take one kernel call's worth of steps. Returns the new time and their number."""
        critical = self.column.critical(np.array([now]))
        rate = -1.0
        # A falling Cc asks for shorter steps than the first one did.
        while (needed := float(self.steps_per_hour(critical.min(keepdims=True))[0])) > rate:
            rate = needed
            steps = max(1, math.ceil((target - now) * rate))
            end = target
            if steps > self.steps_per_call:
                steps, end = self.steps_per_call, now + self.steps_per_call / rate
            step = (end - now) / steps
            critical = self.column.critical(now + step * np.arange(steps))
        _take_steps(state, self.table, self.load, critical, step, self.thickness)
        return end, steps


@kernel
def _take_steps(
    state: Floats, table: FluxTable, load: Floats, criticals: Floats, step: float, thickness: float
) -> None:
    """One step for each of `criticals`, in a single pass that reads each layer's laws once."""
    ratio, half_per_thickness = step / thickness, 0.5 / thickness
    for critical in criticals:
        critical_velocity = velocity_at(table, critical)
        inflow = rising_above = load_above = velocity_above = 0.0
        for layer in range(state.size):
            value = settleable(table, state[layer])
            carried, velocity = 0.0, critical_velocity
            if state[layer] > critical:
                carried, velocity = read(load, state[layer] - critical), read(table.velocity, value)
            if layer > 0:
                support = (velocity + velocity_above) * (carried - load_above) * half_per_thickness
                outflow = rising_above + read(table.falling, value) - support
                state[layer - 1] += ratio * (inflow - outflow)
                inflow = outflow
            rising_above, load_above, velocity_above = read(table.rising, value), carried, velocity
        state[-1] += ratio * inflow
