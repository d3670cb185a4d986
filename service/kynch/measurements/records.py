"""Kynch's own JSON for measurements: records with a time and any of the quantities."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from kynch.measurements.ingest import ItemReader
from kynch.measurements.quantities import QUANTITIES, Quantity
from kynch.measurements.rows import SeriesName, check_tank_names
from kynch.measurements.values import QUALITIES, Quality, Values
from kynch.platform.http.models import RequestModel, Text, Time, plausible
from kynch.times import to_microseconds


class Record(RequestModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"measured_at": "2026-03-13T08:00:00Z", "mlss_g_l": 3.4, "inflow_m3_h": 900}
            ]
        }
    )

    measured_at: Time
    quality: Quality = "good"
    """Only good values are ever used."""
    tank: Text | None = None
    """The clarifier, for those of the quantities that a tank has of its own."""
    source: Text = ""
    """Who or what measured them. Two sources may each have a value at one time."""

    @field_validator("quality", mode="before")
    @classmethod
    def _in_any_case(cls, quality: object) -> object:
        return quality.lower() if isinstance(quality, str) else quality

    @field_validator("tank", mode="before")
    @classmethod
    def _also_by_number(cls, tank: object) -> object:
        return str(tank) if type(tank) is int else tank

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.measured(None):
            raise ValueError(f"a record needs a value of one of {', '.join(QUANTITIES)}")
        return self

    def measured(self, default_tank: str | None) -> dict[SeriesName, float | None]:
        """In a good record null means not measured. In any other it is a value that failed."""
        tank, given, fields = self.tank or default_tank or "", self.model_fields_set, vars(self)
        return {
            (name, tank if quantity.per_tank else ""): fields[name]
            for name, quantity in QUANTITIES.items()
            if name in given and (fields[name] is not None or self.quality != "good")
        }


def _plausible_if_good(quantity: Quantity) -> Callable[[float | None, ValidationInfo], object]:
    smaller = {"g/L": "mg/L", "m": "cm or mm", "m/h": "m/d"}.get(quantity.unit, "")
    check = plausible(*quantity.limits, quantity.unit, mistaken_for=smaller)
    return lambda value, info: (
        check(value) if value is not None and info.data.get("quality") == "good" else value
    )


def _field(quantity: Quantity) -> Any:
    low, high = quantity.limits
    text = f"{quantity.label}. A good value is from {low:g} to {high:,.0f} {quantity.unit}."
    checked = Annotated[float | None, AfterValidator(_plausible_if_good(quantity))]
    return checked, Field(None, description=text)


NewMeasurements: type[Record] = create_model(
    "NewMeasurements",
    __base__=Record,
    __doc__="Any of the quantities, measured at one time.",
    **{name: _field(quantity) for name, quantity in QUANTITIES.items()},
)

RECORDS = ItemReader(
    NewMeasurements,
    "measured_at",
    in_sequence=True,
    dispensable=lambda item: isinstance(item, dict) and item.get("quality") in QUALITIES[1:],
)


def values_of(
    records: Sequence[Record], default_source: str, default_tank: str | None
) -> list[Values]:
    """One part for each quantity and tank."""
    sources: dict[str, int] = {}
    entries: dict[SeriesName, list[tuple[object, ...]]] = {}
    for row, record in enumerate(records):
        source = sources.setdefault(record.source or default_source, len(sources))
        shared = to_microseconds(record.measured_at), row, source, QUALITIES.index(record.quality)
        for name, value in record.measured(default_tank).items():
            entries.setdefault(name, []).append((np.nan if value is None else value, *shared))
    check_tank_names(entries)
    parts, names = [], list(sources)
    for (quantity, tank), found in entries.items():
        values, times, rows, codes, qualities = zip(*found, strict=True)
        parts.append(
            Values.of(
                quantity,
                times,
                values,
                row=rows,
                quality=qualities,
                tanks=[tank],
                source=codes,
                sources=names,
            )
        )
    return parts
