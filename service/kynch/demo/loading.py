"""Loading the example plants, through the same code that takes a plant's own data."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from kynch.assessment.fits.schemas import RefitOrder
from kynch.assessment.fits.tasks import REFIT
from kynch.demo import examples
from kynch.errors import NotFound
from kynch.measurements.batch_tests.intake import take_tests
from kynch.measurements.ingest import IngestQuery
from kynch.measurements.readings.intake import take_readings
from kynch.plants.schemas import ClarifierSettings, Plant, PlantSettings
from kynch.plants.store import get_plant, put_plant
from kynch.platform.database.connection import Database
from kynch.platform.jobs.store import add_job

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
    """Load and refit each plant that has never been refitted.

    Its dates follow from its creation, so a load that was cut short is completed and not doubled.
    """
    for plant_id, (name, example) in _PLANTS.items():
        plant = _plant(database, plant_id, name)
        if plant.last_refit is None and plant.name == name:
            measurements = example(plant.created_at.replace(minute=0, second=0, microsecond=0))
            take_readings(database, plant_id, measurements.readings, IngestQuery())
            take_tests(database, plant_id, measurements.tests, IngestQuery())
            with database.write() as connection:
                add_job(connection, REFIT, RefitOrder(plant=plant_id, trigger="request"), plant_id)


def demo_advice(url: str, *, keyed: bool) -> str:
    key = ' -H "X-API-Key: $KEY"' if keyed else ""
    return (
        "Example plants are loaded. Open the address above, or try:\n"
        f"  curl{key} '{url}/v1/plants/demo-pitman/velocity-curve?concentration_g_l=3.5'"
    )


def _plant(database: Database, plant_id: str, name: str) -> Plant:
    with database.write() as connection:
        try:
            return get_plant(connection, plant_id)
        except NotFound:
            return put_plant(connection, plant_id, PlantSettings(name=name, clarifier=_CLARIFIER))
