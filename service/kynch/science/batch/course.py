"""The course of the critical concentration in time, and the steps that are short enough for it."""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.column import Column
from kynch.science.compression import ConstantCritical, RelaxingCritical, TabulatedCritical
from kynch.science.kernels import allocation_free, inner

_FOR_EVER = 1e12
_STEADY_KNOTS = np.array([0.0, _FOR_EVER])
_NO_TRAVEL = np.zeros(2)
# In time constants, spaced so that a broken line follows the exponential equally well throughout.
_RELAXATION_KNOTS = np.append(-2.0 * np.log1p(-np.arange(128) / 128), [16.0, _FOR_EVER])


class Course(NamedTuple):
    """Cc as a broken line through `knots`, in h, which `cornered` says are true corners.

    `travel` sums its relative changes, up or down, as far as each knot.
    """

    knots: Floats
    critical: Floats
    travel: Floats
    cornered: bool

    @property
    def critical_range(self) -> tuple[float, float]:
        """The lowest and the highest Cc. Only at a corner can it turn."""
        critical = self.critical
        values = critical.tolist() if self.cornered else (critical.item(0), critical.item(-1))
        return min(values), max(values)


def chart_course(column: Column) -> Course:
    knots, cornered = _STEADY_KNOTS, False
    match None if column.compression is None else column.compression.critical:
        case ConstantCritical(value=value):
            return Course(knots, np.array((value, value), dtype=np.float64), _NO_TRAVEL, cornered)
        case RelaxingCritical(time_constant=time_constant):
            knots = _RELAXATION_KNOTS * time_constant
        case TabulatedCritical(times=times):
            knots, cornered = np.concatenate(([0.0], times[times > 0.0], [_FOR_EVER])), True
    critical = column.critical(knots)
    if cornered:
        travel = np.cumulative_sum(np.abs(np.diff(np.log(critical))), include_initial=True)
    else:
        first, last = critical.item(0), critical.item(-1)
        travel = np.log(critical / first if last >= first else first / critical)
    return Course(knots, critical, travel, cornered)


@allocation_free
def end_of_step(course: Course, now: float, step: float, pace: float) -> tuple[float, float]:
    """The time at which a step of at most `step` ends, and Cc then.

    Cc changes by at most half of `pace`, and the step ends on a corner sooner than cross it.
    """
    travelled = _interpolate(now, course.knots, course.travel) + 0.5 * pace
    time = min(now + step, _interpolate(travelled, course.travel, course.knots))
    if course.cornered:
        knot = _count_up_to(course.knots, now)
        corner = course.knots[knot]
        longest = min(time - now, 8.0 * pace * (corner - course.knots[knot - 1]))
        parts = np.ceil((corner - now) / longest - 1e-6)
        time = corner if parts <= 1.0 else now + (corner - now) / parts
    return time, _interpolate(time, course.knots, course.critical)


@inner
def _interpolate(value: float, given: Floats, wanted: Floats) -> float:
    """`np.interp` for one value, which in a kernel would allocate."""
    above = _count_up_to(given, value)
    if above == given.size:
        return float(wanted[-1])
    share = (value - given[above - 1]) / (given[above] - given[above - 1])
    return float(wanted[above - 1] + share * (wanted[above] - wanted[above - 1]))


@inner
def _count_up_to(rising: Floats, value: float) -> int:
    """`np.searchsorted` from the right, which takes longer to compile than all the rest here."""
    low, high = 0, rising.size
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low
