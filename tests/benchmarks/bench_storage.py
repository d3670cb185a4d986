"""The room that a plant's data takes, with its indexes, in the database and in a backup."""

import numpy as np
import sqlalchemy as sa

from kynch.platform.backups.backup import back_up
from tests.harness import pitman

READINGS, CURVES, FITS = 50_000, 200, 30
VALUES = 2 * READINGS
PLANT = "/v1/plants/north-works-line-1"

_BYTES = {
    "sqlite": "SELECT sum(pgsize) FROM dbstat NATURAL JOIN sqlite_master WHERE tbl_name = :table",
    "postgresql": "SELECT pg_total_relation_size(CAST(:table AS regclass))",
}


def readings(chance):
    """One every 15 minutes."""
    ssvi, mlss = (
        chance.normal(100, 10, READINGS).round(1),
        chance.normal(3.5, 0.2, READINGS).round(2),
    )
    return [
        {
            "measured_at": 1_600_000_000 + 900 * at,
            "ssvi_ml_g": ssvi[at],
            "mlss_g_l": mlss[at],
            "source": "scada",
        }
        for at in range(READINGS)
    ]


def curves(chance):
    """Each of 31 heights, to the millimetre."""
    minutes = np.arange(31)
    heights = np.maximum(1.0 - 0.03 * minutes, 0.3 + 0.3 * np.exp(-minutes / 10))
    return [
        {
            "tested_at": 1_600_000_000 + 86_400 * day,
            "concentration_g_l": 3.5,
            "column_height_m": 1.0,
            "curve": {
                "time_min": minutes.tolist(),
                "height_m": (heights - chance.uniform(0, 0.002, 31)).round(3).tolist(),
            },
        }
        for day in range(CURVES)
    ]


def test_bytes_for_each_value_test_and_fit(site, backend, figure):
    client, chance = site.serve(workers=1).client, np.random.default_rng(1)

    def size(*tables):
        with site.database() as connection:
            query = sa.text(_BYTES[backend])
            return sum(connection.scalar(query, {"table": table}) for table in tables)

    client.ok("PUT", PLANT, {})
    client.ok("POST", f"{PLANT}/ssvi-readings", readings(chance))
    figure(f"{backend}: a value", size("measurements", "peaks") / VALUES, "bytes")
    with site.open() as database:
        back_up(database, site.folder / "backup")
    in_backup = (site.folder / "backup").stat().st_size / VALUES
    figure(f"{backend}: a value in a backup", in_backup, "bytes")

    before = size("batch_tests")
    client.ok("POST", f"{PLANT}/batch-tests", curves(chance))
    figure(f"{backend}: a test of 31 heights", (size("batch_tests") - before) / CURVES, "bytes")

    before, other = size("fits"), "/v1/plants/south-works-line-1"
    client.ok("PUT", other, {})
    client.ok("POST", f"{other}/batch-tests", pitman.points()[:-FITS])
    for point in pitman.points()[:FITS]:
        client.ok("POST", f"{other}/batch-tests", {**point, "label": "again"})
        client.result(f"{other}/refits")
    fits = len(client.ok("GET", f"{other}/fits")["items"])
    figure(f"{backend}: a fit of about 100 tests", (size("fits") - before) / fits, "bytes")
