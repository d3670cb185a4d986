"""Working out a clarifier's capacity, today's and over past readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import islice

import numpy as np
import sqlalchemy as sa

from kynch.assessment.capacity.schemas import (
    Capacity,
    CapacityHistory,
    CapacityQuery,
    HistoryQuery,
    LimitedBy,
    PastCapacity,
    StatePointDiagram,
    TankQuery,
)
from kynch.assessment.fits.basis import Basis, load_basis
from kynch.assessment.fits.store import get_relations
from kynch.errors import Invalid
from kynch.measurements.readings import store as readings
from kynch.measurements.readings.schemas import GoodReading
from kynch.plants.schemas import Plant
from kynch.plants.store import get_plant
from kynch.science.arrays import Floats
from kynch.science.flux_theory import Limit, least_underflow_rate, limiting_flux
from kynch.science.ssvi.models import Relation, settled_concentration
from kynch.times import now, rfc3339

MLSS_LOOKBACK = timedelta(days=14)

_DIAGRAM_GRID = np.linspace(0.0, 1.05, 106)
_READINGS_AT_ONCE = 500


@dataclass(frozen=True)
class _Tank:
    area: float
    underflow: float
    derating: float

    def limit(self, relation: Relation, ssvi: float | Floats, feed: Floats) -> Limit:
        velocity = partial(relation.velocity, ssvi=ssvi)
        return limiting_flux(velocity, feed, self.underflow / self.area)

    def max_inflow(self, limit: Limit) -> Floats:
        return self.derating * self.area * limit.overflow_rate


@dataclass(frozen=True)
class _Feed:
    concentration: float
    stale: bool = False
    warnings: Sequence[str] = ()


def capacity_now(
    connection: sa.Connection, plant_id: str, query: CapacityQuery, stale_hours: float
) -> Capacity:
    basis = load_basis(connection, plant_id, query, stale_hours)
    tank = _tank(get_plant(connection, plant_id), query)
    feed = _feed(connection, basis, query, stale_hours)
    capacity = _capacity(basis, tank, feed)
    if query.inflow_m3_h is None:
        return capacity
    return _with_inflow(capacity, basis.relations.by_model[basis.model], query.inflow_m3_h)


def capacity_history(
    connection: sa.Connection, plant_id: str, query: HistoryQuery
) -> CapacityHistory:
    plant = get_plant(connection, plant_id)
    tank = _tank(plant, query)
    relations = get_relations(connection, plant_id, query.fit_id)
    page, cursor = readings.list_good_readings(connection, plant_id, query.page(plant.zone))
    items = [_unjudged(reading, query) for reading in page]
    judged = (item for item in items if item.concentration_g_l is not None)
    while some := list(islice(judged, _READINGS_AT_ONCE)):
        ssvi, feed = np.array([(item.ssvi_ml_g, item.concentration_g_l) for item in some]).T
        limit = tank.limit(relations.by_model[query.model], ssvi, feed)
        for case, inflow in enumerate(tank.max_inflow(limit).tolist()):
            some[case].max_inflow_m3_h, some[case].limited_by = inflow, _limited_by(limit, case)
    return CapacityHistory(
        items=items,
        next_cursor=cursor,
        model=query.model,
        parameter_source=relations.source,
        fit_id=None if relations.fit is None else relations.fit.id,
    )


def _tank(plant: Plant, query: TankQuery) -> _Tank:
    def setting(name: str) -> float:
        value: float | None = getattr(query, name) or getattr(plant.clarifier, name, None)
        if value is None:
            raise Invalid.option(name, f"Give {name}, or set the plant's clarifier.")
        return value

    return _Tank(setting("area_m2"), setting("underflow_m3_h"), query.derating)


def _feed(connection: sa.Connection, basis: Basis, query: TankQuery, stale_hours: float) -> _Feed:
    if query.concentration_g_l is not None:
        return _Feed(query.concentration_g_l)
    reading = basis.reading or readings.latest_reading(connection, basis.plant_id)
    if reading is not None and reading.mlss_g_l is None:
        span = reading.measured_at - MLSS_LOOKBACK, reading.measured_at
        reading = readings.latest_reading_with_mlss(connection, basis.plant_id, *span)
    if reading is None or reading.mlss_g_l is None:
        raise Invalid.option(
            "concentration_g_l", "Give concentration_g_l, or post a reading with its mlss_g_l."
        )
    if reading is basis.reading:
        return _Feed(reading.mlss_g_l)
    stale = now() - reading.measured_at > timedelta(hours=stale_hours)
    which = f"{'a stale' if stale else 'the'} reading of {rfc3339(reading.measured_at)}"
    return _Feed(reading.mlss_g_l, stale, [f"The MLSS comes from {which}."])


def _capacity(basis: Basis, tank: _Tank, feed: _Feed) -> Capacity:
    def limit_of(relation: Relation) -> Limit:
        return tank.limit(relation, basis.ssvi, np.array([feed.concentration]))

    def inflow_with(parameters: Mapping[str, float]) -> Floats:
        return tank.max_inflow(limit_of(replace(relation, parameters=parameters)))

    limits = {name: limit_of(each) for name, each in basis.relations.by_model.items()}
    inflows = {name: tank.max_inflow(limit).item() for name, limit in limits.items()}
    relation, limit = basis.relations.by_model[basis.model], limits[basis.model]
    band = relation.band(inflow_with)
    return Capacity(
        **basis.fields(),
        concentration_g_l=feed.concentration,
        area_m2=tank.area,
        underflow_m3_h=tank.underflow,
        derating=tank.derating,
        stale=basis.stale or feed.stale,
        max_inflow_m3_h=inflows[basis.model],
        max_inflow_lower_m3_h=None if band is None else band[0].item(),
        max_inflow_upper_m3_h=None if band is None else band[1].item(),
        max_inflow_renko_m3_h=inflows["renko"],
        max_inflow_modified_vesilind_m3_h=inflows["modified_vesilind"],
        ideal_max_inflow_m3_h=tank.area * limit.overflow_rate.item(),
        limited_by=_limited_by(limit),
        limiting_flux_kg_m2_h=limit.flux.item(),
        limiting_concentration_g_l=limit.concentration.item(),
        warnings=[*basis.warnings(feed.concentration, limit.concentration.item()), *feed.warnings],
    )


def _with_inflow(capacity: Capacity, relation: Relation, inflow: float) -> Capacity:
    """Add the state point. Derating applies to the verdicts; the diagram is the ideal one."""
    feed, area, most = capacity.concentration_g_l, capacity.area_m2, capacity.max_inflow_m3_h
    velocity = partial(relation.velocity, ssvi=capacity.ssvi_ml_g)
    overflow_rate, underflow_rate = inflow / area, capacity.underflow_m3_h / area
    applied_flux = feed * (overflow_rate + underflow_rate)
    underflow_concentration = applied_flux / underflow_rate
    least_rate = least_underflow_rate(velocity, feed, overflow_rate / capacity.derating)
    settled = settled_concentration(capacity.ssvi_ml_g)
    grid = _DIAGRAM_GRID * max(settled, feed, min(underflow_concentration, 3.0 * settled))
    return capacity.model_copy(
        update={
            "inflow_m3_h": inflow,
            "overloaded": inflow > most,
            "utilisation": inflow / most if most > 1e-9 else None,
            "min_underflow_m3_h": None if least_rate is None else least_rate * area,
            "overflow_rate_m_h": overflow_rate,
            "state_point_flux_kg_m2_h": feed * overflow_rate,
            "applied_flux_kg_m2_h": applied_flux,
            "underflow_g_l": underflow_concentration,
            "diagram": StatePointDiagram(
                concentration_g_l=grid.tolist(),
                settling_flux_kg_m2_h=(grid * velocity(grid)).tolist(),
                overflow_line_kg_m2_h=(grid * overflow_rate).tolist(),
                underflow_line_kg_m2_h=(applied_flux - grid * underflow_rate).tolist(),
            ),
        }
    )


def _unjudged(reading: GoodReading, query: TankQuery) -> PastCapacity:
    return PastCapacity(
        measured_at=reading.measured_at,
        ssvi_ml_g=reading.ssvi_ml_g,
        concentration_g_l=query.concentration_g_l or reading.mlss_g_l,
    )


def _limited_by(limit: Limit, case: int = 0) -> LimitedBy:
    return "clarification" if limit.by_clarification[case] else "thickening"
