"""Stored tank calibrations, and which of them a forecast rests on."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from kynch.assessment.forecasts.calibration_schemas import (
    FITTED_SERIES,
    TankCalibration,
    TankCalibrationSummary,
)
from kynch.assessment.forecasts.tables import tank_calibrations
from kynch.assessment.forecasts.tanks import WorkingTank, working_tanks
from kynch.errors import NotFound
from kynch.plants.schemas import Plant
from kynch.platform.database.pages import PageRequest, read_page
from kynch.science.forecast.calibration import Calibration
from kynch.science.forecast.misfit import Misfit
from kynch.science.forecast.parameters import Belief
from kynch.times import now

MOST_KEPT = 50
"""Of one tank's calibrations that were asked for, and as many again of the schedule's."""

_NEWEST_FIRST = tank_calibrations.c.created_at.desc(), tank_calibrations.c.id.desc()


class Stored(NamedTuple):
    """A calibration with its span, and the highest blanket in it."""

    id: str
    calibration: Calibration
    start: datetime
    end: datetime
    highest: float


def calibration_at(
    connection: sa.Connection, plant: Plant, tank: WorkingTank, at: datetime
) -> Stored | None:
    """The one made last, of those that saw nothing after `at`. It may have been made after `at`."""
    query = (
        sa.select(*tank_calibrations.c["model", "summary"])
        .filter_by(plant_id=plant.id, tank=tank.id, built_as=_built_as(plant, tank))
        .where(tank_calibrations.c.fitted_to <= at)
    )
    row = connection.execute(query.order_by(*_NEWEST_FIRST).limit(1)).first()
    if row is None:
        return None
    belief = Belief(np.array(row.model["mean"]), np.array(row.model["covariance"]))
    summary = TankCalibrationSummary.model_validate(row.summary)
    calibration = Calibration(belief, Misfit(**row.model["misfit"]))
    return Stored(summary.id, calibration, summary.start, summary.end, summary.highest_blanket_m)


def add_calibration(
    connection: sa.Connection,
    plant: Plant,
    tank: WorkingTank,
    calibration: Calibration,
    described: TankCalibration,
) -> None:
    """Store it, unless its job already has, and drop the oldest. Hold the plant's lock."""
    ids = sa.select(tank_calibrations.c.id)
    if connection.scalar(ids.filter_by(id=described.id)):
        return
    summary = described.model_dump(mode="json")
    kin = {"plant_id": plant.id, "tank": tank.id, "trigger": described.trigger}
    connection.execute(
        tank_calibrations.insert().values(
            id=described.id,
            created_at=described.created_at,
            fitted_to=described.end,
            built_as=_built_as(plant, tank),
            model={
                "mean": calibration.belief.mean.tolist(),
                "covariance": calibration.belief.covariance.tolist(),
                "misfit": calibration.misfit._asdict(),
            },
            series={name: summary.pop(name) for name in FITTED_SERIES},
            summary=summary,
            **kin,
        )
    )
    surplus = connection.scalars(ids.filter_by(**kin).order_by(*_NEWEST_FIRST).offset(MOST_KEPT))
    connection.execute(tank_calibrations.delete().where(tank_calibrations.c.id.in_(list(surplus))))


def get_calibration(
    connection: sa.Connection, plant: Plant, calibration_id: str
) -> TankCalibration:
    query = sa.select(*tank_calibrations.c["summary", "series"])
    row = connection.execute(query.filter_by(plant_id=plant.id, id=calibration_id)).first()
    if row is None:
        raise NotFound(f"The plant has no tank calibration {calibration_id!r}.")
    current = calibration_id in _current_ids(connection, plant)
    return TankCalibration.model_validate(row.summary | row.series | {"current": current})


def list_calibrations(
    connection: sa.Connection, plant: Plant, tank: str | None, page: PageRequest
) -> tuple[list[TankCalibrationSummary], str | None]:
    columns = tank_calibrations.c
    query = sa.select(*columns["id", "created_at", "summary"]).filter_by(plant_id=plant.id)
    if tank is not None:
        query = query.filter_by(tank=tank)
    rows, cursor = read_page(connection, query, columns.created_at, columns.id, page)
    current = _current_ids(connection, plant)
    documents = (row["summary"] | {"current": row["id"] in current} for row in rows)
    return [TankCalibrationSummary.model_validate(each) for each in documents], cursor


def _current_ids(connection: sa.Connection, plant: Plant) -> set[str]:
    found = (calibration_at(connection, plant, tank, now()) for tank in working_tanks(plant))
    return {stored.id for stored in found if stored}


def _built_as(plant: Plant, tank: WorkingTank) -> str:
    return f"{tank.geometry.area:.4g} {tank.geometry.depth:.3g} {plant.inflow_share:.3g}"
