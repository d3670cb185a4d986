"""One history for every quantity, with uploads and saved mappings.

A reading becomes a value of the index that was measured, under the reading's own id, and a value
of MLSS. The two share their times of recording and retirement, which is what pairs them.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_PERIOD = 6 * 3600 * 10**6
_INDEX = "coalesce(r.original_index, 'ssvi') || '_ml_g'"
_KEPT = "measured_at, source, quality, recorded_at, retired_at, retired_as"
_USABLE = "retired_at IS NULL AND quality = 'good'"


def upgrade() -> None:
    _create_tables()
    _move_readings()
    _partial_index(
        "measurements_current", ["series_id", "measured_at", "source"], "retired_at IS NULL", True
    )
    _partial_index("measurements_retired", ["series_id", "measured_at"], "retired_at IS NOT NULL")
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ANALYZE measurements, series")
    _find_peaks()
    op.drop_table("reading_peaks")
    op.drop_table("readings")
    for name in ("upload_id", "retired_by", "measurement_id"):
        op.add_column("batch_tests", sa.Column(name, sa.BigInteger()))


def _create_tables() -> None:
    op.create_table(
        "series",
        sa.Column("id", _SERIAL, primary_key=True),
        _plant_column(),
        sa.Column("quantity", sa.String(64), nullable=False),
        sa.Column("tank", sa.String(200), nullable=False),
        sa.UniqueConstraint("plant_id", "quantity", "tank"),
    )
    op.create_table(
        "uploads",
        sa.Column("id", _SERIAL, primary_key=True),
        _plant_column(),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("stored_at", sa.BigInteger()),
        sa.Column("withdrawn_at", sa.BigInteger()),
        sa.Column("first_measured_at", sa.BigInteger(), nullable=False),
        sa.Column("last_measured_at", sa.BigInteger(), nullable=False),
        sa.Column("summary", sa.JSON(none_as_null=True)),
    )
    op.create_index("uploads_by_plant", "uploads", ["plant_id", "created_at"])
    _partial_index("uploads_unfinished", ["id"], "stored_at IS NULL")
    op.create_table(
        "measurements",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("measured_at", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double()),
        sa.Column("source", sa.String(200), nullable=False),
        sa.Column("quality", sa.String(16), nullable=False),
        sa.Column("converted_ssvi_ml_g", sa.Double()),
        sa.Column("recorded_at", sa.BigInteger(), nullable=False),
        sa.Column("retired_at", sa.BigInteger()),
        sa.Column("retired_as", sa.String(16)),
        sa.Column("upload_id", sa.BigInteger()),
        sa.Column("retired_by", sa.BigInteger()),
    )
    op.create_table(
        "peaks",
        sa.Column("series_id", sa.BigInteger(), nullable=False),
        sa.Column("period", sa.BigInteger(), nullable=False),
        sa.Column("count", sa.BigInteger(), nullable=False),
        sa.Column("lowest_at", sa.BigInteger(), nullable=False),
        sa.Column("lowest", sa.Double(), nullable=False),
        sa.Column("highest_at", sa.BigInteger(), nullable=False),
        sa.Column("highest", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("series_id", "period"),
    )
    op.create_table(
        "mappings",
        _plant_column(),
        sa.Column("name", sa.String(64), nullable=False),
        sa.Column("saved_at", sa.BigInteger(), nullable=False),
        sa.Column("options", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("plant_id", "name"),
    )


def _move_readings() -> None:
    op.execute(
        f"""INSERT INTO series (plant_id, quantity, tank)
        SELECT plant_id, {_INDEX}, '' FROM readings r
        UNION SELECT plant_id, 'mlss_g_l', '' FROM readings WHERE mlss_g_l IS NOT NULL"""
    )
    op.execute(
        f"""INSERT INTO measurements (id, series_id, value, converted_ssvi_ml_g, {_KEPT})
        SELECT r.id, s.id,
            CASE WHEN original_index IS NULL THEN ssvi_ml_g ELSE original_value_ml_g END,
            CASE WHEN original_index IS NOT NULL THEN ssvi_ml_g END, {_KEPT}
        FROM readings r JOIN series s ON s.plant_id = r.plant_id AND s.quantity = {_INDEX}"""
    )
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            "SELECT setval(pg_get_serial_sequence('measurements', 'id'), max(id)) FROM measurements"
        )
    op.execute(
        f"""INSERT INTO measurements (series_id, value, {_KEPT})
        SELECT s.id, mlss_g_l, {_KEPT}
        FROM readings r JOIN series s ON s.plant_id = r.plant_id AND s.quantity = 'mlss_g_l'
        WHERE mlss_g_l IS NOT NULL ORDER BY r.id"""
    )


def _find_peaks() -> None:
    def time_of(peak: str) -> str:
        return f"""(SELECT min(measured_at) FROM measurements
            WHERE series_id = p.series_id AND {_USABLE} AND value = p.{peak}
            AND measured_at BETWEEN p.period * {_PERIOD} AND (p.period + 1) * {_PERIOD} - 1)"""

    # Division rounds towards zero, which is upwards before 1970.
    period = f"(measured_at - CASE WHEN measured_at < 0 THEN {_PERIOD - 1} ELSE 0 END) / {_PERIOD}"
    op.execute(
        f"""INSERT INTO peaks (series_id, period, count, lowest_at, lowest, highest_at, highest)
        SELECT series_id, period, size, {time_of("lowest")}, lowest, {time_of("highest")}, highest
        FROM (
            SELECT series_id, {period} AS period, count(*) AS size,
                min(value) AS lowest, max(value) AS highest
            FROM measurements WHERE {_USABLE} AND value IS NOT NULL GROUP BY 1, 2
        ) p"""
    )


def _plant_column() -> sa.Column[Any]:
    return sa.Column("plant_id", sa.String(64), sa.ForeignKey("plants.id"), nullable=False)


def _partial_index(name: str, columns: list[str], where: str, unique: bool = False) -> None:
    table, condition = name.partition("_")[0], sa.text(where)
    op.create_index(
        name, table, columns, unique=unique, sqlite_where=condition, postgresql_where=condition
    )
