"""Every kind of job and every table, gathered from the features."""

import sqlalchemy as sa

from kynch.analyses import tasks as analyses
from kynch.batch_tests.tables import batch_tests
from kynch.calibrations import tasks as calibrations_tasks
from kynch.calibrations.flocculation import tasks as flocculation_calibration
from kynch.calibrations.tables import calibrations
from kynch.fits.tables import fits
from kynch.fits.tasks import REFIT
from kynch.jobs.kinds import AnyJobKind
from kynch.jobs.tables import job_documents, jobs, workers
from kynch.keys.tables import api_keys
from kynch.plants.tables import plants
from kynch.readings.tables import reading_peaks, readings
from kynch.simulations.batch import tasks as batch
from kynch.simulations.clarifier import tasks as clarifier
from kynch.simulations.flocculation import tasks as flocculation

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
