from datetime import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, ValidationInfo, field_validator

from kynch.measurements.ingest import IngestQuery
from kynch.measurements.ledger import Retirement
from kynch.measurements.values import Quality
from kynch.platform.http.listing import SpanQuery
from kynch.platform.http.models import (
    Concentration,
    ReplyModel,
    RequestModel,
    Text,
    Time,
    check_ssvi,
)

__all__ = [
    "GoodReading",
    "NewReading",
    "Quality",
    "Reading",
    "ReadingsQuery",
    "Series",
    "SeriesQuery",
]


class NewReading(RequestModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": 95, "mlss_g_l": 3.4}]
        }
    )

    measured_at: Time
    quality: Annotated[Quality, Field(description="Only good readings are ever used.")] = "good"
    ssvi_ml_g: Annotated[float | None, Field(description="From 10 to 1,000 in a good reading.")]
    mlss_g_l: Concentration | None = None
    """The solids of the mixed liquor that was tested."""
    source: Text = ""
    """Who or what measured it. Two sources may each have a reading at one time."""

    @field_validator("quality", mode="before")
    @classmethod
    def _in_any_case(cls, quality: object) -> object:
        return quality.lower() if isinstance(quality, str) else quality

    @field_validator("ssvi_ml_g")
    @classmethod
    def _plausible_if_good(cls, ssvi: float | None, info: ValidationInfo) -> float | None:
        if info.data.get("quality") != "good":
            return ssvi
        if ssvi is None:
            raise ValueError('a good reading needs a value; otherwise send "quality": "bad"')
        return check_ssvi(ssvi)


class ReadingsQuery(IngestQuery):
    source: Annotated[
        Text, Field(description="Recorded for readings with no `source` of their own.")
    ] = ""


class Reading(ReplyModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: str
    measured_at: datetime
    ssvi_ml_g: float | None
    mlss_g_l: float | None
    quality: Quality
    """Only good readings are ever used."""
    source: str
    """Who or what measured it."""
    original_index: Literal["dsvi", "svi"] | None
    """The index that was measured, if it was not SSVI."""
    original_value_ml_g: float | None
    """The value of that index."""
    recorded_at: datetime
    """When it was stored."""
    retired_at: datetime | None
    """When it was corrected or withdrawn."""
    retired_as: Retirement | None
    """Null while it is current."""


class GoodReading(Reading):
    ssvi_ml_g: float


class SeriesQuery(SpanQuery):
    points: Annotated[int, Field(ge=10, le=10_000, description="At most this many.")] = 1000


class Series(ReplyModel):
    """Good readings, thinned to the lowest and the highest of each stretch of time."""

    measured_at: list[datetime]
    ssvi_ml_g: list[float]
    count: Annotated[int, Field(description="The good readings in the span, before thinning.")]
