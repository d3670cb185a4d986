"""Whether a measurement still tells how things stand, and which return flow serves each tank."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from kynch.measurements.history import Newest, Value
from kynch.measurements.index_history import INDEX_QUANTITIES, MLSS
from kynch.plants.schemas import Plant
from kynch.plants.tanks import Tank
from kynch.platform.http.models import ReplyModel

INFLOW, UNDERFLOW = "inflow_m3_h", "underflow_m3_h"
FLOW_HOURS = 24.0


class Input(ReplyModel):
    value: float
    """In the unit that ends the input's name. An inflow is this line's own."""
    origin: Literal["measured", "given", "setting"]
    """`given` is a what-if of the request."""
    measured_at: datetime | None = None
    stale_at: datetime | None = None
    """When a measured value becomes too old to trust."""
    stale: bool = False
    """Whether it is too old to trust."""


@dataclass(frozen=True)
class Ages:
    """Judges measurements by their age at `time`."""

    plant: Plant
    time: datetime
    stale_hours: float
    """The service's limit for laboratory values."""

    def fresh_for(self, quantity: str) -> timedelta:
        limits = self.plant.stale_after
        if quantity in INDEX_QUANTITIES:
            return timedelta(hours=limits.index_hours or self.stale_hours)
        if quantity == MLSS:
            return timedelta(hours=limits.mlss_hours or self.stale_hours)
        return timedelta(hours=limits.flow_hours or FLOW_HOURS)

    def measured(self, value: Value) -> Input:
        return self.input(value.value, value.measured_at, self.fresh_for(value.quantity))

    def input(self, value: float, measured_at: datetime, fresh_for: timedelta) -> Input:
        stale_at = measured_at + fresh_for
        return Input(
            value=value,
            origin="measured",
            measured_at=measured_at,
            stale_at=stale_at,
            stale=self.time > stale_at,
        )


class ReturnFlows(NamedTuple):
    total: Input
    by_tank: list[float]
    """In m³/h, in the order of the tanks."""


def split(total: Input, tanks: Sequence[Tank]) -> ReturnFlows:
    return ReturnFlows(total, [total.value * tank.share for tank in tanks])


def return_flows(ages: Ages, newest: Newest, tanks: Sequence[Tank]) -> ReturnFlows | None:
    """Each tank's own meter serves, unless it is stale and the whole plant's is not.

    A tank without one has its share of the plant's meter, or else of the setting, or else it is
    taken to be pumped like the others.
    """
    meters = {tank: ages.measured(value) for tank, value in newest.by_tank(UNDERFLOW).items()}
    whole, running = meters.get(""), [tank for tank in tanks if tank.in_service]
    own = {tank.id: meters[tank.id] for tank in running if tank.id in meters}
    if whole is not None and not whole.stale:
        own = {name: meter for name, meter in own.items() if not meter.stale}
    if whole is None and (usual := ages.plant.usual_underflow_m3_h) is not None:
        whole = Input(value=usual, origin="setting")
    if not own:
        return None if whole is None else split(whole, tanks)
    metered = sum(meter.value for meter in own.values())
    metered_share = sum(tank.share for tank in running if tank.id in own)
    sources, per_share = list(own.values()), metered / metered_share
    if whole is not None and len(own) < len(running):
        rest = max(whole.value - metered, 0.0) / (1.0 - metered_share)
        sources, per_share = [*sources, whole], rest if whole.measured_at else whole.value
    flows = [own[t.id].value if t.id in own else per_share * t.share for t in tanks]
    oldest = min(sources, key=lambda source: source.measured_at or ages.time)
    return ReturnFlows(oldest.model_copy(update={"value": sum(flows)}), flows)
