"""What a tank calibration is asked, and what it answers."""

from datetime import datetime
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, ConfigDict, Field

from kynch.assessment.forecasts.schemas import ForecastNotice
from kynch.platform.http.listing import ListQuery, to_the_end_of_a_day
from kynch.platform.http.models import Id, ReplyModel, RequestModel, Time

Trigger: TypeAlias = Literal["request", "schedule"]


class TankCalibrationRequest(RequestModel):
    model_config = ConfigDict(json_schema_extra={"examples": [{"tank": "1"}]})

    tank: Id | None = None
    """The tank's id. By default it is the first in service."""
    start: Annotated[Time | None, Field(alias="from")] = None
    """The first time to fit: by default 28 days before the last reading, and at most 92."""
    end: Annotated[Time | None, BeforeValidator(to_the_end_of_a_day), Field(alias="to")] = None
    """The last time to fit, by default now. A date stands for all of that day."""


class TankCalibrationsQuery(ListQuery):
    tank: Id | None = None
    """Only this tank's calibrations."""


class TankParameters(ReplyModel):
    v0_m_h: float
    """Vesilind's settling velocity of dilute sludge."""
    n_l_g: float
    """Vesilind's exponent."""
    alpha_pa: float
    """The scale of the sludge's effective stress."""
    critical_g_l: float
    """The concentration at which compression begins."""
    effective_area_m2: float
    """The area of the ideal tank that behaves like this one."""
    flow_factor: float
    """The inflow that the tank behaves as if it took, over the one that its shares give it."""
    haze_weight: float
    """How much the dilute sludge under the inlet adds to the sensor's reading. At 1 it adds
    the depth that it would fill at the critical concentration."""
    sensor_offset_m: float
    """What the sensor reads above the model's blanket."""


class HorizonError(ReplyModel):
    hours_ahead: float
    """How far back the last reading that is used lies, at least."""
    rmse_m: float
    """RMS error of forecasts this far ahead, within the fitted span and with the flows known."""
    persistence_rmse_m: float
    """The same for "the blanket stays where it is"."""


class TankCalibrationSummary(ReplyModel):
    id: str
    tank: str
    """The tank's id."""
    created_at: datetime
    trigger: Trigger
    """Whether it was asked for, or made by the schedule."""
    current: bool
    """Whether a forecast from now would use it."""
    start: Annotated[datetime, Field(alias="from")]
    """The first reading that was fitted."""
    end: Annotated[datetime, Field(alias="to")]
    """The last. A forecast from an earlier time does not use this calibration."""
    n_readings: int
    """The readings that were fitted, counted at most once every ten minutes."""
    highest_blanket_m: float
    """The highest of them."""
    prior: Literal["own_tests", "published"]
    """Where the settling velocity's prior came from."""
    parameters: TankParameters
    """The fitted sludge, tank and sensor."""
    standard_errors: TankParameters
    """Of each parameter, in its unit."""
    rmse_m: float
    """RMS error of the model's forecasts within the span, over all of `errors`."""
    persistence_rmse_m: float
    """The same for "the blanket stays where it is"."""
    simulation_rmse_m: float
    """RMS error of the model when it runs through the span on the flows alone."""
    errors: list[HorizonError]
    """The errors by how far ahead the forecast looks."""
    notices: list[ForecastNotice]
    """The fit's weaknesses, and what was wrong with the sensors."""

    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)


class TankCalibration(TankCalibrationSummary):
    measured_at: list[datetime]
    """The time of each fitted reading."""
    measured_m: list[float]
    """The blanket's height as it was measured."""
    fitted_m: list[float]
    """The model's, on the flows alone."""


FITTED_SERIES = ("measured_at", "measured_m", "fitted_m")
