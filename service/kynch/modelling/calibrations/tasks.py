from kynch.modelling.calibrations.batch import calibrate_batch
from kynch.modelling.calibrations.hindered import (
    HinderedCalibration,
    HinderedCalibrationRequest,
    calibrate_hindered,
)
from kynch.modelling.calibrations.schemas import BatchCalibration, BatchCalibrationOrder
from kynch.platform.jobs.kinds import AnyJobKind, JobKind
from kynch.science.batch.solve import warm_mass_solver, warm_solvers

HINDERED = JobKind(
    "hindered_calibration", HinderedCalibrationRequest, HinderedCalibration, calibrate_hindered
)
BATCH = JobKind(
    "batch_calibration",
    BatchCalibrationOrder,
    BatchCalibration,
    calibrate_batch,
    warm=warm_solvers,
    warm_first=warm_mass_solver,
)

KINDS: list[AnyJobKind] = [HINDERED, BATCH]
