"""Batch settling on equal layers in depth, for every law and any course of Cc."""

from collections.abc import Iterator

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.batch.column import Column, Settling, blanket_heights
from kynch.science.batch.course import chart_course
from kynch.science.batch.depth_step import WORK_ROWS, Layers, lay_layers, take_step
from kynch.science.errors import SolverError
from kynch.science.kernels import Progress, kernel, unobserved

LAYER_STEPS_PER_CALL = 200_000
MOST_HALVINGS = 12
PACE = 0.8
"""The most layers that a front crosses in a step."""


class DepthSolver:
    """A column and its times, for runs at any resolution."""

    def __init__(self, column: Column, times: Floats, probes: Floats) -> None:
        self.column, self.times, self.probes = column, times, probes

    def settle(self, cells: int, layers: int = 0, progress: Progress = unobserved) -> Settling:
        """Run on `cells` equal layers, and give profiles on `layers` of them."""
        wanted = np.concatenate((self.times, self.probes))
        clock = np.union1d(lay_steps(self.column, float(wanted.max()), cells), wanted)
        order = np.argsort(wanted)
        heights, profiles = np.empty(wanted.size), np.empty((self.times.size, layers))
        states = self._states(cells, clock, np.searchsorted(clock, wanted[order]), progress)
        for row, state in zip(order, states, strict=True):
            heights[row] = _blanket_height(self.column, state)
            if layers and row < self.times.size:
                profiles[row] = _regrid(state, layers)
        asked, probed = np.split(heights, [self.times.size])
        return Settling(asked, profiles, clock.size - 1, probed)

    def _states(
        self, cells: int, clock: Floats, stops: Integers, progress: Progress
    ) -> Iterator[Floats]:
        """The layers at each of `stops`, which index `clock`."""
        layers = lay_layers(self.column, cells)
        state, work = np.full(cells, layers.initial), np.zeros((WORK_ROWS, cells + 1))
        critical, done = self.column.critical(clock), 0
        for stop in stops:
            while done < stop:
                span = slice(done, min(done + 1 + LAYER_STEPS_PER_CALL // cells, stop) + 1)
                if not _take_steps(layers, state, clock[span], critical[span], work):
                    raise SolverError(
                        f"The solver could not get past {60 * clock[done]:.3g} min. Check the "
                        "compression parameters, or use the method 'explicit'."
                    )
                done = span.stop - 1
                progress(done / (clock.size - 1))
            yield state


def lay_steps(column: Column, end: float, cells: int) -> Floats:
    """The times before `end` at which steps start."""
    knots, crossings = _crossings(column, end)
    ticks = np.append(0.0, np.arange(1, crossings[-1] * cells / PACE) * PACE / cells)
    starts: Floats = np.interp(ticks, crossings, knots)
    return starts


def count_depth_steps(column: Column, end: float, cells: int) -> float:
    """About how many steps a run on `cells` layers takes to reach `end` h."""
    return float(_crossings(column, end)[1][-1] * cells / PACE)


def _crossings(column: Column, end: float) -> tuple[Floats, Floats]:
    """Some times, and how often the fastest front could have crossed the column by each.

    The first waves set the pace, and by the time t none is left that is faster than H/t. A change
    of Cc counts too, since it moves the sediment's top in proportion.
    """
    near = column.concentration * np.array([1.0, 1.001])
    velocity = column.hindered.velocity(near, column.concentration)
    wave = float(np.diff(near * velocity)[0] / np.diff(near)[0])
    first = column.height / max(velocity[0], abs(wave), 1e-3)
    course = chart_course(column)
    knots = np.concatenate((course.knots, first * 1.1 ** np.arange(200), [end]))
    knots = np.unique(np.minimum(knots, end))
    crossings = np.minimum(knots / first, 1.0) + np.log(np.maximum(knots / first, 1.0))
    return knots, crossings + np.interp(knots, course.knots, course.travel)


@kernel
def _take_steps(laws: Layers, state: Floats, clock: Floats, critical: Floats, work: Floats) -> bool:
    """Step along `clock`, in smaller parts wherever Newton's method fails."""
    for tick in range(1, clock.size):
        span, change = clock[tick] - clock[tick - 1], critical[tick] - critical[tick - 1]
        done, part = 0.0, 1.0
        while done < 1.0:
            part = min(part, 1.0 - done)
            earlier = critical[tick - 1] + done * change
            if take_step(laws, state, (earlier, earlier + part * change), part * span, work):
                done, part = done + part, 2.0 * part
            elif part < 0.5**MOST_HALVINGS:
                return False
            else:
                part *= 0.5
    return True


def _blanket_height(column: Column, state: Floats) -> float:
    """Where C crosses C0/2. A jump is put where it holds the same mass as the layers it blurs."""
    first = int(np.argmax(state >= column.concentration / 2))
    start, stop = max(first - 2, 0), min(first + 2, state.size - 1)
    clear, thick = state[start - 1] if start > 0 else 0.0, state[stop]
    if thick - clear < column.concentration / 4:
        return float(blanket_heights(column, state[np.newaxis])[0])
    filled = np.minimum((state[start:stop] - clear) / (thick - clear), 1.0).sum()
    return float(column.height * (1.0 - (stop - filled) / state.size))


def _regrid(state: Floats, layers: int) -> Floats:
    """The means over `layers` equal layers."""
    above = np.cumulative_sum(state, include_initial=True) / state.size
    edges = np.linspace(0.0, state.size, layers + 1)
    return np.maximum(np.diff(np.interp(edges, np.arange(state.size + 1), above)) * layers, 0.0)
