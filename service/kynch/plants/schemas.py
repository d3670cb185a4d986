from datetime import datetime
from functools import cache
from typing import Annotated, Literal, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ConfigDict, Field, field_validator

from kynch.platform.http.models import Area, ReplyModel, RequestModel, Text

RefitOutcome: TypeAlias = Literal["fitted", "unchanged", "insufficient_data"]
Underflow: TypeAlias = Annotated[float, Field(ge=1e-6, le=1e7)]
IndexFactor: TypeAlias = Annotated[float, Field(ge=0.1, le=2.0)]

_known_zones = cache(available_timezones)


class RefitSettings(RequestModel):
    cron: Annotated[Text, Field(description="In the plant's time zone.")] = "0 4 * * *"
    window_days: Annotated[
        float, Field(gt=0, le=36_500, description="Counted back from the plant's newest test.")
    ] = 90
    pairing_hours: Annotated[
        float, Field(ge=0, le=8760, description="How far from a test its SSVI reading may lie.")
    ] = 24


class ClarifierSettings(RequestModel):
    area_m2: Area
    underflow_m3_h: Underflow


class PlantSettings(RequestModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "North works, line 1",
                    "timezone": "Europe/Brussels",
                    "clarifier": {"area_m2": 1000, "underflow_m3_h": 500},
                }
            ]
        }
    )

    name: Text | None = None
    timezone: Text = "UTC"
    refit: RefitSettings = RefitSettings()
    clarifier: ClarifierSettings | None = None
    dsvi_factor: Annotated[IndexFactor, Field(description="SSVI per diluted SVI.")] = 0.67
    svi_factor: Annotated[IndexFactor | None, Field(description="SSVI per plain SVI.")] = None

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        if name == "localtime" or name not in _known_zones():
            raise ValueError(f"{name!r} is not an IANA time zone, such as Europe/Brussels")
        return name


class LastRefit(ReplyModel):
    at: datetime
    outcome: RefitOutcome | Literal["failed"]
    detail: str


class Plant(ReplyModel):
    id: str
    name: str | None
    timezone: str
    refit: RefitSettings
    clarifier: ClarifierSettings | None
    dsvi_factor: float
    svi_factor: float | None
    created_at: datetime
    next_refit_at: datetime
    last_refit: LastRefit | None
    last_successful_refit_at: datetime | None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)
