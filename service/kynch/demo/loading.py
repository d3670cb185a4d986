"""Loading the example plants, through the same code that takes a plant's own data."""

import json
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

from kynch.assessment.fits.schemas import RefitOrder
from kynch.assessment.fits.tasks import REFIT
from kynch.assessment.forecasts.meters import INFLOW
from kynch.assessment.forecasts.orders import CalibrationOrder
from kynch.assessment.forecasts.tasks import CALIBRATION
from kynch.demo import examples, operation
from kynch.errors import NotFound
from kynch.measurements.batch_tests.intake import take_tests
from kynch.measurements.history import newest_values
from kynch.measurements.ingest import IngestQuery
from kynch.measurements.intake import take_measurements
from kynch.measurements.mappings import UploadQuery
from kynch.measurements.readings.intake import take_readings
from kynch.plants.schemas import ClarifierSettings, Plant, PlantSettings
from kynch.plants.store import get_plant, put_plant
from kynch.platform.database.connection import Database
from kynch.platform.jobs.store import add_job
from kynch.times import now

_WORKS = "demo-storm"
_CALIBRATED_SPAN = timedelta(days=7)
_CLARIFIER = ClarifierSettings(area_m2=1000.0, underflow_m3_h=500.0)

_PLANTS: dict[str, tuple[str, Callable[[datetime], examples.Measurements]]] = {
    "demo-pitman": (
        "Demo: points computed from Pitman's (1984) published summary, not raw tests",
        examples.pitman,
    ),
    "demo-deinze": (
        "Demo: Deinze, curves computed from De Clercq et al. (2008), not measured",
        partial(examples.de_clercq, "deinze"),
    ),
    "demo-destelbergen": (
        "Demo: Destelbergen, curves computed from De Clercq et al. (2008), not measured",
        partial(examples.de_clercq, "destelbergen"),
    ),
}


def load_demo(database: Database) -> None:
    """Load and refit each plant that has never been refitted, and bring the works up to now.

    A plant's dates follow from its creation, so a load that was cut short is completed and not
    doubled.
    """
    for plant_id, (name, example) in _PLANTS.items():
        plant = _plant(database, plant_id, PlantSettings(name=name, clarifier=_CLARIFIER))
        if plant.last_refit is None and plant.name == name:
            measurements = example(plant.created_at.replace(minute=0, second=0, microsecond=0))
            take_readings(database, plant_id, measurements.readings, IngestQuery())
            take_tests(database, plant_id, measurements.tests, IngestQuery())
            with database.write() as connection:
                add_job(connection, REFIT, RefitOrder(plant=plant_id, trigger="request"), plant_id)
    _load_operation(database)


def demo_advice(url: str, *, keyed: bool) -> str:
    key = ' -H "X-API-Key: $KEY"' if keyed else ""
    return (
        "Example plants are loaded. Open the address above, or try:\n"
        f"  curl{key} '{url}/v1/plants/demo-pitman/velocity-curve?concentration_g_l=3.5'\n"
        f"  curl{key} '{url}/v1/plants/{_WORKS}/assessment'"
    )


def _load_operation(database: Database) -> None:
    """The worker calibrates the tanks, and the schedule then forecasts them."""
    plant = _plant(database, _WORKS, operation.SETTINGS)
    if plant.name != operation.SETTINGS.name:
        return
    with database.read() as connection:
        newest = newest_values(connection, _WORKS, [INFLOW]).of(INFLOW)
    time = now()
    records = operation.records(plant.created_at, newest.measured_at if newest else None, time)
    if records:
        take_measurements(database, _WORKS, json.dumps(records).encode(), UploadQuery())
    if newest is None:
        with database.write() as connection:
            for tank in plant.tanks:
                order = CalibrationOrder(
                    plant=_WORKS, tank=tank.id, start=time - _CALIBRATED_SPAN, end=time
                )
                add_job(connection, CALIBRATION, order, _WORKS)


def _plant(database: Database, plant_id: str, settings: PlantSettings) -> Plant:
    with database.write() as connection:
        try:
            return get_plant(connection, plant_id)
        except NotFound:
            return put_plant(connection, plant_id, settings)
