"""Putting in words what a forecast had to assume, and what it found wrong with the sensors."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from kynch.assessment.forecasts.schemas import ForecastNotice, NoticeCode
from kynch.assessment.notices import local_time
from kynch.measurements.quantities import QUANTITIES
from kynch.plants.schemas import Plant
from kynch.science.arrays import Floats

_FOR_INFORMATION = ("usual_flow_assumed", "open_loop", "no_pump_limit", "no_storm_in_span")
_FAULTS: dict[NoticeCode, str] = {
    "sensor_gap": "was not measured",
    "sensor_frozen": "stood at one value",
    "sensor_spike": "jumped by more than is credible",
    "sensor_zero": "dropped to zero, as a sensor's reading does while it is cleaned,",
}


@dataclass
class Notices:
    """Times are in hours from `at`. Faults that ended before `since` are not told."""

    plant: Plant
    at: datetime
    since: float
    told: list[ForecastNotice] = field(default_factory=list)

    def add(self, code: NoticeCode, detail: str, quantity: str | None = None) -> None:
        severity: Literal["info", "warning"] = "info" if code in _FOR_INFORMATION else "warning"
        notice = ForecastNotice(code=code, severity=severity, detail=detail, quantity=quantity)
        if notice not in self.told:
            self.told.append(notice)

    def fault(self, code: NoticeCode, quantity: str, tank: str, times: Floats, remedy: str) -> None:
        """Tell of the readings at these `times`, if there are any."""
        if times.size and times.max() >= self.since:
            first, last = self.time(times.min()), self.time(times.max())
            when = f"on {last}" if first == last else f"between {first} and {last}"
            subject = QUANTITIES[quantity].label + (f" of tank {tank!r}" if tank else "")
            self.add(code, f"{subject} {_FAULTS[code]} {when}. {remedy}", quantity)

    def time(self, hours: float) -> str:
        return local_time(self.plant, self.at + timedelta(minutes=round(60.0 * hours)))
