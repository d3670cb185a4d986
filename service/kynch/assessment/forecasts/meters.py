"""Reading a plant's meters up to a time, with their faults screened out and told."""

from copy import copy
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import sqlalchemy as sa

from kynch.assessment.forecasts.notices import Notices
from kynch.assessment.forecasts.schemas import NoticeCode
from kynch.assessment.forecasts.tanks import WorkingTank
from kynch.measurements.history import Value, binned_values, newest_values
from kynch.measurements.quantities import QUANTITIES
from kynch.plants.schemas import Plant
from kynch.science.arrays import Booleans, Floats
from kynch.science.forecast.screening import find_false_zeros, find_frozen, find_spikes
from kynch.science.forecast.signals import USUAL_DAYS, Signal
from kynch.times import MICROSECOND, to_microseconds

INFLOW, UNDERFLOW, MLSS = "inflow_m3_h", "underflow_m3_h", "mlss_g_l"
HEIGHT, DEPTH = "blanket_height_m", "blanket_depth_m"
WATCHED = (INFLOW, UNDERFLOW, MLSS, HEIGHT, DEPTH)

HOUR = timedelta(hours=1)

_BIN = timedelta(minutes=1)
_STALE_HOURS = {INFLOW: 36.0, UNDERFLOW: 36.0, MLSS: 7 * 24.0}
_LEFT_OUT = "Those readings are left out."

_ZERO_METRES = 0.01
_ZERO_JUMP_METRES = 0.15
_SPIKE_METRES = 0.35
_SPIKE_METRES_AN_HOUR = 1.0
_ABOVE_THE_SURFACE_METRES = 0.2
# In the logarithm of the MLSS, and so a factor of 2.2.
_SPIKE_OF_SOLIDS = 0.8
_ZERO_SHARE = 0.05
_SPIKE_TIMES_PEAK = 5.0
_RARELY = 0.15


@dataclass(frozen=True)
class _Readings:
    """The mean of each minute that has any values, and the range of those values."""

    quantity: str
    tank: str
    times: Floats
    values: Floats
    ranges: Floats

    @property
    def signal(self) -> Signal:
        return Signal(self.times, self.values)

    def without(self, faulty: Booleans) -> "_Readings":
        arrays = (each[~faulty] for each in (self.times, self.values, self.ranges))
        return _Readings(self.quantity, self.tank, *arrays)


class Meters:
    """A plant's meters over the `hours` up to `at`, from which all times are counted."""

    def __init__(self, connection: sa.Connection, plant: Plant, at: datetime, hours: float):
        self._connection, self._plant_id, self._at, self._hours = connection, plant.id, at, hours
        self._newest = newest_values(connection, plant.id, WATCHED, at)
        self.notices = Notices(plant, at, -hours)

    def telling(self, notices: Notices) -> "Meters":
        """The same meters, whose faults go to other `notices`."""
        meters = copy(self)
        meters.notices = notices
        return meters

    def newest(self, quantity: str, *tanks: str) -> Value | None:
        """The newest value under any of these names of a tank."""
        found = (value for tank in tanks if (value := self._newest.of(quantity, tank)))
        return max(found, key=lambda value: value.measured_at, default=None)

    def newest_blanket(self, tank: WorkingTank) -> Value | None:
        found = (value for each in (HEIGHT, DEPTH) if (value := self.newest(each, *tank.names)))
        return max(found, key=lambda value: value.measured_at, default=None)

    def flow(self, newest: Value) -> Signal:
        """A flow that stands still or stops may really do so, and the worse case is believed."""
        readings = self._input(newest, "The usual daily flow stands in for it.")
        times, values = readings.times, readings.values
        if np.ptp(values) > 0.0:
            frozen = times[find_frozen(times, values) & (values > 0.0)]
            self._tell("sensor_frozen", readings, frozen, "Those readings are taken as true.")
        usual = float(np.median(values))
        if np.quantile(values, _RARELY) > 0.0:
            zeros = find_false_zeros(values, 0.0, _ZERO_SHARE * usual)
            if newest.quantity == INFLOW:
                readings = self._drop("sensor_zero", readings, zeros)
            else:
                self._tell(
                    "sensor_zero", readings, times[zeros], "The pumps are taken to have stopped."
                )
        if (peak := float(np.quantile(values, 1.0 - _RARELY))) > 0.0:
            spikes = find_spikes(readings.times, readings.values, _SPIKE_TIMES_PEAK * peak, 0.0)
            readings = self._drop("sensor_spike", readings, spikes)
        return readings.signal

    def mlss(self, newest: Value) -> Signal:
        readings = self._input(newest, "Its last value is held.")
        usual = float(np.median(readings.values))
        readings = self._drop("sensor_zero", readings, readings.values < _ZERO_SHARE * usual)
        if np.ptp(readings.values) > 0.0:
            frozen = readings.times[find_frozen(readings.times, readings.values)]
            self._tell("sensor_frozen", readings, frozen, "Those readings are taken as true.")
        spikes = find_spikes(readings.times, np.log(readings.values), _SPIKE_OF_SOLIDS, 0.0)
        return self._drop("sensor_spike", readings, spikes).signal

    def blanket(self, tank: WorkingTank, *, steady_load: bool) -> Signal | None:
        """Heights that can be trusted. Under a `steady_load` a blanket may really stand still."""
        newest, depth = self.newest_blanket(tank), tank.geometry.depth
        if newest is None or self._at - newest.measured_at > self._hours * HOUR:
            return None
        readings = self._read(newest, self._hours)
        self._tell_gaps(readings, "The model runs through that time on the flows alone.")
        zeros = find_false_zeros(readings.values, _ZERO_METRES, _ZERO_JUMP_METRES)
        readings = self._drop("sensor_zero", readings, zeros)
        restless = readings.ranges > max(_SPIKE_METRES, 5.0 * float(np.median(readings.ranges)))
        beyond = readings.values > depth + _ABOVE_THE_SURFACE_METRES
        if beyond.all():
            remedy = "They pass the tank's depth, and are left out. Check the unit and the depth."
            self._tell("sensor_spike", readings, readings.times, remedy)
            return None
        readings = self._drop("sensor_spike", readings, restless | beyond)
        times, values = readings.times, readings.values
        spikes = find_spikes(times, values, _SPIKE_METRES, _SPIKE_METRES_AN_HOUR)
        frozen = find_frozen(times, values)
        # An empty tank reads zero for as long as it stays empty.
        frozen &= (values > _ZERO_METRES) if np.ptp(values) > 0.0 else not steady_load
        self._tell("sensor_frozen", readings, times[frozen], _LEFT_OUT)
        self._tell("sensor_spike", readings, times[spikes], _LEFT_OUT)
        readings = readings.without(spikes | frozen)
        heights = readings.values if newest.quantity == HEIGHT else depth - readings.values
        return Signal(readings.times, heights.clip(0.0, depth)) if heights.size else None

    def _input(self, newest: Value, in_a_gap: str) -> _Readings:
        """However old its last reading, the week before that shows a meter's usual day."""
        age = (self._at - newest.measured_at) / HOUR
        if age > _STALE_HOURS[newest.quantity]:
            label = QUANTITIES[newest.quantity].label
            detail = f"{label} was last measured {age / 24.0:,.1f} days before the forecast."
            self.notices.add("stale_input", detail, newest.quantity)
        readings = self._read(newest, max(self._hours, age + 24.0 * USUAL_DAYS))
        self._tell_gaps(readings, in_a_gap)
        return readings

    def _read(self, series: Value, hours: float) -> _Readings:
        """Each minute ends a whole number of them before `at`, and takes the time of its end."""
        start = self._at - (hours * HOUR // _BIN + 1) * _BIN + MICROSECOND
        bins = binned_values(
            self._connection, self._plant_id, series.quantity, start, self._at, _BIN, series.tank
        )
        ends = bins.time + (_BIN // MICROSECOND - 1 - to_microseconds(self._at))
        times = ends / (HOUR // MICROSECOND)
        return _Readings(series.quantity, series.tank, times, bins.mean, bins.highest - bins.lowest)

    def _drop(self, code: NoticeCode, readings: _Readings, faulty: Booleans) -> _Readings:
        self._tell(code, readings, readings.times[faulty], _LEFT_OUT)
        return readings.without(faulty)

    def _tell_gaps(self, readings: _Readings, remedy: str) -> None:
        gaps = readings.signal.gaps()
        if gaps.size:
            self._tell("sensor_gap", readings, gaps[-1], remedy)

    def _tell(self, code: NoticeCode, readings: _Readings, times: Floats, remedy: str) -> None:
        self.notices.fault(code, readings.quantity, readings.tank, times, remedy)
