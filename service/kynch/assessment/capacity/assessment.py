"""Working out a clarifier's capacity, today's and over past readings."""

from collections.abc import Sequence
from dataclasses import dataclass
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
from kynch.assessment.inputs import UNDERFLOW, Ages, return_flows
from kynch.errors import Invalid
from kynch.measurements.history import Newest, newest_values
from kynch.measurements.index_history import MLSS
from kynch.measurements.readings import store as readings
from kynch.measurements.readings.schemas import GoodReading
from kynch.plants.store import get_plant
from kynch.plants.tanks import effective_area
from kynch.science.arrays import Floats
from kynch.science.flux_theory import Limit, least_underflow_rate, limiting_flux
from kynch.science.ssvi.models import Relation, settled_concentration
from kynch.times import now, rfc3339

_DIAGRAM_GRID = np.linspace(0.0, 1.05, 106)
_READINGS_AT_ONCE = 500
_LEAST_UNDERFLOW_M3_H = 1e-6


@dataclass(frozen=True)
class _Tank:
    area: float
    underflow: float
    derating: float
    stale: bool = False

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
    plant = basis.plant or get_plant(connection, plant_id)
    newest = newest_values(connection, plant_id, (MLSS, UNDERFLOW), basis.at)
    ages = Ages(plant, basis.at or now(), stale_hours)
    tank = _tank(ages, newest, query)
    feed = _feed(ages, newest, basis, query)
    capacity = _capacity(basis, tank, feed)
    if query.inflow_m3_h is None:
        return capacity
    return _with_inflow(capacity, basis, query.inflow_m3_h)


def capacity_history(
    connection: sa.Connection, plant_id: str, query: HistoryQuery
) -> CapacityHistory:
    plant = get_plant(connection, plant_id)
    newest = newest_values(connection, plant_id, [UNDERFLOW])
    tank = _tank(Ages(plant, now(), stale_hours=0.0), newest, query)
    relations = get_relations(connection, plant_id, query.fit_id)
    fit = relations.fits.get(query.model)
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
        parameter_source="published" if fit is None else "fit",
        fit_id=None if fit is None else fit.id,
    )


def _tank(ages: Ages, newest: Newest, query: TankQuery) -> _Tank:
    tanks = ages.plant.built_tanks()
    if not (area := query.area_m2 or effective_area(tanks)):
        raise Invalid.option("area_m2", "Give area_m2, or set the plant's clarifier or tanks.")
    if query.underflow_m3_h is not None:
        return _Tank(area, query.underflow_m3_h, query.derating)
    returned = return_flows(ages, newest, tanks)
    if returned is None or returned.total.value < _LEAST_UNDERFLOW_M3_H:
        detail = "Give underflow_m3_h, or set the return flow of the plant's clarifier."
        raise Invalid.option("underflow_m3_h", detail)
    return _Tank(area, returned.total.value, query.derating, returned.total.stale)


def _feed(ages: Ages, newest: Newest, basis: Basis, query: TankQuery) -> _Feed:
    if query.concentration_g_l is not None:
        return _Feed(query.concentration_g_l)
    if (mlss := newest.of(MLSS)) is None:
        raise Invalid.option(
            "concentration_g_l", "Give concentration_g_l, or post the plant's mlss_g_l."
        )
    stale = ages.measured(mlss).stale
    if basis.measured and basis.measured.measured_at == mlss.measured_at and stale <= basis.stale:
        return _Feed(mlss.value, stale)
    which = f"{'a stale' if stale else 'the'} reading of {rfc3339(mlss.measured_at)}"
    return _Feed(mlss.value, stale, [f"The MLSS comes from {which}."])


def _capacity(basis: Basis, tank: _Tank, feed: _Feed) -> Capacity:
    concentration = np.array([feed.concentration])
    limit = tank.limit(basis.relation, basis.ssvi, concentration)
    inflows = {basis.model: tank.max_inflow(limit).item()}
    for name, relation in basis.relations.by_model.items():
        if name != basis.model and (ssvi := basis.stirred_index) is not None:
            inflows[name] = tank.max_inflow(tank.limit(relation, ssvi, concentration)).item()
    rate = tank.underflow / tank.area
    band = basis.relation.range_of(
        lambda velocity: tank.max_inflow(limiting_flux(velocity, concentration, rate)), basis.ssvi
    )
    warnings = [*basis.warnings(feed.concentration, limit.concentration.item()), *feed.warnings]
    if tank.stale:
        warnings.append("The measured return flow is stale.")
    return Capacity(
        **basis.fields(),
        concentration_g_l=feed.concentration,
        area_m2=tank.area,
        underflow_m3_h=tank.underflow,
        derating=tank.derating,
        stale=basis.stale or feed.stale or tank.stale,
        max_inflow_m3_h=inflows[basis.model],
        max_inflow_lower_m3_h=None if band is None else band[0].item(),
        max_inflow_upper_m3_h=None if band is None else band[1].item(),
        max_inflow_renko_m3_h=inflows.get("renko"),
        max_inflow_modified_vesilind_m3_h=inflows.get("modified_vesilind"),
        ideal_max_inflow_m3_h=tank.area * limit.overflow_rate.item(),
        limited_by=_limited_by(limit),
        limiting_flux_kg_m2_h=limit.flux.item(),
        limiting_concentration_g_l=limit.concentration.item(),
        warnings=warnings,
    )


def _with_inflow(capacity: Capacity, basis: Basis, inflow: float) -> Capacity:
    """Add the state point. Derating applies to the verdicts; the diagram is the ideal one."""
    feed, area, most = capacity.concentration_g_l, capacity.area_m2, capacity.max_inflow_m3_h
    velocity = partial(basis.relation.velocity, ssvi=basis.ssvi)
    overflow_rate, underflow_rate = inflow / area, capacity.underflow_m3_h / area
    applied_flux = feed * (overflow_rate + underflow_rate)
    underflow_concentration = applied_flux / underflow_rate
    least_rate = least_underflow_rate(velocity, feed, overflow_rate / capacity.derating)
    settled = settled_concentration(basis.ssvi)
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
