"""What the routes that take measurements share: options, a receipt and conflicts."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Annotated, Any, Generic, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, ValidationError

from kynch.errors import Conflict, Fault
from kynch.measurements.documents import respell_numbers, respell_times
from kynch.measurements.imports import TableQuery, Understanding, understanding
from kynch.measurements.quantities import QUANTITIES
from kynch.platform.http.listing import ListQuery
from kynch.platform.http.models import ReplyModel, Text
from kynch.platform.http.problems import MAX_FAULTS, fault_of, invalid
from kynch.platform.http.uploads import FILE_CONTENT
from kynch.tabular.errors import placed
from kynch.tabular.reading import Reader
from kynch.tabular.times import Clock
from kynch.times import in_utc, now, rfc3339

Item = TypeVar("Item", bound=BaseModel)

CLOCK_TOLERANCE = timedelta(days=1)

MOST_REFUSALS = 10_000

_NUMBER_FIELDS = {*QUANTITIES, "concentration_g_l", "column_height_m", "time_min", "height_m"}
_MOST_WARNINGS = 20


class IngestQuery(TableQuery):
    dry_run: Annotated[bool, Field(description="Say what would happen, and store nothing.")] = False
    on_conflict: Literal["refuse", "replace"] = "refuse"
    """Whether a measurement that differs from the stored one corrects it."""
    index: Annotated[
        Literal["ssvi", "dsvi", "svi"] | None, Field(description="Which index was measured.")
    ] = None
    unit: Annotated[Text | None, Field(description="Of the values, such as cm or m/d.")] = None
    concentration_unit: Annotated[Text | None, Field(description="Such as mg/L.")] = None


class HistoryQuery(ListQuery):
    retired: bool = False
    """List the rows that were corrected or withdrawn, in place of the current ones."""

    @property
    def history_columns(self) -> tuple[str, ...]:
        """Without these, retired rows in an export would pass for current ones."""
        return ("retired_at", "retired_as") if self.retired else ()

    @property
    def whole_csv(self) -> bool:
        """An export that stopped at the first page would look complete, and not be."""
        return self.format == "csv" and "limit" not in self.model_fields_set


class Refusal(ReplyModel):
    """Something that `on_error=skip` left out, and that sending again will not mend."""

    reason: Literal["invalid", "conflicting"]
    """Whether it is at fault itself, or differs from a stored or an earlier measurement."""
    detail: str
    """The cause, in words."""
    pointer: str | None = None
    """Its place in a JSON body."""
    row: int | None = None
    """Its row in a file."""


class Receipt(ReplyModel):
    """What was stored, or in a dry run what would be."""

    inserted: int
    """How many were stored, corrections included."""
    duplicates: int
    """How many were there already."""
    replaced: int
    """How many of those inserted took the place of a stored one."""
    skipped: int
    """How many were left out."""
    skipped_by_reason: dict[str, int]
    """Such as `empty`, `bad_quality`, `invalid` and `conflicting`."""
    warnings: list[str]
    dry_run: bool
    """If true, nothing was stored."""
    understood: Annotated[Understanding | None, Field(description="Given in a dry run.")]
    refused: list[Refusal] = []
    """The first 10,000 conflicts and invalid JSON records. A file's faults are in `warnings`."""
    inserted_by_quantity: dict[str, int] = {}
    """The number of values of each quantity that were added to the plant's measurements."""
    upload_id: str | None = None
    """With which to undo it. Null for a single record, and when nothing was stored."""


@dataclass
class Intake:
    """Where a request's measurements stand in it, and what became of the rest of it."""

    locate: Callable[[int], Fault]
    reader: Reader | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)

    def conflict(self, differences: Mapping[int, str], noun: str, *, stored: bool) -> Conflict:
        """The refusal of the measurements at these positions, each with what it differs from."""
        faults = [
            replace(self.locate(position), detail=f"It differs from the {other}.")
            for position, other in differences.items()
        ]
        return refusal_of_conflicts(faults, noun, stored=stored)

    def skip(self, reason: Literal["invalid", "conflicting"], faults: Sequence[Fault]) -> None:
        """Tell the sender of these faults, which the caller counts."""
        self.warnings += [f"Skipped. {placed(fault)}" for fault in faults[:5]]
        self.refused += [
            Refusal(reason=reason, detail=fault.detail, pointer=fault.pointer, row=fault.row)
            for fault in faults[: MOST_REFUSALS - len(self.refused)]
        ]

    def receipt(
        self,
        *,
        inserted: int,
        duplicates: int,
        replaced: int,
        still_withdrawn: int,
        preview: Sequence[Mapping[str, object]] | None,
        added: Mapping[str, int] | None = None,
    ) -> Receipt:
        warnings = list(dict.fromkeys(self.warnings))
        if warnings[_MOST_WARNINGS + 1 :]:
            warnings[_MOST_WARNINGS:] = [f"There are {len(warnings) - _MOST_WARNINGS:,} more."]
        if self.skipped.total() and not inserted + duplicates:
            reasons = ", ".join(reason.replace("_", " ") for reason in +self.skipped)
            warnings.append(
                f"Only {' and '.join(added)} was stored, since the rest was skipped: {reasons}."
                if added
                else f"Nothing was stored, since everything was skipped: {reasons}."
            )
        if still_withdrawn:
            warnings.append(
                f"{still_withdrawn:,} of these were withdrawn before and stay so; "
                "on_conflict=replace brings them back."
            )
        return Receipt(
            inserted=inserted,
            duplicates=duplicates,
            replaced=replaced,
            skipped=self.skipped.total(),
            skipped_by_reason=+self.skipped,
            warnings=warnings,
            dry_run=preview is not None,
            understood=None if preview is None else understanding(self.reader, preview),
            refused=self.refused,
            inserted_by_quantity=dict(added or {}),
        )


def refusal_of_conflicts(faults: Sequence[Fault], noun: str, *, stored: bool) -> Conflict:
    option, choice = ("on_conflict", "replace") if stored else ("on_error", "skip")
    faults = [replace(f, option=option, choices=[choice]) for f in faults]
    mend = (
        f"To correct a stored {noun}, send the new one with on_conflict=replace."
        if stored
        else "Remove one of the two, tell them apart, or give on_error=skip."
    )
    return Conflict(f"{placed(faults[0])} Nothing was stored. {mend}", faults)


def measurements_body(model: type[BaseModel]) -> dict[str, Any]:
    """The `requestBody` of a route that takes one `model`, an array of them, or a file."""
    one = {"$ref": f"#/components/schemas/{model.__name__}"}
    json = {"application/json": {"schema": {"anyOf": [one, {"type": "array", "items": one}]}}}
    return {"requestBody": {"required": True, "content": json | FILE_CONTENT}}


def in_the_future(instant: datetime) -> str | None:
    """Why a time is refused, if it is. One in the future would pass for the latest till it came."""
    if instant <= now() + CLOCK_TOLERANCE:
        return None
    return f"{rfc3339(instant)} is over a day in the future; check the date or the clock"


@dataclass(frozen=True)
class ItemReader(Generic[Item]):
    """Reads a JSON document that is one `model` or an array of them.

    `in_sequence` says that the items' order may settle a time in the repeated autumn hour, and
    `dispensable` which faulty items must not get the others refused.
    """

    model: type[Item]
    time_field: str
    in_sequence: bool = False
    dispensable: Callable[[object], bool] = lambda _: False

    def read(
        self, document: object, zone: ZoneInfo, options: IngestQuery
    ) -> tuple[list[Item], Intake]:
        """The items, with their times in UTC."""
        items, faults = self._validate(document, zone, limit=1)
        if faults:
            clock = Clock(zone, options.date_order, options.repeated_hour)
            respell_numbers(document, _NUMBER_FIELDS, options.decimal)
            respell_times(document, self.time_field, clock, in_sequence=self.in_sequence)
            limit = None if options.on_error == "skip" else MAX_FAULTS
            items, faults = self._validate(document, zone, limit)
        many, positions = isinstance(document, list), list(items)
        intake = Intake(lambda at: Fault("", pointer=f"/{positions[at]}" if many else ""))
        if faults and options.on_error != "skip":
            raise invalid([fault for each in faults for fault in each])
        intake.skip("invalid", [each[0] for each in faults])
        intake.skipped["invalid"] = len(faults)
        total = len(document) if isinstance(document, list) else 1
        intake.skipped["bad_quality"] = total - len(items) - len(faults)
        return list(items.values()), intake

    def _validate(
        self, document: object, zone: ZoneInfo, limit: int | None
    ) -> tuple[dict[int, Item], list[list[Fault]]]:
        """The valid items by position, and the faults of up to `limit` others."""
        items: dict[int, Item] = {}
        faults: list[list[Fault]] = []
        many = isinstance(document, list)
        for position, raw in enumerate(document if isinstance(document, list) else [document]):
            lead = [position] if many else []
            try:
                items[position] = self._placed_in_time(self.model.model_validate(raw), zone)
                continue
            except ValidationError as failure:
                errors = failure.errors()[:MAX_FAULTS]
                found = [fault_of(error, document, [*lead, *error["loc"]]) for error in errors]
            except ValueError as error:
                pointer = "/".join(map(str, ["", *lead, self.time_field]))
                found = [Fault(str(error), pointer=pointer)]
            if limit == 1 or not (many and self.dispensable(raw)):
                faults.append(found)
            if len(faults) == limit:
                break
        return items, faults

    def _placed_in_time(self, item: Item, zone: ZoneInfo) -> Item:
        instant = in_utc(getattr(item, self.time_field), zone)
        if reason := in_the_future(instant):
            raise ValueError(reason)
        setattr(item, self.time_field, instant)
        return item
