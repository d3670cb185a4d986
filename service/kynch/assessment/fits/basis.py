"""What an answer about a plant's sludge rests on: a fit, an SSVI, and the cautions they bring."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from typing import Literal, TypedDict

import sqlalchemy as sa

from kynch.assessment.fits.relations import TITLES, Relations
from kynch.assessment.fits.store import get_relations
from kynch.errors import Invalid
from kynch.measurements.batch_tests.store import any_retired_since
from kynch.measurements.readings.schemas import GoodReading
from kynch.measurements.readings.store import latest_reading
from kynch.plants.store import get_plant
from kynch.platform.http.models import Id, QueryModel, ReplyModel, Ssvi, SsviModel
from kynch.times import now

_SSVI_MARGIN = 0.1


class BasisQuery(QueryModel):
    model: SsviModel = "renko"
    ssvi_ml_g: Ssvi | None = None
    """By default that of the latest good reading."""
    fit_id: Id | None = None
    """By default the current fit."""


class BasisReply(ReplyModel):
    model: SsviModel
    ssvi_ml_g: float
    ssvi_measured_at: datetime | None
    """Null when the SSVI was given in the request."""
    parameter_source: Literal["fit", "published"]
    fit_id: str | None


class BasisFields(TypedDict):
    model: SsviModel
    ssvi_ml_g: float
    ssvi_measured_at: datetime | None
    parameter_source: Literal["fit", "published"]
    fit_id: str | None


@dataclass(frozen=True)
class Basis:
    plant_id: str
    model: SsviModel
    relations: Relations
    outdated: bool
    ssvi: float
    reading: GoodReading | None
    stale: bool

    def fields(self) -> BasisFields:
        return {
            "model": self.model,
            "ssvi_ml_g": self.ssvi,
            "ssvi_measured_at": None if self.reading is None else self.reading.measured_at,
            "parameter_source": self.relations.source,
            "fit_id": None if self.relations.fit is None else self.relations.fit.id,
        }

    def warnings(self, lowest: float, highest: float) -> list[str]:
        """Cautions about an answer that draws on concentrations from `lowest` to `highest`."""
        return self._reading_warnings() + self._fit_warnings(lowest, highest)

    def _reading_warnings(self) -> list[str]:
        reading, warnings = self.reading, []
        if reading is not None and self.stale:
            age = (now() - reading.measured_at) / timedelta(days=1)
            warnings.append(f"The latest reading is stale: it is {age:,.1f} days old.")
        if reading is not None and reading.original_index is not None:
            index = reading.original_index.upper()
            warnings.append(f"The SSVI was converted from {index} by a factor, not measured.")
        return warnings

    def _fit_warnings(self, lowest: float, highest: float) -> list[str]:
        fit = self.relations.fit
        if fit is None:
            return ["The plant has no fit yet, so Renko's (1998) published parameters stand in."]
        warnings = [
            f"The tests leave {parameter} of the {TITLES[self.model]} model poorly determined."
            for parameter in fit.models[self.model].poorly_determined
        ]
        if warnings and fit.models[self.model].outliers:
            warnings.append("The fit has outlying tests. Look at those before you trust it.")
        if self.outdated:
            warnings.append("The fit rests on tests that have since been corrected or withdrawn.")
        low, high = fit.ssvi_range_ml_g
        if not low * (1.0 - _SSVI_MARGIN) <= self.ssvi <= high * (1.0 + _SSVI_MARGIN):
            warnings.append(
                f"SSVI {self.ssvi:g} mL/g is an extrapolation: "
                f"the fit's tests span {low:g} to {high:g} mL/g."
            )
        low, high = fit.concentration_range_g_l
        if lowest < low or highest > high:
            warnings.append(
                f"Outside {low:g} to {high:g} g/L, the span of the fit's tests, "
                "the velocity is an extrapolation."
            )
        return warnings


def load_basis(
    connection: sa.Connection, plant_id: str, query: BasisQuery, stale_hours: float
) -> Basis:
    relations = get_relations(connection, plant_id, query.fit_id)
    fit = relations.fit
    if fit is None:
        get_plant(connection, plant_id)  # Only a fit shows that the plant exists.
    outdated = fit is not None and any_retired_since(connection, plant_id, fit.created_at)
    basis = partial(Basis, plant_id, query.model, relations, outdated)
    if query.ssvi_ml_g is not None:
        return basis(query.ssvi_ml_g, None, stale=False)
    reading = latest_reading(connection, plant_id)
    if reading is None:
        raise Invalid.option(
            "ssvi_ml_g", "The plant has no good SSVI reading yet; post one, or give ssvi_ml_g."
        )
    stale = now() - reading.measured_at > timedelta(hours=stale_hours)
    return basis(reading.ssvi_ml_g, reading, stale)
