from kynch.calibrations.batch import calibrate_batch
from kynch.calibrations.hindered import (
    HinderedCalibration,
    HinderedCalibrationRequest,
    calibrate_hindered,
)
from kynch.calibrations.schemas import BatchCalibration, BatchCalibrationOrder
from kynch.jobs.kinds import AnyJobKind, JobKind

HINDERED = JobKind(
    "hindered_calibration", HinderedCalibrationRequest, HinderedCalibration, calibrate_hindered
)
# Its kernels are those of the batch simulation, which warms them.
BATCH = JobKind("batch_calibration", BatchCalibrationOrder, BatchCalibration, calibrate_batch)

KINDS: list[AnyJobKind] = [HINDERED, BATCH]
