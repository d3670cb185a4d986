import sqlalchemy as sa

from kynch.api.access import Caller
from kynch.calibrations.tables import calibrations
from kynch.errors import NotFound
from kynch.sludge.schemas import Sludge


def calibrated_sludge(
    connection: sa.Connection, caller: Caller, calibration_id: str, concentration: float
) -> Sludge:
    """The sludge of a stored batch calibration, for a test that starts at `concentration` g/L."""
    row = connection.execute(calibrations.select().filter_by(id=calibration_id)).first()
    if row is None or not caller.sees(row.plant_id):
        raise NotFound(f"There is no calibration {calibration_id!r}.")
    return Sludge.model_validate(row.summary["sludge"])
