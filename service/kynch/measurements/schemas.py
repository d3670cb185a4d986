from datetime import datetime
from typing import Annotated, Any, TypeAlias
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, WithJsonSchema

from kynch.measurements.ingest import HistoryQuery, Receipt
from kynch.measurements.ledger import Retirement
from kynch.measurements.quantities import QUANTITIES
from kynch.measurements.values import Quality
from kynch.platform.http.listing import SpanQuery, to_the_end_of_a_day
from kynch.platform.http.models import QueryModel, ReplyModel, Text, Time


def _known(name: str) -> str:
    if name not in QUANTITIES:
        raise ValueError(f"{name[:80]!r} is not a quantity; they are {', '.join(QUANTITIES)}")
    return name


QuantityName: TypeAlias = Annotated[
    str, AfterValidator(_known), WithJsonSchema({"type": "string", "enum": list(QUANTITIES)})
]


class MeasurementsReceipt(Receipt):
    """What was stored, or in a dry run what would be. It counts values, not rows."""

    ignored_columns: list[str] = []
    """The columns or tags of a file that were not stored."""


class Selection(QueryModel):
    quantity: Annotated[list[QuantityName], Field(max_length=100)] = []
    """Only this quantity. It may be repeated."""
    tank: Text | None = None
    """Only this tank's values. Empty for those of no particular tank."""
    source: Text | None = None
    """Only the values from this source."""


class MeasurementsQuery(HistoryQuery, Selection):
    pass


class StoredValue(ReplyModel):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    measured_at: datetime
    quantity: str
    """Its name, which ends in its unit."""
    value: float | None
    """In the unit that ends the quantity's name. Only a value that is not good may be null."""
    tank: str | None
    """Null for a value of no particular tank."""
    source: str
    """Who or what measured it."""
    quality: Quality
    """Only good values are ever used."""
    upload_id: str | None
    """Null for a value that was not part of an upload."""
    recorded_at: datetime
    """When it was stored."""
    retired_at: datetime | None
    """When it was corrected or withdrawn."""
    retired_as: Retirement | None
    """Null while it is current."""


class LatestQuery(QueryModel):
    tank: Text | None = None
    """This tank's own values, else those of no particular tank. By default, any tank's."""
    at: Time | None = None
    """No value after this time is looked at."""


class LatestValue(ReplyModel):
    value: float
    """In the unit that ends the quantity's name."""
    measured_at: datetime
    tank: str | None
    """Null for a value of no particular tank."""
    source: str
    """Who or what measured it."""


class MeasurementSeriesQuery(SpanQuery):
    quantity: QuantityName
    """The quantity to plot."""
    tank: Text = ""
    """By default, the values of no particular tank."""
    points: Annotated[int, Field(ge=10, le=10_000)] = 1000
    """At most this many are given."""


class MeasurementSeries(ReplyModel):
    """Good values, thinned to the lowest and the highest of each stretch of time."""

    measured_at: list[datetime]
    value: list[float]
    """In the unit that ends the quantity's name."""
    count: int
    """The good values in the span, before thinning."""
    tanks: list[str]
    """The tanks that have had values of this quantity."""


class WithdrawalQuery(Selection):
    start: Annotated[Time, Field(alias="from")]
    """The first time, included."""
    end: Annotated[Time, BeforeValidator(to_the_end_of_a_day), Field(alias="to")]
    """The last time, included. A date stands for all of that day."""
    dry_run: bool = False
    """Count what would be withdrawn, and withdraw nothing."""

    def span(self, zone: ZoneInfo) -> tuple[datetime | None, datetime | None]:
        return SpanQuery.model_construct(start=self.start, end=self.end).span(zone)


class Withdrawal(ReplyModel):
    withdrawn: int
    """How many values were withdrawn, or in a dry run would be."""
    withdrawn_by_quantity: dict[str, int]
    """The same for each quantity."""
    dry_run: bool
    """If true, nothing was withdrawn."""


class Upload(ReplyModel):
    """What one file or bulk request stored."""

    id: str
    created_at: datetime
    route: str | None = None
    """`measurements`, `ssvi-readings` or `batch-tests`."""
    format: str | None = None
    """Of the body, such as `csv`, `xlsx` or `json`."""
    inserted: int
    """The number of values that it stored."""
    inserted_by_quantity: dict[str, int]
    """The same for each quantity."""
    batch_tests: int
    """The number of batch tests that it stored or gave rise to."""
    replaced: int
    """The number of values and tests that it corrected, which undoing it brings back."""
    first_measured_at: datetime
    """The oldest time in the request."""
    last_measured_at: datetime
    """The newest time in the request."""
    withdrawn_at: datetime | None
    """When it was undone."""


class SavedMapping(ReplyModel):
    """Options that `save_as` kept, and that `mapping` uses again."""

    name: str
    saved_at: datetime
    options: dict[str, Any]
    """By their names in the URL."""


class DeletionQuery(QueryModel):
    confirm: Text
    """The plant's id once more, since nothing brings its data back."""
