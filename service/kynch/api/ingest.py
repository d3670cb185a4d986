"""What the two measurement routes share: their options, their receipt and their conflicts."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from kynch.api.listing import ListQuery
from kynch.api.models import QueryModel, ReplyModel
from kynch.api.problems import MAX_FAULTS, fault_of, invalid
from kynch.database.ledger import Plan, Values
from kynch.errors import Conflict, Fault, Invalid
from kynch.times import in_utc, now, rfc3339

Item = TypeVar("Item", bound=BaseModel)

CLOCK_TOLERANCE = timedelta(days=1)


class IngestQuery(QueryModel):
    on_conflict: Literal["refuse", "replace"] = "refuse"


class HistoryQuery(ListQuery):
    retired: bool = False
    """List the rows that were corrected or withdrawn, in place of the current ones."""


class Receipt(ReplyModel):
    inserted: int
    duplicates: int
    replaced: int
    skipped: int = 0
    warnings: list[str]


def one_or_many(model: type[BaseModel]) -> dict[str, Any]:
    """The `requestBody` of a route that reads its own body."""
    one = {"$ref": f"#/components/schemas/{model.__name__}"}
    schema = {"anyOf": [one, {"type": "array", "items": one}]}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def pointer_to(document: object, position: int) -> str:
    return f"/{position}" if isinstance(document, list) else ""


def validate_items(model: type[Item], document: object) -> list[Item]:
    """The measurements in a JSON document that is one object or an array of them."""
    items, faults = [], []
    many = isinstance(document, list)
    for position, item in enumerate(document if isinstance(document, list) else [document]):
        try:
            items.append(model.model_validate(item))
        except ValidationError as failure:
            lead = [position] if many else []
            errors = failure.errors()[:MAX_FAULTS]
            faults += [fault_of(error, document, [*lead, *error["loc"]]) for error in errors]
            if len(faults) >= MAX_FAULTS:
                break
    if faults:
        raise invalid(faults)
    return items


def measured_instant(time: datetime, zone: ZoneInfo, pointer: str) -> datetime:
    """A measurement's time in UTC. One in the future would pass for the latest until it came."""
    try:
        instant = in_utc(time, zone)
    except ValueError as error:
        raise Invalid.at(pointer, str(error)) from None
    if instant > now() + CLOCK_TOLERANCE:
        raise Invalid.at(
            pointer, f"{rfc3339(instant)} is over a day in the future; check the date or the clock"
        )
    return instant


def refuse_conflicts(
    plan: Plan, document: object, describe: Callable[[Values], str], noun: str
) -> None:
    if not plan.conflicts:
        return
    faults = [
        Fault(
            f"It differs from the {'stored' if 'recorded_at' in other else 'earlier'} {noun} "
            + describe(other),
            pointer=pointer_to(document, position),
        )
        for position, other in plan.conflicts[:MAX_FAULTS]
    ]
    raise Conflict(
        f"{faults[0].detail}. Nothing was stored. To correct a stored {noun}, send the new one "
        "once, with on_conflict=replace.",
        faults,
    )


def receipt_of(plan: Plan, warnings: Sequence[str] = ()) -> Receipt:
    withdrawn = (
        f"{plan.still_withdrawn:,} of these were withdrawn before and stay so; "
        "on_conflict=replace brings them back."
    )
    return Receipt(
        inserted=len(plan.new),
        duplicates=plan.duplicates,
        replaced=len(plan.replaced),
        warnings=[*warnings, *([withdrawn] if plan.still_withdrawn else [])],
    )
