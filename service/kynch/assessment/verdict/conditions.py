"""What an assessment rests on: the newest measurements, or the what-ifs in their place."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from kynch.assessment.fits.relations import Relations
from kynch.assessment.inputs import INFLOW, Ages, Input, ReturnFlows, return_flows, split
from kynch.assessment.sludge import IndexedSludge, SludgeReader
from kynch.assessment.verdict.schemas import WhatIfs
from kynch.errors import Invalid
from kynch.measurements.history import Newest, Value, newest_values
from kynch.measurements.index_history import MLSS, SSVI, SV30, SVI
from kynch.measurements.quantities import QUANTITIES
from kynch.plants.schemas import Plant
from kynch.plants.tanks import Tank
from kynch.science.ssvi.index_ratios import IndexKind
from kynch.times import MICROSECOND, now

HEIGHT, DEPTH = "blanket_height_m", "blanket_depth_m"
LAST_TEST = "zone_velocity_m_h"

# A meter that falls silent is missed sooner than a figure that someone enters each day.
_METER_INTERVAL = timedelta(minutes=15)
_METER_SILENCE = timedelta(hours=2)


@dataclass(frozen=True)
class Conditions:
    plant: Plant
    time: datetime
    tanks: Sequence[Tank]
    derating: float
    sludge: IndexedSludge
    indices: dict[str, Input]
    """The index by its quantity, after the SV30 that it comes from if it does."""
    mlss: Input | None
    inflow: Input | None
    returned: ReturnFlows | None
    blankets: dict[str, Input]
    """Heights above the floor that are not stale, by tank."""
    newest: Newest

    @property
    def knows_the_sludge(self) -> bool:
        return self.sludge.kind is not None or self.sludge.learnt is not None

    @property
    def inputs(self) -> dict[str, Input]:
        underflow = self.returned.total if self.returned else None
        others = {MLSS: self.mlss, INFLOW: self.inflow, "underflow_m3_h": underflow}
        return self.indices | {name: each for name, each in others.items() if each is not None}

    @property
    def index(self) -> tuple[IndexKind, float] | None:
        kind = self.sludge.kind
        return None if kind is None else (kind, self.indices[f"{kind}_ml_g"].value)


class ConditionsReader:
    """Reads one plant's conditions at any number of times."""

    def __init__(
        self,
        connection: sa.Connection,
        plant: Plant,
        relations: Relations,
        what_ifs: WhatIfs,
        stale_hours: float,
        span: tuple[datetime, datetime] | None = None,
    ) -> None:
        self._connection, self._plant, self._what_ifs = connection, plant, what_ifs
        self._stale_hours = stale_hours
        self._tanks = _tanks(plant, what_ifs)
        fresh_for = Ages(plant, now(), stale_hours).fresh_for(SSVI)
        self._sludge = SludgeReader(connection, plant, relations, fresh_for, span)

    def at(self, at: datetime | None, flows: Sequence[Value] = ()) -> Conditions:
        """`at` is None for now. `flows` take the place of the newest values of their series."""
        plant, asked = self._plant, self._what_ifs
        ages = Ages(plant, at or now(), self._stale_hours)
        newest = newest_values(self._connection, plant.id, at=at)
        newest = Newest([*newest.values, *flows])
        mlss = _given(asked.mlss_g_l) or ((value := newest.of(MLSS)) and ages.measured(value))
        given = self._given_index(mlss)
        sludge = self._sludge.at(at, newest, given)
        underflow = _given(asked.underflow_m3_h)
        return Conditions(
            plant,
            ages.time,
            self._tanks,
            asked.derating or plant.derating,
            sludge,
            self._indices(ages, sludge, given),
            mlss,
            self._inflow(ages, newest.of(INFLOW), of_the_day=bool(flows)),
            split(underflow, self._tanks) if underflow else return_flows(ages, newest, self._tanks),
            self._blankets(ages, newest),
            newest,
        )

    def _given_index(self, mlss: Input | None) -> tuple[IndexKind, float] | None:
        given, sv30 = self._what_ifs.given_index(), self._what_ifs.sv30_ml_l
        if sv30 is None:
            return given
        if given is not None:
            raise Invalid.option(SV30, "Give only one index.")
        if mlss is None:
            raise Invalid.option(MLSS, "An SV30 needs an MLSS; give mlss_g_l too.")
        low, high = QUANTITIES[SVI].limits
        if not low <= (svi := sv30 / mlss.value) <= high:
            detail = f"At {mlss.value:g} g/L this is an SVI of {svi:,.3g} mL/g; is it in %?"
            raise Invalid.option(SV30, detail)
        return "svi", svi

    def _indices(
        self, ages: Ages, sludge: IndexedSludge, given: tuple[IndexKind, float] | None
    ) -> dict[str, Input]:
        if given is not None:
            values = {SV30: self._what_ifs.sv30_ml_l, f"{given[0]}_ml_g": given[1]}
            return {name: each for name, value in values.items() if (each := _given(value))}
        if (index := sludge.measured) is not None:
            values = {index.measured.quantity: index.measured.value, index.quantity: index.value}
            measured = ages.measured(index.measured)
            return {name: measured.model_copy(update={"value": v}) for name, v in values.items()}
        if sludge.learnt is not None and sludge.scale.leading is None:
            # At a plant without any index, the last test is what tells of the sludge.
            test = sludge.learnt
            return {LAST_TEST: ages.input(test.velocity, test.tested_at, ages.fresh_for(SSVI))}
        return {}

    def _inflow(self, ages: Ages, value: Value | None, *, of_the_day: bool) -> Input | None:
        share = self._plant.inflow_share
        if self._what_ifs.inflow_m3_h is not None:
            return _given(share * self._what_ifs.inflow_m3_h)
        if value is None:
            return None
        fresh_for = ages.fresh_for(INFLOW)
        if of_the_day:
            fresh_for = max(fresh_for, ages.time - value.measured_at)
        elif self._plant.stale_after.flow_hours is None and self._fell_silent(value, ages.time):
            fresh_for = _METER_SILENCE
        return ages.input(share * value.value, value.measured_at, fresh_for)

    def _fell_silent(self, last: Value, time: datetime) -> bool:
        if time - last.measured_at <= _METER_SILENCE:
            return False
        before = last.measured_at - MICROSECOND
        previous = newest_values(self._connection, self._plant.id, [INFLOW], before).of(INFLOW)
        return previous is not None and last.measured_at - previous.measured_at <= _METER_INTERVAL

    def _blankets(self, ages: Ages, newest: Newest) -> dict[str, Input]:
        blankets = {}
        for tank in self._tanks:
            names = (tank.id, "") if len(self._tanks) == 1 else (tank.id,)
            found = [
                (quantity, ages.measured(value))
                for quantity in (HEIGHT, DEPTH)
                for name in names
                if (value := newest.of(quantity, name))
            ]
            found += [
                (quantity, given)
                for quantity in (HEIGHT, DEPTH)
                if (given := _given(getattr(self._what_ifs, quantity)))
            ]
            usable = [
                (q, each) for q, each in found if not each.stale and (q == HEIGHT or tank.depth_m)
            ]
            if usable:
                quantity, last = max(usable, key=lambda pair: pair[1].measured_at or ages.time)
                height = last.value if quantity == HEIGHT else (tank.depth_m or 0.0) - last.value
                blankets[tank.id] = last.model_copy(update={"value": max(height, 0.0)})
        return blankets


def _tanks(plant: Plant, what_ifs: WhatIfs) -> list[Tank]:
    tanks = plant.built_tanks(what_ifs.out_of_service, what_ifs.in_service)
    for option in ("out_of_service", "in_service"):
        if unknown := set(getattr(what_ifs, option)) - {tank.id for tank in tanks}:
            known = ", ".join(repr(tank.id) for tank in tanks) or "none"
            raise Invalid.option(option, f"The plant has no tank {min(unknown)!r}; it has {known}.")
    if both := set(what_ifs.in_service).intersection(what_ifs.out_of_service):
        raise Invalid.option("in_service", f"Tank {min(both)!r} is also named as out of service.")
    return tanks


def _given(value: float | None) -> Input | None:
    return None if value is None else Input(value=value, origin="given")
