"""What an answer about a plant's sludge rests on: a fit, an index, and the cautions they bring."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, TypedDict

import sqlalchemy as sa

from kynch.assessment.daily_indices import KIND_OF
from kynch.assessment.fits.fitting import PARAMETER_WORDS
from kynch.assessment.fits.relations import TITLES, Relations
from kynch.assessment.fits.schemas import FitSummary
from kynch.assessment.fits.store import get_relations
from kynch.assessment.fits.withdrawals import rests_on_retired_tests
from kynch.assessment.notices import INDEX_MARGIN, sludge_notices, withdrawn_tests_notice
from kynch.assessment.options import IndexOptions, TimeOption
from kynch.assessment.polling import NEVER
from kynch.assessment.sludge import IndexedSludge, SludgeReader
from kynch.errors import Invalid
from kynch.measurements.history import newest_values
from kynch.measurements.index_history import (
    INDEX_QUANTITIES,
    SV30,
    SVI,
    Index,
    index_at,
    ssvi_factor,
)
from kynch.measurements.readings.schemas import GoodReading
from kynch.measurements.readings.store import latest_reading
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.platform.http.models import Id, ReplyModel
from kynch.science.ssvi.index_ratios import IndexKind
from kynch.science.ssvi.models import Relation
from kynch.science.ssvi.registry import INDEXED, IndexModel
from kynch.times import now

_NO_FACTOR = (
    "Renko's models need a stirred index, and a plain SVI gives none without the plant's "
    "svi_factor. Set that, or ask for model=indexed_vesilind, which takes any index."
)


class BasisQuery(IndexOptions, TimeOption):
    model: IndexModel = "renko"
    """`indexed_vesilind` is the one behind the assessment. The others take a stirred index."""
    fit_id: Id | None = None
    """By default the current fit."""


class BasisReply(ReplyModel):
    model: IndexModel
    """The velocity model that the answer rests on."""
    ssvi_ml_g: float | None
    """Null only where `indexed_vesilind` works from a plain SVI, or from no index."""
    ssvi_measured_at: datetime | None
    """When the index was measured. Null when it was given in the request."""
    index: IndexKind | None = None
    """The kind of index that was measured or given."""
    index_ml_g: float | None = None
    """Its value, before any conversion."""
    parameter_source: Literal["fit", "published"]
    """Whether the model has been fitted to the plant's tests."""
    fit_id: str | None


class BasisFields(TypedDict):
    model: IndexModel
    ssvi_ml_g: float | None
    ssvi_measured_at: datetime | None
    index: IndexKind | None
    index_ml_g: float | None
    parameter_source: Literal["fit", "published"]
    fit_id: str | None


@dataclass(frozen=True)
class Basis:
    plant_id: str
    model: IndexModel
    relations: Relations
    outdated: bool
    ssvi: float
    """The index as the model takes it, which for `indexed_vesilind` may be a plain SVI."""
    reading: GoodReading | None
    """The latest good reading, unless the request gave an index or a time."""
    stale: bool
    plant: Plant | None = None
    at: datetime | None = None
    index: tuple[IndexKind, float] | None = None
    measured: Index | None = None
    sludge: IndexedSludge | None = None
    """Only for `indexed_vesilind`."""
    passed_over: bool = False
    """Whether the plant has a newer index, which this model cannot take."""

    @property
    def relation(self) -> Relation:
        return self.sludge.relation if self.sludge else self.relations.by_model[self.model]

    @property
    def fit(self) -> FitSummary | None:
        """The fit that serves this model."""
        untested = self.sludge is not None and self.sludge.learnt is None
        return None if untested else self.relations.fits.get(self.model)

    @property
    def stirred_index(self) -> float | None:
        """The SSVI that Renko's models can take."""
        if self.sludge is None or self.sludge.scale.prior == "stirred":
            return self.ssvi
        if self.plant is None or self.index is None:
            return None
        factor = ssvi_factor(self.plant, f"{self.index[0]}_ml_g")
        return None if factor is None else factor * self.index[1]

    def holds_until(self, stale_hours: float) -> datetime:
        """When this may change though the plant's newest values have not."""
        from_sv30 = self.measured is not None and self.measured.mlss is not None
        if self.plant is None or from_sv30 or (self.sludge and self.sludge.compared):
            return now()  # Older values had a part in it.
        if self.measured is None or self.stale or self.at is not None:
            return NEVER
        hours = self.plant.stale_after.index_hours or stale_hours
        return self.measured.measured_at + timedelta(hours=hours)

    def fields(self) -> BasisFields:
        return {
            "model": self.model,
            "ssvi_ml_g": self.stirred_index,
            "ssvi_measured_at": None if self.measured is None else self.measured.measured_at,
            "index": None if self.index is None else self.index[0],
            "index_ml_g": None if self.index is None else self.index[1],
            "parameter_source": "published" if self.fit is None else "fit",
            "fit_id": None if self.fit is None else self.fit.id,
        }

    def warnings(self, lowest: float, highest: float) -> list[str]:
        """Cautions about an answer that draws on concentrations from `lowest` to `highest`."""
        warnings = self._index_warnings()
        if self.sludge is None or self.plant is None:
            return warnings + self._fit_warnings(lowest, highest)
        notices = sludge_notices(self.plant, self.sludge, self.at or now(), highest)
        withdrawn = [withdrawn_tests_notice()] if self.outdated else []
        return warnings + [notice.detail for notice in (*notices, *withdrawn)]

    def _index_warnings(self) -> list[str]:
        warnings = []
        if self.measured is not None and self.stale:
            age = ((self.at or now()) - self.measured.measured_at) / timedelta(days=1)
            warnings.append(f"The latest reading is stale: it is {age:,.1f} days old.")
        if self.passed_over:
            warnings.append(f"A newer SVI or SV30 was not used. {_NO_FACTOR}")
        if self.sludge is None and self.index is not None and self.index[0] != "ssvi":
            kind = self.index[0].upper()
            warnings.append(f"The SSVI was converted from {kind} by a factor, not measured.")
        if self.sludge and self.sludge.scale.leading and self.index is None:
            warnings.append("The plant has no index of its own, so its last test's stands in.")
        return warnings

    def _fit_warnings(self, lowest: float, highest: float) -> list[str]:
        fit = self.fit
        if fit is None:
            return ["The model has no fit yet, so Renko's (1998) published parameters stand in."]
        warnings = [
            f"In the {TITLES[self.model]} model, {PARAMETER_WORDS.get(parameter, parameter)} is "
            "poorly determined."
            for parameter in fit.models[self.model].poorly_determined
        ]
        if warnings and fit.models[self.model].outliers:
            warnings.append("The fit has outlying tests. Look at those before you trust it.")
        if self.outdated:
            warnings.append(withdrawn_tests_notice().detail)
        low, high = fit.ssvi_range_ml_g
        if not low * (1.0 - INDEX_MARGIN) <= self.ssvi <= high * (1.0 + INDEX_MARGIN):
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
    plant = get_plant(connection, plant_id)
    relations = get_relations(connection, plant_id, query.fit_id)
    at, given, sludge = query.time(plant), query.given_index(), None
    fresh_for = timedelta(hours=plant.stale_after.index_hours or stale_hours)
    if query.model == INDEXED:
        sludge = SludgeReader(connection, plant, relations, fresh_for).at(at, given=given)
        if sludge.kind is None and sludge.learnt is None:
            raise _no_index()
        index, measured, passed_over = sludge.index, sludge.measured, False
    else:
        index, measured, passed_over = _stirred_index(connection, plant, at, given)
    fit = relations.fits.get(query.model)
    return Basis(
        plant_id,
        query.model,
        relations,
        outdated=fit is not None and rests_on_retired_tests(connection, plant_id, fit, query.model),
        ssvi=index,
        reading=None if given or at else latest_reading(connection, plant_id),
        stale=measured is not None and (at or now()) - measured.measured_at > fresh_for,
        plant=plant,
        at=at,
        index=given if measured is None else (KIND_OF[measured.quantity], measured.value),
        measured=measured,
        sludge=sludge,
        passed_over=passed_over,
    )


def _stirred_index(
    connection: sa.Connection,
    plant: Plant,
    at: datetime | None,
    given: tuple[IndexKind, float] | None,
) -> tuple[float, Index | None, bool]:
    """The SSVI, what it was measured as, and whether a newer index had to be passed over."""
    if given is not None:
        if (factor := ssvi_factor(plant, f"{given[0]}_ml_g")) is None:
            raise Invalid.option(SVI, _NO_FACTOR)
        return round(factor * given[1], 10), None, False
    newest = newest_values(connection, plant.id, INDEX_QUANTITIES, at)
    measured = index_at(connection, plant, at, newest=newest, needs_ssvi=True)
    if measured is not None and measured.ssvi_ml_g is not None:
        plain = filter(None, map(newest.of, (SVI, SV30))) if plant.svi_factor is None else ()
        day = measured.measured_at.astimezone(plant.zone).date()
        newer = any(each.measured_at.astimezone(plant.zone).date() > day for each in plain)
        return measured.ssvi_ml_g, measured, newer
    raise (
        Invalid.option("ssvi_ml_g", _NO_FACTOR) if index_at(connection, plant, at) else _no_index()
    )


def _no_index() -> Invalid:
    detail = "The plant has no good SSVI reading or other index yet; post one, or give ssvi_ml_g."
    return Invalid.option("ssvi_ml_g", detail)
