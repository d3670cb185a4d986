from collections.abc import Collection
from datetime import datetime
from functools import cache
from typing import Annotated, Literal, Self, TypeAlias
from zoneinfo import ZoneInfo, available_timezones

from pydantic import ConfigDict, Field, computed_field, field_validator, model_validator

from kynch.plants.plausibility import loading_cautions, tank_cautions
from kynch.plants.tanks import Share, Tank, Tanks, TankSettings, share_flows
from kynch.platform.http.models import Area, ReplyModel, RequestModel, Text

RefitOutcome: TypeAlias = Literal["fitted", "unchanged", "insufficient_data"]
Underflow: TypeAlias = Annotated[float, Field(ge=1e-6, le=1e7)]
IndexFactor: TypeAlias = Annotated[float, Field(ge=0.1, le=2.0)]
Derating: TypeAlias = Annotated[float, Field(ge=0.05, le=1.0)]
Units: TypeAlias = Literal["si", "us"]
_Hours: TypeAlias = Annotated[float, Field(ge=0.01, le=87_600)]

DSVI_FACTOR = 0.67
SINGLE_TANK_ID = "1"
"""The id of the one tank that `clarifier` stands for."""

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
    """A plant of one tank, in short."""

    area_m2: Area
    """The tank's surface."""
    underflow_m3_h: Underflow
    """The return flow, when none is measured."""


class StaleAfter(RequestModel):
    """The ages past which a measurement no longer tells the assessment how things stand."""

    index_hours: _Hours | None = None
    """For the settling index. By default the service's limit for readings."""
    mlss_hours: _Hours | None = None
    """For the MLSS. By default the service's limit for readings."""
    flow_hours: _Hours | None = None
    """For flows. By default 24, or 2 for an inflow that was coming every 15 minutes or sooner."""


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
    """The name that pages show."""
    timezone: Text = "UTC"
    """The IANA zone of times that come without an offset, and of the plant's days."""
    refit: RefitSettings = RefitSettings()
    """When the velocity models are refitted, and to which tests."""
    clarifier: ClarifierSettings | None = None
    """Stands for one tank with the id "1", unless there are `tanks`."""
    tanks: Tanks = []
    """The secondary clarifiers, which share this plant's sludge."""
    underflow_m3_h: Underflow | None = None
    """The return flow of all tanks together, when none is measured."""
    max_underflow_m3_h: Underflow | None = None
    """The most that the return pumps can deliver together."""
    aeration_volume_m3: Annotated[float, Field(ge=0.001, le=1e8)] | None = None
    """The volume of the aeration tanks, which forecasts need to follow the MLSS in a storm."""
    inflow_share: Share = 1.0
    """The part of the measured inflow that reaches this plant, for a line of a larger works."""
    derating: Derating = 0.8
    """The part of the limiting flux that the safe inflow counts on."""
    units: Units = "si"
    """How pages and reports are shown. The API's own names and units do not change."""
    stale_after: StaleAfter = StaleAfter()
    """How old each input of the assessment may be."""
    dsvi_factor: Annotated[IndexFactor, Field(description="SSVI per diluted SVI.")] = DSVI_FACTOR
    svi_factor: Annotated[IndexFactor | None, Field(description="SSVI per plain SVI.")] = None

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        if name == "localtime" or name not in _known_zones():
            raise ValueError(f"{name!r} is not an IANA time zone, such as Europe/Brussels")
        return name

    @model_validator(mode="after")
    def _within_the_pumps(self) -> Self:
        underflow = self.underflow_m3_h or (self.clarifier and self.clarifier.underflow_m3_h)
        if underflow and self.max_underflow_m3_h and underflow > self.max_underflow_m3_h:
            raise ValueError("underflow_m3_h is above max_underflow_m3_h")
        return self


class LastRefit(ReplyModel):
    at: datetime
    """When it ended."""
    outcome: RefitOutcome | Literal["failed"]
    """Only `fitted` replaces the current fit."""
    detail: str
    """The reason for the outcome, in words."""


class Plant(ReplyModel):
    """A plant's settings, as `PlantSettings` describes them, and the state of its refits."""

    id: str
    name: str | None
    timezone: str
    """The IANA zone of times that come without an offset, and of the plant's days."""
    refit: RefitSettings
    """When the velocity models are refitted, and to which tests."""
    clarifier: ClarifierSettings | None
    """Stands for one tank, unless there are `tanks`."""
    dsvi_factor: float
    """SSVI per diluted SVI."""
    svi_factor: float | None
    """SSVI per plain SVI."""
    tanks: list[TankSettings] = []
    """The secondary clarifiers, as they were described."""
    underflow_m3_h: float | None = None
    max_underflow_m3_h: float | None = None
    aeration_volume_m3: float | None = None
    inflow_share: float = 1.0
    """The part of the measured inflow that reaches this plant."""
    derating: float = 0.8
    """The part of the limiting flux that the safe inflow counts on."""
    units: Units = "si"
    """How pages and reports are shown."""
    stale_after: StaleAfter = StaleAfter()
    """How old each input of the assessment may be."""
    created_at: datetime
    next_refit_at: datetime
    last_refit: LastRefit | None
    """Null until one has run."""
    last_successful_refit_at: datetime | None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def usual_underflow_m3_h(self) -> float | None:
        """The return flow of all tanks together that serves when none is measured."""
        return self.underflow_m3_h or (self.clarifier.underflow_m3_h if self.clarifier else None)

    def built_tanks(
        self, out_of_service: Collection[str] = (), in_service: Collection[str] = ()
    ) -> list[Tank]:
        """Every tank, with its share of the flows when those named are out of or in service."""
        if self.tanks or self.clarifier is None:
            return share_flows(self.tanks, out_of_service, in_service)
        share = float(SINGLE_TANK_ID not in out_of_service)
        return [Tank(SINGLE_TANK_ID, self.clarifier.area_m2, None, None, share)]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        """Settings that are used as given, but that look like a mistake."""
        flows = self.usual_underflow_m3_h, self.max_underflow_m3_h
        warnings = [
            *loading_cautions(self.built_tanks(), *flows, self.aeration_volume_m3),
            *tank_cautions(self.tanks),
        ]
        if self.tanks and self.clarifier:
            warnings.append("The plant has tanks, so the single clarifier's area is not used.")
        return warnings
