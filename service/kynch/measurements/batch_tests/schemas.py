from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from kynch.measurements.ingest import IngestQuery, Receipt
from kynch.measurements.ledger import Retirement
from kynch.platform.http.models import (
    COLUMN_HEIGHT_RANGE,
    ColumnHeight,
    Concentration,
    ReplyModel,
    RequestModel,
    Ssvi,
    Text,
    Time,
    plausible,
    rising,
    same_length,
)

MAX_TESTS_PER_REQUEST = 10_000
MAX_CURVE_POINTS = 10_000
MAX_TEST_MINUTES = 14 * 24 * 60
MAX_VELOCITY_M_H = 100.0
# Reading noise can put the first heights a little above the column's nominal fill.
_OVERFILL = 1.05

_check_height = plausible(0.0, COLUMN_HEIGHT_RANGE[1] * _OVERFILL, "m", mistaken_for="cm or mm")


class Curve(RequestModel):
    """The height of the sludge blanket over time."""

    time_min: Annotated[
        list[Annotated[float, Field(ge=0, le=MAX_TEST_MINUTES)]],
        Field(min_length=2, max_length=MAX_CURVE_POINTS),
        AfterValidator(rising),
    ]
    """Rising times since the test began."""
    height_m: Annotated[
        list[Annotated[float, AfterValidator(_check_height)]],
        Field(min_length=2, max_length=MAX_CURVE_POINTS),
    ]
    """The blanket's height above the floor at each time."""

    @model_validator(mode="after")
    def _parallel(self) -> Self:
        same_length(time_min=self.time_min, height_m=self.height_m)
        return self

    def check_fits(self, column_height: float) -> None:
        if max(self.height_m) > column_height * _OVERFILL:
            raise ValueError(
                f"a blanket height of {max(self.height_m):g} m is above the column's "
                f"{column_height:g} m; are both in metres?"
            )


class NewBatchTest(RequestModel):
    """Give either a `curve` or a `zone_velocity_m_h`."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "tested_at": "2026-03-02T09:00:00Z",
                    "concentration_g_l": 3.2,
                    "ssvi_ml_g": 95,
                    "column_height_m": 1.0,
                    "curve": {
                        "time_min": [0, 1, 2, 4, 6, 8, 10, 15, 20, 30],
                        "height_m": [1.0, 0.99, 0.96, 0.9, 0.84, 0.78, 0.72, 0.58, 0.48, 0.38],
                    },
                }
            ]
        }
    )

    tested_at: Time
    concentration_g_l: Concentration
    """The solids in the column at the start."""
    ssvi_ml_g: Ssvi | None = None
    """Without it, a fit takes the plant's index nearest in time."""
    label: Text = ""
    """Tells replicates apart."""
    column_height_m: ColumnHeight | None = None
    """To which the column was filled."""
    curve: Curve | None = None
    """Kynch finds the zone velocity from its straight stretch."""
    zone_velocity_m_h: (
        Annotated[
            float, AfterValidator(plausible(0.0, MAX_VELOCITY_M_H, "m/h", mistaken_for="m/d"))
        ]
        | None
    ) = None
    """The zone settling velocity, if the lab has worked it out."""

    @model_validator(mode="after")
    def _one_result(self) -> Self:
        if (self.curve is None) == (self.zone_velocity_m_h is None):
            raise ValueError("a test has either a curve or a zone_velocity_m_h, and not both")
        if self.curve is not None and self.column_height_m is not None:
            self.curve.check_fits(self.column_height_m)
        return self


class TestsQuery(IngestQuery):
    """With what a lab sheet may leave unsaid."""

    tested_at: Time | None = None
    """When the tests were made, if the sheet does not say."""
    concentration_g_l: Annotated[
        Concentration | None, Field(description="Of a sheet's only test.")
    ] = None
    column_height_m: Annotated[
        ColumnHeight | None, Field(description="To which the column was filled.")
    ] = None
    column_volume_ml: Annotated[
        float | None, Field(ge=10, le=1e6, description="What the column holds at that height.")
    ] = None
    time_unit: Literal["s", "min", "h"] | None = None
    """Of the times since a test began."""


class StraightStretch(ReplyModel):
    """The part of a curve whose slope is the zone velocity."""

    first_index: int
    """The place of its first point in the curve, from 0."""
    last_index: int
    """The place of its last point."""
    from_min: float
    to_min: float
    """The time of its last point."""
    lag_min: float
    """When its line leaves the starting height."""
    standard_error_m_h: float
    """Of the zone velocity."""


class BatchTestSummary(ReplyModel):
    id: str
    tested_at: datetime
    concentration_g_l: float
    label: str
    """Tells replicates apart. A test made from measurements has their source."""
    ssvi_ml_g: float | None
    original_index: Literal["dsvi", "svi"] | None
    """The index that was measured, if it was not SSVI."""
    original_value_ml_g: float | None
    """The value of that index."""
    column_height_m: float | None
    zone_velocity_m_h: float | None
    """Null when the curve has no usable straight stretch; `warning` then says why."""
    stretch: StraightStretch | None
    """The part of the curve that gave the zone velocity."""
    warning: str | None
    """Why the test is left out of fits, if it is."""
    recorded_at: datetime
    """When it was stored."""
    retired_at: datetime | None
    """When it was corrected or withdrawn."""
    retired_as: Retirement | None
    """Null while it is current."""


class BatchTest(BatchTestSummary):
    curve: Curve | None
    """Null for a test that came as a zone velocity."""


class BatchReceipt(Receipt):
    ids: list[str]
    """One for each test taken, in order. A duplicate has the id of the test that it repeats."""
