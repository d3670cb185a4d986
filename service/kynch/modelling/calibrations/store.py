import numpy as np
import sqlalchemy as sa

from kynch.errors import NotFound
from kynch.modelling.calibrations.schemas import (
    BatchCalibration,
    BatchCalibrationSummary,
    CalibrationsQuery,
)
from kynch.modelling.calibrations.tables import calibrations
from kynch.modelling.sludge.schemas import Sludge
from kynch.platform.database.connection import upsert
from kynch.platform.database.pages import read_page
from kynch.platform.http.access import Caller
from kynch.science.batch.calibration_beta import beta_at

_KIND = "batch"
_BETA_RANGE = (1e-3, 1e3)


def add_calibration(
    connection: sa.Connection, job_id: str, calibration: BatchCalibration
) -> BatchCalibration:
    """Store what a job made, and return it. If the job has run before, its first result stands."""
    detail = calibration.model_dump(mode="json")
    insert = upsert(connection.dialect.name, calibrations).values(
        id=calibration.id,
        kind=_KIND,
        plant_id=calibration.plant,
        job_id=job_id,
        created_at=calibration.created_at,
        summary=BatchCalibrationSummary.model_validate(detail).model_dump(mode="json"),
        detail=detail,
    )
    connection.execute(insert.on_conflict_do_nothing(index_elements=["job_id"]))
    stored = connection.scalar(sa.select(calibrations.c.detail).filter_by(job_id=job_id))
    return BatchCalibration.model_validate(stored)


def get_calibration(
    connection: sa.Connection, caller: Caller, calibration_id: str
) -> BatchCalibration:
    return BatchCalibration.model_validate(_document(connection, caller, calibration_id, "detail"))


def list_calibrations(
    connection: sa.Connection, caller: Caller, query: CalibrationsQuery
) -> tuple[list[BatchCalibrationSummary], str | None]:
    columns = calibrations.c
    select = sa.select(columns.id, columns.created_at, columns.summary).filter_by(kind=_KIND)
    if plant := caller.plant or query.plant:
        select = select.filter_by(plant_id=plant)
    rows, cursor = read_page(connection, select, columns.created_at, columns.id, query.page())
    return [BatchCalibrationSummary.model_validate(row["summary"]) for row in rows], cursor


def calibrated_sludge(
    connection: sa.Connection, caller: Caller, calibration_id: str, concentration: float
) -> Sludge:
    """The sludge of a stored batch calibration, for a test that starts at `concentration` g/L."""
    summary = _document(connection, caller, calibration_id, "summary")
    calibration = BatchCalibrationSummary.model_validate(summary)
    tested = np.array([test.concentration_g_l for test in calibration.tests])
    betas = np.array([test.compression.beta_g_l for test in calibration.tests])
    beta = float(np.clip(beta_at(concentration, tested, betas), *_BETA_RANGE))
    warnings = [f"From the calibration: {warning}" for warning in calibration.warnings]
    if not tested.min() <= concentration <= tested.max():
        warnings.append(
            f"{concentration:g} g/L is outside the calibration's tests, of {tested.min():g} to "
            f"{tested.max():g} g/L, so the result is an extrapolation."
        )
    return Sludge(
        hindered=calibration.hindered,
        compression=calibration.tests[0].compression.model_copy(update={"beta_g_l": beta}),
        plant=calibration.plant,
        calibration_id=calibration.id,
        warnings=warnings,
    )


def _document(connection: sa.Connection, caller: Caller, calibration_id: str, part: str) -> object:
    select = sa.select(calibrations.c.plant_id, calibrations.c[part])
    row = connection.execute(select.filter_by(id=calibration_id, kind=_KIND)).first()
    if row is None or not caller.sees(row.plant_id):
        raise NotFound(f"There is no calibration {calibration_id!r}.")
    return row[1]
