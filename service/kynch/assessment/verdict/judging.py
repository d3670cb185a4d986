"""From a plant's conditions to its figures and its status."""

from functools import cached_property, partial

import numpy as np

from kynch.assessment.capacity.schemas import LimitedBy
from kynch.assessment.verdict.conditions import Conditions
from kynch.assessment.verdict.schemas import STATUS_CODES, Diagram, Status, TankVerdict, Verdict
from kynch.science.loading import Loading, Tanks, UnderflowAdvice

_DIAGRAM_GRID = np.linspace(0.0, 1.0, 121)
_NO_CAPACITY_M3_H = 1e-6


class Judgement:
    """Each figure is None when an input that it needs is missing."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions = conditions
        self.running = [tank for tank in conditions.tanks if tank.in_service]
        self.inflow = conditions.inflow.value if conditions.inflow else None
        self.feed = conditions.mlss.value if conditions.mlss else None
        self.loading = None if self.feed is None else self._loading(self.feed)
        self.capacity = self.lower = self.upper = self.safe_inflow = self.derated = None
        if (loading := self.loading) is not None:
            limits = loading.limit, loading.lower, loading.upper, loading.derated
            self.capacity, self.lower, self.upper, self.derated = map(
                loading.tanks.capacity, limits
            )
            self.safe_inflow = loading.safe_inflow
        elif conditions.tanks and not self.running:
            self.capacity = self.lower = self.upper = self.safe_inflow = self.derated = 0.0

    @cached_property
    def stale(self) -> bool:
        return any(each.stale for each in self.conditions.inputs.values())

    @property
    def status(self) -> Status:
        trusted = not self.stale and bool(self.conditions.indices)
        return self.status_by_the_figures if trusted else "unknown"

    @property
    def status_by_the_figures(self) -> Status:
        if self.inflow is None or self.capacity is None or self.safe_inflow is None:
            return "unknown"
        if self.inflow <= self.safe_inflow:
            return "ok"
        return "watch" if self.inflow <= self.capacity else "overloaded"

    @cached_property
    def underflow_advice(self) -> UnderflowAdvice | None:
        """It does not depend on the present return flow, and so is given without one."""
        if self.inflow is None or self.feed is None:
            return None
        loading = self.loading or self._loading(self.feed, underflow=0.0)
        most = self.conditions.plant.max_underflow_m3_h
        return None if loading is None else loading.advise_underflow(self.inflow, most)

    @cached_property
    def highest_feeds(self) -> tuple[float, float] | None:
        """The highest safe MLSS, and that which overloads. Neither needs the present one."""
        loading = self.loading or self._loading(feed=1.0)
        if loading is None or self.inflow is None:
            return None
        return loading.highest_safe_feed(self.inflow), loading.overloading_feed(self.inflow)

    @property
    def limiting_concentration(self) -> float | None:
        loading = self.loading
        return (
            None if loading is None else float(loading.limit.concentration[loading.first_to_fail])
        )

    @property
    def returns_unevenly(self) -> bool:
        """Whether the tanks' own meters show a return flow that is not shared like the inflow."""
        if self.loading is None:
            return False
        per_share = self.loading.tanks.underflows / self.loading.tanks.shares
        return bool(np.ptp(per_share) > 1e-3 * per_share.max())

    def verdict(self) -> Verdict:
        conditions, status, loading = self.conditions, self.status, self.loading
        kind, index = conditions.index or (None, None)
        return Verdict(
            at=conditions.time,
            status=status,
            status_code=STATUS_CODES[status],
            stale=self.stale,
            capacity_m3_h=self.capacity,
            capacity_lower_m3_h=self.lower,
            capacity_upper_m3_h=self.upper,
            safe_inflow_m3_h=self.safe_inflow,
            utilisation=_utilisation(self.inflow, self.capacity),
            limited_by=None if loading is None else _limited_by(loading, loading.first_to_fail),
            inflow_m3_h=self.inflow,
            underflow_m3_h=conditions.returned.total.value if conditions.returned else None,
            mlss_g_l=self.feed,
            index=kind,
            index_ml_g=index,
            basis="published" if conditions.sludge.learnt is None else "own_tests",
        )

    def tank_verdicts(self) -> list[TankVerdict]:
        conditions, verdicts = self.conditions, []
        for place, tank in enumerate(conditions.tanks):
            blanket = conditions.blankets.get(tank.id)
            verdict = TankVerdict(
                id=tank.id,
                in_service=tank.in_service,
                area_m2=tank.area_m2,
                flow_share=tank.share,
                inflow_m3_h=None if self.inflow is None else self.inflow * tank.share,
                underflow_m3_h=conditions.returned.by_tank[place] if conditions.returned else None,
                capacity_m3_h=None if tank.in_service else 0.0,
                safe_inflow_m3_h=None if tank.in_service else 0.0,
                blanket_height_m=blanket.value if blanket else None,
                blanket_limit_m=tank.blanket_limit_m,
            )
            if verdict.inflow_m3_h is not None:
                verdict.surface_overflow_m_h = verdict.inflow_m3_h / tank.area_m2
                if verdict.underflow_m3_h is not None and self.feed is not None:
                    flow = verdict.inflow_m3_h + verdict.underflow_m3_h
                    verdict.solids_loading_kg_m2_h = self.feed * flow / tank.area_m2
            verdicts.append(verdict)
        if (loading := self.loading) is not None:
            safe_rates = loading.safe_overflow_rates
            for place, verdict in enumerate(each for each in verdicts if each.in_service):
                verdict.capacity_m3_h = verdict.area_m2 * float(loading.limit.overflow_rate[place])
                verdict.safe_inflow_m3_h = verdict.area_m2 * float(safe_rates[place])
                verdict.utilisation = _utilisation(verdict.inflow_m3_h, verdict.capacity_m3_h)
                verdict.limited_by = _limited_by(loading, place)
        return verdicts

    def diagram(self) -> Diagram | None:
        if (loading := self.loading) is None or self.feed is None:
            return None
        sludge, tank = self.conditions.sludge, loading.first_to_fail
        inflow = loading.tanks.capacity(loading.limit) if self.inflow is None else self.inflow
        overflow_rate = inflow / float(loading.tanks.effective_areas[tank])
        underflow_rate = float(loading.tanks.underflow_rates[tank])
        applied = self.feed * (overflow_rate + underflow_rate)
        # Far enough to show the flux curve's tail and, if it is near, the underflow line's end.
        tail = max(6.0 / sludge.vesilind().n, 1.3 * float(loading.limit.concentration[tank]))
        line_ends = applied / underflow_rate if underflow_rate else tail
        grid = _DIAGRAM_GRID * min(max(tail, min(1.05 * line_ends, 2.0 * tail)), 130.0)
        lower, upper = sludge.relation.velocity_band(grid, sludge.index)
        return Diagram(
            concentration_g_l=grid.tolist(),
            settling_flux_kg_m2_h=(grid * sludge.relation.velocity(grid, sludge.index)).tolist(),
            settling_flux_lower_kg_m2_h=(grid * lower).tolist(),
            settling_flux_upper_kg_m2_h=(grid * upper).tolist(),
            overflow_line_kg_m2_h=(grid * overflow_rate).tolist(),
            underflow_line_kg_m2_h=(applied - grid * underflow_rate).tolist(),
            state_point_g_l=self.feed,
            state_point_flux_kg_m2_h=self.feed * overflow_rate,
        )

    def _loading(self, feed: float, underflow: float | None = None) -> Loading | None:
        conditions, sludge = self.conditions, self.conditions.sludge
        flows = conditions.returned.by_tank if conditions.returned else None
        if underflow is not None:
            flows = [underflow * tank.share for tank in conditions.tanks]
        if flows is None or not self.running or not conditions.knows_the_sludge:
            return None
        pairs = zip(conditions.tanks, flows, strict=True)
        rows = [(tank.area_m2, tank.share, flow) for tank, flow in pairs if tank.in_service]
        return Loading(
            partial(sludge.relation.velocity, ssvi=sludge.index),
            partial(sludge.relation.velocity_band, ssvi=sludge.index),
            feed,
            Tanks(*np.array(rows).T),
            conditions.derating,
        )


def _utilisation(inflow: float | None, capacity: float | None) -> float | None:
    if inflow is None or capacity is None or capacity < _NO_CAPACITY_M3_H:
        return None
    return inflow / capacity


def _limited_by(loading: Loading, tank: int) -> LimitedBy:
    return "clarification" if loading.limit.by_clarification[tank] else "thickening"
