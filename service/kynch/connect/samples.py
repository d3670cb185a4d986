"""A value as a link reads it, and as the service takes it."""

import json
import math
from datetime import datetime
from enum import Enum, auto
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from kynch.connect.config import Read
from kynch.errors import Invalid
from kynch.tabular.columns import Column
from kynch.tabular.errors import quoted
from kynch.tabular.numbers import parse_numbers
from kynch.tabular.units import Scale

Quality = Literal["good", "uncertain", "bad"]


class Unreadable(Invalid):
    """A message or a value that cannot be read without guessing."""


class Occasion(Enum):
    """Why a source sent a value."""

    CHANGE = auto()
    RESTATEMENT = auto()
    """It states all its values to whoever connects, and may stamp them afresh."""
    HISTORY = auto()


class Sample(NamedTuple):
    value: float
    """In the quantity's own unit."""
    measured_at: datetime | None
    """None if the source gave no time. One with no offset is in the plant's time zone."""
    quality: Quality = "good"
    occasion: Occasion = Occasion.CHANGE


def value_of(read: Read, raw: object, unit: str | None = None) -> float | None:
    """A number or its text in the quantity's own unit, or None for a null.

    The file's unit overrides `unit`, which is the one that the source states.
    """
    if isinstance(raw, str):
        raw, typed_unit = _number_in(raw)
        unit = typed_unit or unit
    if raw is None:
        return None
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        raise Unreadable(f"{quoted(str(raw))} is not a number")
    try:
        scale = Scale.of(read.quantity, unit) if unit and not read.unit else read.scale
        value = scale(float(raw))
    except (ValueError, OverflowError) as error:
        raise Unreadable(str(error)) from None
    if not math.isfinite(value):
        raise Unreadable(f"{value} is not a measurement")
    return value


def from_single_precision(value: float) -> float:
    """A PLC's REAL of 3.4 arrives as 3.4000000953674316."""
    return float(str(np.float32(value)))


def record_of(series: str, measured_at: str, value: float, quality: Quality = "good") -> str:
    return f'{{"measured_at":"{measured_at}","quality":"{quality}",{_labels(series)}:{value!r}}}'


@cache
def _labels(series: str) -> str:
    quantity, *labels = series.split("\n")
    named = zip(("source", "tank"), labels, strict=False)
    return ",".join([*(f'"{name}":{json.dumps(text)}' for name, text in named), f'"{quantity}"'])


def _number_in(text: str) -> tuple[float, str | None]:
    """Machines write a decimal point. Any other spelling is read as a file's cell would be."""
    try:
        if "_" not in text:
            return float(text), None
    except ValueError:
        pass
    numbers = parse_numbers(Column.of([text[:200]]))
    if not numbers.present[0]:
        raise Unreadable(f"{quoted(text)} is not a number")
    if numbers.ambiguous[0] and "," in text:
        raise Unreadable(f"the comma in {quoted(text)} could mark decimals or thousands")
    unit = numbers.typed_units[0][0] if numbers.typed_units else None
    return float(numbers.under["point"][0]), unit
