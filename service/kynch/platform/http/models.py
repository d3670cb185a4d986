"""Base classes of requests and replies, and the fields that several features share."""

import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    WithJsonSchema,
)
from pydantic_core import CoreSchema

from kynch.times import parse_time


def _stop_arrays_at_first_fault(schema: object) -> None:
    """A million faults in one array would take a gigabyte to describe."""
    if isinstance(schema, dict):
        if schema.get("type") == "list":
            schema["fail_fast"] = True
        for key, part in schema.items():
            if key not in ("metadata", "config", "default"):
                _stop_arrays_at_first_fault(part)
    elif isinstance(schema, list | tuple):
        for part in schema:
            _stop_arrays_at_first_fault(part)


class RequestModel(BaseModel):
    """A JSON body. Unknown fields, NaN, and `true` or `"3"` in place of a number are refused."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, strict=True, use_attribute_docstrings=True
    )

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        schema = handler(source)
        _stop_arrays_at_first_fault(schema)
        return schema


class QueryModel(BaseModel):
    """Query options. A misspelt one is refused, lest a default silently stand in for it."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class ReplyModel(BaseModel):
    model_config = ConfigDict(
        allow_inf_nan=False,
        json_schema_serialization_defaults_required=True,
        use_attribute_docstrings=True,
    )


GENERIC = ConfigDict(use_attribute_docstrings=False)
"""For each subscript of a generic model, pydantic would search the whole call stack for them."""


def plausible(
    low: float, high: float, unit: str, *, mistaken_for: str = ""
) -> Callable[[float], float]:
    """Refuse a value outside [low, high]. `mistaken_for` is a smaller unit it may really be in."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        hint = f"is it {mistaken_for}? " if mistaken_for and value > high else ""
        raise ValueError(
            f"{value:g} {unit} is not plausible; {hint}"
            f"{'It' if hint else 'it'} must be from {low:g} to {high:,g} {unit}"
        )

    return check


def _documented(low: float, high: float) -> WithJsonSchema:
    return WithJsonSchema({"type": "number", "minimum": low, "maximum": high})


def _one_line(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("text must be one line, without control characters")
    return text


def rising(values: Sequence[float]) -> Sequence[float]:
    """A validator for times, depths and edges."""
    for position, (before, after) in enumerate(pairwise(values), start=1):
        if after <= before:
            raise ValueError(f"the values must rise, but item {position} ({after:g}) does not")
    return values


def same_length(**arrays: Sequence[object]) -> None:
    """Raise unless the named arrays are parallel."""
    if len({len(array) for array in arrays.values()}) > 1:
        lengths = " and ".join(f"{name} has {len(array)}" for name, array in arrays.items())
        raise ValueError(f"the arrays must be equally long, but {lengths} values")


SSVI_RANGE = (10.0, 1000.0)
CONCENTRATION_RANGE = (0.001, 100.0)
COLUMN_HEIGHT_RANGE = (0.05, 10.0)

check_ssvi = plausible(*SSVI_RANGE, "mL/g")

Ssvi: TypeAlias = Annotated[float, AfterValidator(check_ssvi), _documented(*SSVI_RANGE)]
Concentration: TypeAlias = Annotated[
    float,
    AfterValidator(plausible(*CONCENTRATION_RANGE, "g/L", mistaken_for="mg/L")),
    _documented(*CONCENTRATION_RANGE),
]
ColumnHeight: TypeAlias = Annotated[
    float,
    AfterValidator(plausible(*COLUMN_HEIGHT_RANGE, "m", mistaken_for="cm or mm")),
    _documented(*COLUMN_HEIGHT_RANGE),
]
Area: TypeAlias = Annotated[float, Field(ge=0.001, le=1e6)]
Flow: TypeAlias = Annotated[float, Field(ge=0.0, le=1e7)]

Text: TypeAlias = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
Id: TypeAlias = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(_one_line)]
PLANT_ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
PlantId: TypeAlias = Annotated[str, Field(pattern=PLANT_ID_PATTERN)]
SsviModel: TypeAlias = Literal["renko", "modified_vesilind"]
"""The names of Renko's two models. `science.ssvi.registry` has those of every model."""

Time: TypeAlias = Annotated[
    datetime,
    BeforeValidator(parse_time),
    WithJsonSchema(
        {
            "anyOf": [{"type": "string"}, {"type": "number"}],
            "description": "RFC 3339, or epoch seconds or milliseconds. "
            "With no offset it is in the plant's time zone.",
        }
    ),
]
