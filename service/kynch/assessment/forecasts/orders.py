"""The inputs of the forecasts' jobs, as they are stored, and the result of a scheduled one."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from kynch.assessment.forecasts.calibration_schemas import TankCalibrationRequest
from kynch.assessment.forecasts.schemas import ForecastRequest
from kynch.platform.http.models import ReplyModel


class AskedForecast(BaseModel):
    """A request with its plant, so that an `Idempotency-Key` tells plants apart."""

    plant: str
    request: ForecastRequest


class ForecastOrder(AskedForecast):
    at: datetime


class AskedCalibration(BaseModel):
    plant: str
    request: TankCalibrationRequest


class CalibrationOrder(BaseModel):
    plant: str
    tank: str
    start: datetime | None
    end: datetime


class ScheduledOrder(BaseModel):
    """A forecast is of all the plant's tanks, and a calibration of one."""

    plant: str
    tank: str | None = None


class ScheduledOutcome(ReplyModel):
    outcome: Literal["replaced", "unchanged", "rejected", "insufficient_data"]
    """Whether the plant's latest forecasts, or the tank's current calibration, were replaced."""
    detail: str
    """Why, in plain words."""
