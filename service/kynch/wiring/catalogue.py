"""Every kind of job, every schedule and every table, gathered from the features."""

from collections.abc import Callable

import sqlalchemy as sa

from kynch.assessment.fits.tables import fits
from kynch.assessment.fits.tasks import REFIT, start_due_refits
from kynch.assessment.forecasts import tables as forecast_tables
from kynch.assessment.forecasts import tasks as forecasts
from kynch.measurements import tables as measurements
from kynch.measurements.uploads import discard_abandoned
from kynch.modelling.analyses import tasks as analyses
from kynch.modelling.calibrations import tasks as calibrations_tasks
from kynch.modelling.calibrations.flocculation import tasks as flocculation_calibration
from kynch.modelling.calibrations.schedule import start_due_calibrations
from kynch.modelling.calibrations.tables import calibrations
from kynch.modelling.simulations.batch import tasks as batch
from kynch.modelling.simulations.clarifier import tasks as clarifier
from kynch.modelling.simulations.flocculation import tasks as flocculation
from kynch.plants.tables import plants
from kynch.platform.database.connection import Database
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
        *forecasts.KINDS,
    )
}

SCHEDULES: tuple[Callable[[Database], None], ...] = (
    start_due_refits,
    start_due_calibrations,
    *forecasts.SCHEDULES,
    discard_abandoned,
)
"""Every worker calls each about once a second, to do or start what is due."""

TABLES: list[sa.Table] = [
    plants,
    *measurements.TABLES,
    fits,
    calibrations,
    *forecast_tables.TABLES,
    api_keys,
    jobs,
    job_documents,
    workers,
]
"""Each after those that it refers to."""
