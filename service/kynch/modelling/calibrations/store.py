from datetime import datetime

import numpy as np
import sqlalchemy as sa

from kynch.errors import NotFound
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.modelling.calibrations.schemas import (
    BatchCalibration,
    BatchCalibrationSummary,
    CalibrationsQuery,
)
from kynch.modelling.calibrations.tables import calibrations
from kynch.modelling.sludge.schemas import Sludge
from kynch.plants.tables import plants
from kynch.platform.database.connection import upsert
from kynch.platform.database.pages import read_page
from kynch.platform.http.access import Caller
from kynch.platform.jobs.tables import jobs
from kynch.science.batch.calibration_beta import beta_at

_KINDS = {"request": "batch", "schedule": "scheduled_batch"}
_IS_BATCH = calibrations.c.kind.in_(list(_KINDS.values()))
_HAS_CURVE = batch_tests.c.curve.is_not(None) & batch_tests.c.retired_at.is_(None)
_MOST_FALLBACKS = 20
_WITHDRAWN = "Some of its tests have since been corrected or withdrawn."
_BETA_RANGE = (1e-3, 1e3)


def add_calibration(
    connection: sa.Connection, job_id: str, calibration: BatchCalibration
) -> BatchCalibration:
    """Store what a job made, and return it. If the job has run before, its first result stands."""
    detail = calibration.model_dump(mode="json")
    insert = upsert(connection.dialect.name, calibrations).values(
        id=calibration.id,
        kind=_KINDS[calibration.trigger],
        plant_id=calibration.plant,
        job_id=job_id,
        created_at=calibration.created_at,
        summary=BatchCalibrationSummary.model_validate(detail).model_dump(mode="json"),
        detail=detail,
    )
    connection.execute(insert.on_conflict_do_nothing(index_elements=["job_id"]))
    stored = connection.scalar(sa.select(calibrations.c.detail).filter_by(job_id=job_id))
    return BatchCalibration.model_validate(stored)


def hold_job(connection: sa.Connection, job_id: str) -> None:
    """Deleting a plant deletes its jobs, and then must not miss what one of them stores."""
    job = sa.select(jobs.c.id).filter_by(id=job_id).with_for_update(read=True)
    if connection.scalar(job) is None:
        raise NotFound("The job was deleted with its plant.")


def get_calibration(
    connection: sa.Connection, caller: Caller, calibration_id: str
) -> BatchCalibration:
    return BatchCalibration.model_validate(_document(connection, caller, calibration_id, "detail"))


def list_calibrations(
    connection: sa.Connection, caller: Caller, query: CalibrationsQuery
) -> tuple[list[BatchCalibrationSummary], str | None]:
    columns = calibrations.c
    select = sa.select(columns.id, columns.created_at, columns.summary).where(_IS_BATCH)
    if plant := caller.plant or query.plant:
        select = select.filter_by(plant_id=plant)
    rows, cursor = read_page(connection, select, columns.created_at, columns.id, query.page())
    return [BatchCalibrationSummary.model_validate(row["summary"]) for row in rows], cursor


def current_calibration(connection: sa.Connection, plant_id: str) -> BatchCalibrationSummary | None:
    """The schedule's newest whose tests all stand, or else its newest, with a warning."""
    query = sa.select(calibrations.c.summary).filter_by(plant_id=plant_id, kind=_KINDS["schedule"])
    # Jobs' ids follow the order in which their tests were chosen, whichever ended first.
    newest_first = query.order_by(calibrations.c.job_id.desc()).limit(_MOST_FALLBACKS)
    outdated = None
    for summary in connection.scalars(newest_first).all():
        calibration = BatchCalibrationSummary.model_validate(summary)
        test_ids = [test.test_id for test in calibration.tests]
        standing = sa.select(sa.func.count()).where(batch_tests.c.id.in_(test_ids), _HAS_CURVE)
        if connection.scalar(standing) == len(test_ids):
            return calibration
        outdated = outdated or calibration
    if outdated is None:
        return None
    return outdated.model_copy(update={"warnings": [*outdated.warnings, _WITHDRAWN]})


def get_current_calibration(
    connection: sa.Connection, caller: Caller, plant_id: str
) -> BatchCalibration:
    """The current calibration with its curves."""
    current = current_calibration(connection, plant_id)
    if current is None:
        raise NotFound(
            "The plant has no current calibration. One follows the next refit once there are "
            "blanket curves at three concentrations, and its job says why if they cannot serve."
        )
    whole = get_calibration(connection, caller, current.id)
    return whole.model_copy(update={"warnings": current.warnings})


def refitted_with_curves(
    connection: sa.Connection, since: datetime | None
) -> set[tuple[str, datetime]]:
    """The plants with a blanket curve whose last refit came after `since`, and its time."""
    last = plants.c.last_refit_at
    has_curves = sa.exists().where(batch_tests.c.plant_id == plants.c.id, _HAS_CURVE)
    refitted = last.is_not(None) if since is None else last > since
    rows = connection.execute(sa.select(plants.c.id, last).where(refitted, has_curves))
    return {(plant_id, time) for plant_id, time in rows}


def newest_curves(
    connection: sa.Connection, plant_id: str, limit: int
) -> list[tuple[str, datetime]]:
    """The ids and times of the plant's tests with a blanket curve, newest first."""
    tests = batch_tests.c
    query = sa.select(tests.id, tests.tested_at).where(tests.plant_id == plant_id, _HAS_CURVE)
    newest_first = query.order_by(tests.tested_at.desc(), tests.id.desc()).limit(limit)
    return [(test_id, time) for test_id, time in connection.execute(newest_first)]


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
    row = connection.execute(select.filter_by(id=calibration_id).where(_IS_BATCH)).first()
    if row is None or not caller.sees(row.plant_id):
        raise NotFound(f"There is no calibration {calibration_id!r}.")
    return row[1]
