"""From a posted document to stored readings."""

from kynch.api.ingest import (
    IngestQuery,
    Receipt,
    measured_instant,
    pointer_to,
    receipt_of,
    refuse_conflicts,
    validate_items,
)
from kynch.database.connection import Database
from kynch.database.ledger import Values
from kynch.plants.store import get_plant
from kynch.readings import store
from kynch.readings.schemas import NewReading
from kynch.times import rfc3339


def take_readings(
    database: Database, plant_id: str, document: object, options: IngestQuery
) -> Receipt:
    """Store all of the document's readings, or raise and store none."""
    readings = validate_items(NewReading, document)
    with database.write() as connection:
        zone = get_plant(connection, plant_id, lock=True).zone
        rows = []
        for position, reading in enumerate(readings):
            pointer = f"{pointer_to(document, position)}/measured_at"
            instant = measured_instant(reading.measured_at, zone, pointer)
            rows.append({**reading.model_dump(), "measured_at": instant})
        replace = options.on_conflict == "replace"
        plan = store.plan_readings(connection, plant_id, rows, replace=replace)
        refuse_conflicts(plan, document, _describe, "reading")
        store.add_readings(connection, plant_id, plan)
    return receipt_of(plan)


def _describe(row: Values) -> str:
    return (
        f"of {rfc3339(row['measured_at'])}, which has SSVI {row['ssvi_ml_g']}, "
        f"MLSS {row['mlss_g_l']} and quality {row['quality']}"
    )
