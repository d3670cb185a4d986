"""What a forecast is asked, and what it answers."""

from datetime import datetime
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from kynch.platform.http.listing import FormatQuery
from kynch.platform.http.models import (
    Concentration,
    Flow,
    Id,
    ReplyModel,
    RequestModel,
    Time,
    rising,
    same_length,
)

MAX_HOURS = 336.0
MAX_TIMES = 5000

Hours: TypeAlias = Annotated[float, Field(ge=0.0, le=MAX_HOURS)]
Times: TypeAlias = Annotated[
    list[Hours], Field(min_length=1, max_length=MAX_TIMES), AfterValidator(rising)
]

NoticeCode: TypeAlias = Literal[
    "no_calibration",
    "uncalibrated_advice",
    "poor_calibration",
    "no_storm_in_span",
    "beyond_calibration",
    "parameter_at_bound",
    "no_sensor",
    "sensor_gap",
    "sensor_frozen",
    "sensor_spike",
    "sensor_zero",
    "usual_flow_assumed",
    "no_history",
    "assumed_mlss",
    "assumed_depth",
    "stale_input",
    "open_loop",
    "no_pump_limit",
    "outdated",
]


class ForecastNotice(ReplyModel):
    code: NoticeCode
    """Stays the same from release to release, though more may be added."""
    severity: Literal["info", "warning"] = "warning"
    """`info` says how the figures were reached, and `warning` asks for attention."""
    detail: str
    """The notice in plain words."""
    quantity: str | None = None
    """The measured quantity that it concerns, if any."""


class ForecastInputs(RequestModel):
    """The flows to come, as the meters would read them. Each value holds until the next."""

    time_h: Times = [0.0]
    """Hours from `at`. Before the first, and for a series left out, the usual flows apply."""
    inflow_m3_h: Annotated[list[Flow], Field(max_length=MAX_TIMES)] | None = None
    """Without the return flow, and before the plant's `inflow_share`."""
    underflow_m3_h: Annotated[list[Flow], Field(max_length=MAX_TIMES)] | None = None
    """The return flow of all the plant's tanks together."""
    mlss_g_l: Annotated[list[Concentration], Field(max_length=MAX_TIMES)] | None = None
    """Solids in the tanks' feed. Left out, they follow the loop if the aeration volume is known."""

    @model_validator(mode="after")
    def _parallel(self) -> Self:
        same_length(**{name: values for name, values in self if values is not None})
        return self


class Storm(RequestModel):
    """A steady inflow for some hours, in place of the one that would otherwise be assumed."""

    inflow_m3_h: Flow
    """As the meter would read it, before the plant's `inflow_share`."""
    duration_h: Annotated[float, Field(ge=0.1, le=168.0)]
    """How long it lasts."""
    start_h: Annotated[float, Field(ge=0.0, le=144.0)] = 0.0
    """Hours from `at` until it begins."""


class ForecastRequest(RequestModel):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"storm": {"inflow_m3_h": 2400, "duration_h": 6}}]}
    )

    tank: Id | None = None
    """The tank's id. By default it is the first in service."""
    at: Time | None = None
    """When the forecast starts, by default now. No measurement after it is used."""
    times_h: Times | None = None
    """Hours from `at` to report: by default each half hour of a day, or to 6 h after the storm."""
    inputs: ForecastInputs | None = None
    """The flows to come. Left out, they go from the present ones back to the usual daily ones."""
    storm: Storm | None = None
    """A storm to try. The result then has `advice` for it."""
    advice: bool | None = None
    """Whether to give advice: by default only for a `storm`. Without one, it is for all of the
    forecast's hours."""

    @property
    def wants_advice(self) -> bool:
        return self.storm is not None if self.advice is None else self.advice


class Advice(ReplyModel):
    """What to do in the storm. Flows are the line's own, and all its tanks are considered."""

    duration_h: float
    """The hours of storm that this is for."""
    underflow_m3_h: float
    """The return flow, set now and within the pumps' limit, that keeps the blanket lowest."""
    peak_blanket_m: float
    """This tank's highest blanket with that return flow."""
    hours_to_limit: float | None
    """Until the first tank reaches its limit with that return flow; null if none does."""
    max_inflow_m3_h: float
    """The largest inflow that can be held for `duration_h` with the best return flow for it.
    The chance that a blanket then reaches its limit is one in two."""
    safe_inflow_m3_h: float
    """The largest inflow at which the top of the 95 % band stays under the limit."""
    max_metered_inflow_m3_h: float
    """`max_inflow_m3_h` as the meter would read it, before `inflow_share`."""
    underflow_at_max_inflow_m3_h: float
    """The return flow that `max_inflow_m3_h` needs."""
    underflow_at_safe_inflow_m3_h: float
    """The return flow that `safe_inflow_m3_h` needs."""
    limiting_tank: str
    """The tank that comes nearest to its limit, or passes it furthest."""
    detail: str
    """The advice in words."""


class RecentBlanket(ReplyModel):
    """The sensor's readings that were trusted, at most one every ten minutes."""

    times_h: list[float]
    """Hours from `at`, so none is positive."""
    blanket_height_m: list[float]
    """The readings, as heights above the floor."""


class Forecast(ReplyModel):
    tank: str
    """The tank's id."""
    at: datetime
    """When the forecast starts."""
    calibration_id: str | None
    """The tank calibration that it rests on, if any."""
    times_h: list[float]
    """Hours from `at`."""
    blanket_height_m: list[float]
    """The likeliest height above the floor, as the tank's sensor would read it."""
    blanket_lower_m: list[float]
    """The bottom of the band in which 95 % of readings will fall."""
    blanket_upper_m: list[float]
    """The top of that band."""
    mlss_g_l: list[float]
    """Solids in the tank's feed."""
    underflow_g_l: list[float]
    """Solids in the tank's return sludge."""
    effluent_g_l: list[float]
    """Sludge that spills over the weir. Flocs that never settle are not counted."""
    inflow_m3_h: list[float]
    """The line's own inflow that was given or assumed, from each time on."""
    underflow_m3_h: list[float]
    """The line's return flow that was given or assumed, from each time on."""
    depth_m: float
    """The tank's depth."""
    blanket_limit_m: float
    """The tank's limit, or 0.5 m under the surface if it has none."""
    peak_blanket_m: float
    """The likeliest blanket at its highest, which may fall between the reported times."""
    hours_to_limit: float | None
    """From `at` until the likeliest blanket reaches the limit; null if not by the last time."""
    probability_of_limit: float
    """The chance, from 0 to 1, that the blanket reaches the limit by the last time."""
    closed_loop: bool
    """Whether sludge moves between the aeration tank and the clarifiers."""
    measured: RecentBlanket
    """The blanket over the day before `at`."""
    advice: Advice | None
    """Given for a `storm`, or when asked for."""
    notices: list[ForecastNotice]
    """What had to be assumed, and what was wrong with the sensors."""


SERIES = (
    "times_h",
    "blanket_height_m",
    "blanket_lower_m",
    "blanket_upper_m",
    "mlss_g_l",
    "underflow_g_l",
    "effluent_g_l",
    "inflow_m3_h",
    "underflow_m3_h",
)


class LatestQuery(FormatQuery):
    tank: Id | None = None
    """The tank's id. By default it is the first in service."""
