"""A meter's readings: their means over periods, their usual day, and where they go from here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kynch.science.arrays import Booleans, Floats

USUAL_DAYS = 7

_SHORTEST_GAP_HOURS = 2.0
_GAP_SPACINGS = 4.0
_FLICKER_HOURS = 0.5
_FLICKER_STEPS = 3.0
_DEPARTURE_HOURS = 6.0
_DEPARTURE_HOURS_SCATTER = 0.7
_LEAST_SCATTER = 0.1
_MIDDLES = np.arange(24) + 0.5


@dataclass(frozen=True)
class Signal:
    """At least one reading, at rising hours up to zero. Each value holds until the next."""

    times: Floats
    values: Floats

    @classmethod
    def steady(cls, value: float) -> "Signal":
        return cls(np.zeros(1), np.full(1, value))

    def scaled(self, factor: float) -> "Signal":
        return Signal(self.times, factor * self.values)

    @cached_property
    def longest_silence(self) -> float:
        """The hours without a reading after which the meter has dropped out."""
        if self.times.size < 2:
            return np.inf
        return max(_SHORTEST_GAP_HOURS, _GAP_SPACINGS * float(np.median(np.diff(self.times))))

    def gaps(self) -> Floats:
        """[gap, 2]: the hours at which each dropout began and ended."""
        spans = np.column_stack([self.times, np.append(self.times[1:], 0.0)])
        found: Floats = spans[spans[:, 1] - spans[:, 0] > self.longest_silence]
        return found

    def means(self, starts: Floats, hours: float) -> Floats:
        """Over `hours` from each of `starts`. The first value stands for all that came before."""
        totals = np.append(0.0, np.cumsum(self.values[:-1] * np.diff(self.times)))
        edges = np.array([starts, starts + hours])
        held = np.maximum(self.times.searchsorted(edges, side="right") - 1, 0)
        before, after = totals[held] + self.values[held] * (edges - self.times[held])
        means: Floats = np.maximum((after - before) / hours, 0.0)
        return means

    def covers(self, times: Floats) -> Booleans:
        """Whether each time comes after the first reading, and outside the gaps."""
        held = self.times.searchsorted(times + 1e-9) - 1
        return (held >= 0) & (times - self.times[held] <= self.longest_silence)

    def filled(self, starts: Floats, hours: float) -> Floats:
        """The means, with the usual day in their place where the meter was silent."""
        return np.where(self.covers(starts), self.means(starts, hours), self.usual(starts))

    def usual(self, times: Floats) -> Floats:
        """The median for each time of day, which a storm or two in the week do not move."""
        return np.interp(times, _MIDDLES, self._usual_day, period=24.0)

    def onward(
        self, times: Floats, deviate: float = 0.0, hours: float = _DEPARTURE_HOURS
    ) -> Floats:
        """From the present value back to the usual day, with a time constant of `hours`.

        A standard normal `deviate` gives one of the other courses that the flow may take.
        """
        now, last_hour = np.zeros(1), np.array([-1.0])
        departure = self.values[-1] - self.usual(now)[0] if self.covers(now)[0] else 0.0
        # As much of it as pumps that start and stop could explain is gone within the hour.
        recent = self.filled(last_hour, 1.0)[0] - self.usual(last_hour + 0.5)[0]
        steps = np.abs(np.diff(self.values))
        most = _FLICKER_STEPS * float(np.median(steps)) if steps.size else 0.0
        flicker = np.clip(departure - recent, -most, most)
        lasting = hours * np.exp(_DEPARTURE_HOURS_SCATTER * deviate * np.sign(departure - flicker))
        course = self.usual(times) + (departure - flicker) * np.exp(-times / lasting)
        course += flicker * np.exp(-times / _FLICKER_HOURS)
        growth = np.sqrt(-np.expm1(-2.0 * times / _DEPARTURE_HOURS))
        flows: Floats = np.maximum(course, 0.0) * np.exp(deviate * self._scatter * growth)
        return flows

    @cached_property
    def _week(self) -> Floats:
        """[day, hour]: the means of the days up to the last reading, or NaN."""
        end = 24.0 * np.ceil(self.times[-1] / 24.0)
        starts = end + np.arange(-24.0 * USUAL_DAYS, 0.0).reshape(-1, 24)
        return np.where(self.covers(starts), self.means(starts, 1.0), np.nan)

    @cached_property
    def _usual_day(self) -> Floats:
        never = np.isnan(self._week).all(axis=0)
        medians: Floats = np.nanmedian(np.where(never, np.median(self.values), self._week), axis=0)
        return medians

    @cached_property
    def _scatter(self) -> float:
        """Of the hours about the usual day, as a share of the mean flow."""
        departures, mean = (
            (self._week - self._usual_day)[~np.isnan(self._week)],
            self._usual_day.mean(),
        )
        if departures.size == 0 or mean == 0.0:
            return _LEAST_SCATTER
        return float(np.clip(np.sqrt(np.mean(departures**2)) / mean, _LEAST_SCATTER, 0.5))
