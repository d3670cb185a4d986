"""A plant's tanks as a forecast sees them."""

from dataclasses import dataclass

from kynch.errors import Invalid
from kynch.plants.schemas import Plant
from kynch.plants.tanks import Tank
from kynch.science.forecast.tank_model import Geometry

USUAL_DEPTH_M = 4.0
LEAST_DEPTH_M = 1.0

_CLEAR_WATER_M = 0.5


@dataclass(frozen=True)
class WorkingTank:
    """A tank in service. `names` are those that its measurements may carry, the likeliest first."""

    id: str
    geometry: Geometry
    limit: float
    share: float
    names: tuple[str, ...]
    depth_is_assumed: bool


def working_tanks(plant: Plant) -> list[WorkingTank]:
    running = [tank for tank in plant.built_tanks() if tank.in_service]
    return [_working(tank, alone=len(running) == 1) for tank in running]


def choose_tank(plant: Plant, tank_id: str | None) -> WorkingTank:
    """The tank of that id, or without one the first in service."""
    tanks = working_tanks(plant)
    chosen = next((tank for tank in tanks if tank_id in (None, tank.id)), None)
    if chosen is None:
        raise Invalid.at("/tank", _why_not(plant, tank_id))
    if shallow := next((tank for tank in tanks if tank.geometry.depth < LEAST_DEPTH_M), None):
        raise Invalid(
            f"Tank {shallow.id!r} is {shallow.geometry.depth:g} m deep. Forecasts are for "
            f"full-scale tanks, of {LEAST_DEPTH_M:g} m or more."
        )
    return chosen


def _working(tank: Tank, *, alone: bool) -> WorkingTank:
    depth = tank.depth_m or max(USUAL_DEPTH_M, tank.blanket_limit_m or 0.0)
    return WorkingTank(
        tank.id,
        Geometry(tank.area_m2, depth),
        tank.blanket_limit_m or depth - _CLEAR_WATER_M,
        tank.share,
        names=(tank.id, "") if alone else (tank.id,),
        depth_is_assumed=tank.depth_m is None,
    )


def _why_not(plant: Plant, tank_id: str | None) -> str:
    known = [tank.id for tank in plant.built_tanks()]
    if not known:
        return (
            "The plant has no tanks. Give it `tanks`, each with an id, area_m2 and depth_m, by "
            f"PATCH /v1/plants/{plant.id}."
        )
    if tank_id is None:
        return "None of the plant's tanks is in service."
    if tank_id in known:
        return f"Tank {tank_id!r} is out of service."
    return f"The plant has no tank {tank_id!r}; its tanks are {', '.join(map(repr, known))}."
