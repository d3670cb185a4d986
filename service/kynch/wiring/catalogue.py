"""Every kind of job and every table, gathered from the features."""

import sqlalchemy as sa

from kynch.assessment.fits.tables import fits
from kynch.assessment.fits.tasks import REFIT
from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.readings.tables import reading_peaks, readings
from kynch.modelling.analyses import tasks as analyses
from kynch.modelling.calibrations import tasks as calibrations_tasks
from kynch.modelling.calibrations.flocculation import tasks as flocculation_calibration
from kynch.modelling.calibrations.tables import calibrations
from kynch.modelling.simulations.batch import tasks as batch
from kynch.modelling.simulations.clarifier import tasks as clarifier
from kynch.modelling.simulations.flocculation import tasks as flocculation
from kynch.plants.tables import plants
from kynch.platform.jobs.kinds import AnyJobKind
from kynch.platform.jobs.tables import job_documents, jobs, workers
from kynch.platform.keys.tables import api_keys

JOB_KINDS: dict[str, AnyJobKind] = {
    kind.name: kind
    for kind in (
        REFIT,
        *batch.KINDS,
        *clarifier.KINDS,
        *flocculation.KINDS,
        *calibrations_tasks.KINDS,
        *flocculation_calibration.KINDS,
        *analyses.KINDS,
    )
}

TABLES: list[sa.Table] = [
    plants,
    readings,
    reading_peaks,
    batch_tests,
    fits,
    calibrations,
    api_keys,
    jobs,
    job_documents,
    workers,
]
"""Each after those that it refers to."""
