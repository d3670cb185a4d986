"""A run as a series of periods in which nothing about the feed changes."""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.feed_well import leaving_the_well, well_times
from kynch.science.clarifier.layers import Loading
from kynch.science.clarifier.problem import Clarifier, Dispersion
from kynch.science.compression import RelaxingCritical, TabulatedCritical
from kynch.science.kernels import Progress, inlined

_CRITICAL_PERIODS = 500


class Schedule(NamedTuple):
    """The fields of `Loading`, for the period that begins at each of `times`.

    The last period has no length: it is the feed at the moment when the run ends.
    """

    times: Floats
    rise: Floats
    draw: Floats
    concentration: Floats
    fractions: Floats
    critical: Floats
    mixing: Floats
    reach: Floats
    shear: Floats

    @property
    def fed(self) -> Floats:
        """The solids that enter in each period, in kg/m²."""
        durations = np.append(self.times[1:], self.times[-1]) - self.times
        return (self.rise + self.draw) * self.concentration * durations

    def held(self, hours: float) -> "Schedule":
        """The first period alone, drawn out to `hours`."""
        first = Schedule(*(np.repeat(column[:1], 2, axis=0) for column in self))
        return first._replace(times=np.array([0.0, hours]))


@inlined
def loading_in(schedule: Schedule, period: int) -> Loading:
    return Loading(
        schedule.rise[period],
        schedule.draw[period],
        schedule.concentration[period],
        schedule.fractions[period],
        schedule.critical[period],
        schedule.mixing[period],
        schedule.reach[period],
        schedule.shear[period],
    )


def period_starts(clarifier: Clarifier, reported: Floats) -> Floats:
    """Every time at which something changes or is reported, up to the last report."""
    start, end = clarifier.feed.times[0], reported[-1]
    times = [clarifier.feed.times, reported, well_times(clarifier), _critical_times(clarifier, end)]
    merged = np.unique(np.concatenate(times))
    return merged[merged.searchsorted(start) : merged.searchsorted(end, side="right")]


def draw_up(
    clarifier: Clarifier, reported: Floats, initial_mean: float, progress: Progress
) -> Schedule:
    """`initial_mean` is the concentration that a closed column starts from."""
    return schedule_periods(clarifier, period_starts(clarifier, reported), initial_mean, progress)


def schedule_periods(
    clarifier: Clarifier, times: Floats, initial_mean: float, progress: Progress
) -> Schedule:
    """`draw_up` for periods that begin at `times`, among which are all of `period_starts`."""
    feed, flocculation = clarifier.feed, clarifier.flocculation
    entries = feed.entries_at(times)
    flow, underflow = feed.flow[entries], feed.underflow[entries]
    concentration = feed.concentration[entries]
    given = clarifier.classes.fractions
    fractions = given[np.minimum(entries, len(given) - 1)]
    shear = np.zeros_like(times)
    if flocculation and flocculation.well_volume:
        fractions = leaving_the_well(flocculation, times, flow, concentration, fractions, progress)
    if flocculation:
        shear = flocculation.shear_in_layers(flow, closed=feed.closed)
    dispersion = clarifier.dispersion or Dispersion(0.0, 0.0)
    return Schedule(
        times=times,
        rise=(flow - underflow) / clarifier.tank.area,
        draw=underflow / clarifier.tank.area,
        concentration=concentration,
        fractions=fractions,
        critical=_critical(clarifier, times, initial_mean),
        mixing=dispersion.strength * flow,
        reach=dispersion.reach * flow,
        shear=shear,
    )


def _critical(clarifier: Clarifier, times: Floats, initial_mean: float) -> Floats:
    """Cc in each period. Sludge in a tank with flow is old, so Kynch takes it to have relaxed."""
    if clarifier.compression is None:
        return np.zeros_like(times)
    critical = clarifier.compression.critical
    if isinstance(critical, RelaxingCritical) and not clarifier.feed.closed:
        return np.full_like(times, critical.final)
    middles = (times + np.append(times[1:], times[-1])) / 2.0
    return critical.at(middles - times[0], initial_mean)


def _critical_times(clarifier: Clarifier, end: float) -> Floats:
    """Times close enough together for a changing Cc to be taken as constant between them."""
    critical = clarifier.compression.critical if clarifier.compression else None
    if isinstance(critical, TabulatedCritical):
        span = float(critical.times[-1])
    elif isinstance(critical, RelaxingCritical) and clarifier.feed.closed:
        span = 10.0 * critical.time_constant
    else:
        return np.empty(0)
    start = float(clarifier.feed.times[0])
    return np.linspace(start, min(start + span, end), _CRITICAL_PERIODS)
