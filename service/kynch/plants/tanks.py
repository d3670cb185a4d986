"""A plant's clarifiers as they are built, and how they share its flows."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, Field, model_validator

from kynch.platform.http.models import Area, Id, RequestModel

MAX_TANKS = 100
MAX_DEPTH_M = 20.0

_NO_SHARE = 1e-6

Share: TypeAlias = Annotated[float, Field(ge=0.001, le=1.0)]
_Height: TypeAlias = Annotated[float, Field(ge=0.05, le=MAX_DEPTH_M)]


class TankSettings(RequestModel):
    """One secondary clarifier."""

    id: Id
    """The name under which its measurements are sent."""
    area_m2: Area | None = None
    """Its surface. Give this or `diameter_m`."""
    diameter_m: Annotated[float, Field(ge=0.05, le=1000.0)] | None = None
    """The diameter of a round tank."""
    depth_m: _Height | None = None
    """From the water's surface to the floor. Forecasts and blanket depths need it."""
    in_service: bool = True
    """A tank out of service takes no flow, and the others share its part."""
    flow_share: Share | None = None
    """Its part of the flows when all tanks run. Tanks without one share the rest by area."""
    blanket_limit_m: _Height | None = None
    """The height above the floor that the blanket should stay under."""

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if (self.area_m2 is None) == (self.diameter_m is None):
            raise ValueError("give a tank either area_m2 or diameter_m")
        if self.blanket_limit_m and self.depth_m and self.blanket_limit_m > self.depth_m:
            raise ValueError("blanket_limit_m is a height above the floor, within depth_m")
        return self

    @property
    def surface_m2(self) -> float:
        return self.area_m2 or math.pi / 4.0 * (self.diameter_m or 0.0) ** 2


def _can_share_the_flows(tanks: list[TankSettings]) -> list[TankSettings]:
    ids = [tank.id for tank in tanks]
    if repeated := next((name for name in ids if ids.count(name) > 1), None):
        raise ValueError(f"two tanks have the id {repeated!r}")
    unshared = [tank.id for tank in tanks if tank.in_service and tank.flow_share is None]
    if unshared and _unclaimed_share(tanks) < _NO_SHARE:
        raise ValueError(f"the other tanks' flow shares leave nothing for tank {unshared[0]!r}")
    return tanks


Tanks: TypeAlias = Annotated[
    list[TankSettings], Field(max_length=MAX_TANKS), AfterValidator(_can_share_the_flows)
]


@dataclass(frozen=True)
class Tank:
    """A tank as it runs. `share` is its part of the inflow and return flow, or 0 out of service."""

    id: str
    area_m2: float
    depth_m: float | None
    blanket_limit_m: float | None
    share: float

    @property
    def in_service(self) -> bool:
        return self.share > 0.0


def share_flows(
    tanks: Sequence[TankSettings],
    out_of_service: Collection[str] = (),
    in_service: Collection[str] = (),
) -> list[Tank]:
    """Split the flows among the tanks in service, in their proportions when all run."""
    per_area = _share_per_area(tanks) if any(tank.flow_share is None for tank in tanks) else 0.0
    weights = {
        tank.id: tank.flow_share or per_area * tank.surface_m2
        for tank in tanks
        if (tank.in_service or tank.id in in_service) and tank.id not in out_of_service
    }
    total = sum(weights.values()) or 1.0
    return [
        Tank(
            tank.id,
            tank.surface_m2,
            tank.depth_m,
            tank.blanket_limit_m,
            share=weights.get(tank.id, 0.0) / total,
        )
        for tank in tanks
    ]


def effective_area(tanks: Sequence[Tank]) -> float:
    """The area of one tank that, given all the flows, is loaded like the most loaded of these."""
    return min((tank.area_m2 / tank.share for tank in tanks if tank.in_service), default=0.0)


def _share_per_area(tanks: Sequence[TankSettings]) -> float:
    """For tanks without a share. A standby tank that is left none is loaded like the others."""
    if (unclaimed := _unclaimed_share(tanks)) >= _NO_SHARE:
        return unclaimed / sum(tank.surface_m2 for tank in tanks if tank.flow_share is None)
    return (1.0 - unclaimed) / sum(tank.surface_m2 for tank in tanks if tank.flow_share)


def _unclaimed_share(tanks: Sequence[TankSettings]) -> float:
    return 1.0 - sum(tank.flow_share or 0.0 for tank in tanks)
