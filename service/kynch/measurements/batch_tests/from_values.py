"""A good zone velocity and a good MLSS of one time and source are a batch test.

Such a test follows its two values: it is corrected or withdrawn with either of them.
"""

import sqlalchemy as sa

from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.rows import PlantRows
from kynch.measurements.tables import is_usable, measurements, microseconds
from kynch.platform.database.columns import new_id
from kynch.times import now

VELOCITY, MLSS = TESTED_QUANTITIES = "zone_velocity_m_h", "mlss_g_l"

_FIRST, _LAST = (sa.bindparam(name, type_=sa.BigInteger) for name in ("first", "last"))
_SOLIDS = measurements.alias("solids")
_CONCENTRATION = sa.select(_SOLIDS.c.value).where(
    _SOLIDS.c.series_id == sa.bindparam("mlss"),
    _SOLIDS.c.measured_at == measurements.c.measured_at,
    _SOLIDS.c.source == measurements.c.source,
    is_usable(_SOLIDS),
)
_VELOCITIES = sa.select(
    measurements.c.id.label("measurement_id"),
    measurements.c.measured_at.label("tested_at"),
    measurements.c.source.label("label"),
    measurements.c.value.label("reported_velocity_m_h"),
    measurements.c.value.label("zone_velocity_m_h"),
    _CONCENTRATION.scalar_subquery().label("concentration_g_l"),
).where(
    measurements.c.series_id == sa.bindparam("velocity"),
    is_usable(),
    microseconds().between(_FIRST, _LAST),
)
_TESTS = sa.select(
    *batch_tests.c["id", "measurement_id", "tested_at", "concentration_g_l", "label"]
).where(
    batch_tests.c.plant_id == sa.bindparam("plant_id"),
    batch_tests.c.retired_at.is_(None),
    sa.type_coerce(batch_tests.c.tested_at, sa.BigInteger).between(_FIRST, _LAST),
)
_RETIRE = batch_tests.update().where(batch_tests.c.id == sa.bindparam("test_id"))


def keep_tests_in_step(rows: PlantRows, first: int, last: int, upload_id: int | None = None) -> int:
    """Make the tests from `first` to `last` agree with the values, and count the new ones.

    A test that was sent as one keeps its place, if it has the same time, concentration and label.
    """
    if (VELOCITY, "") not in rows.series or (MLSS, "") not in rows.series:
        return 0
    connection, given = rows.connection, {"plant_id": rows.plant.id, "first": first, "last": last}
    ids = {"velocity": rows.series[VELOCITY, ""], "mlss": rows.series[MLSS, ""]}
    wanted = {
        (row.tested_at, row.concentration_g_l, row.label): row
        for row in connection.execute(_VELOCITIES, given | ids)
        if row.concentration_g_l is not None
    }
    tested = {(time, label) for time, _, label in wanted}
    outdated = []
    for test in connection.execute(_TESTS, given).all():
        key = test.tested_at, test.concentration_g_l, test.label
        agrees = key in wanted and wanted[key].measurement_id == test.measurement_id
        if agrees or test.measurement_id is None:
            wanted.pop(key, None)
        else:
            reason = "corrected" if (test.tested_at, test.label) in tested else "withdrawn"
            outdated.append({"test_id": test.id, "retired_as": reason, "retired_by": upload_id})
    if outdated:
        connection.execute(_RETIRE.values(retired_at=now()), outdated)
    if wanted:
        stamp = {"plant_id": rows.plant.id, "recorded_at": now(), "upload_id": upload_id}
        new = [{**row._asdict(), **stamp, "id": new_id()} for row in wanted.values()]
        connection.execute(batch_tests.insert(), new)
    return len(wanted)
