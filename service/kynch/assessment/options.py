"""Query options that curves, the capacity and the assessment share."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, WithJsonSchema

from kynch.errors import Invalid
from kynch.measurements.quantities import QUANTITIES
from kynch.plants.schemas import Plant
from kynch.platform.http.models import QueryModel, Ssvi, Time, plausible
from kynch.science.ssvi.index_ratios import KINDS, IndexKind
from kynch.times import in_utc


def value_of(name: str) -> tuple[Any, ...]:
    """The annotations that hold an option to a measured quantity's own limits."""
    quantity = QUANTITIES[name]
    low, high = quantity.limits
    slip = "mg/L" if name.endswith("_g_l") else ""
    return (
        AfterValidator(plausible(low, high, quantity.unit, mistaken_for=slip)),
        WithJsonSchema({"type": "number", "minimum": low, "maximum": high}),
    )


class TimeOption(QueryModel):
    at: Time | None = None
    """Stands in for now. No measurement after it is an input, and `indexed_vesilind` knows only
    the tests up to it."""

    def time(self, plant: Plant) -> datetime | None:
        try:
            return None if self.at is None else in_utc(self.at, plant.zone)
        except ValueError as error:
            raise Invalid.option("at", str(error)) from None


class IndexOptions(QueryModel):
    ssvi_ml_g: Ssvi | None = None
    """The stirred index. By default the plant's newest index serves, of whatever kind."""
    dsvi_ml_g: Annotated[float, *value_of("dsvi_ml_g")] | None = None
    """The diluted index, in place of the stirred one."""
    svi_ml_g: Annotated[float, *value_of("svi_ml_g")] | None = None
    """The plain index, in place of the stirred one."""

    def given_index(self) -> tuple[IndexKind, float] | None:
        given = [(kind, value) for kind in KINDS if (value := getattr(self, f"{kind}_ml_g"))]
        if len(given) > 1:
            raise Invalid.option(f"{given[1][0]}_ml_g", "Give only one index.")
        return given[0] if given else None
