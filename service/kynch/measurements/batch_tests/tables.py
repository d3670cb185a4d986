import sqlalchemy as sa

from kynch.measurements.ledger import ledger_columns, upload_columns
from kynch.plants.tables import plant_column
from kynch.platform.database.columns import Document, Instant, metadata, partial_index

batch_tests = sa.Table(
    "batch_tests",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    plant_column(),
    sa.Column("tested_at", Instant, nullable=False),
    sa.Column("concentration_g_l", sa.Double, nullable=False),
    sa.Column("label", sa.String(200), nullable=False),
    sa.Column("ssvi_ml_g", sa.Double),
    sa.Column("original_index", sa.String(8)),
    sa.Column("original_value_ml_g", sa.Double),
    sa.Column("column_height_m", sa.Double),
    sa.Column("reported_velocity_m_h", sa.Double),
    sa.Column("zone_velocity_m_h", sa.Double),
    sa.Column("stretch", Document),
    sa.Column("warning", sa.Text),
    *ledger_columns(),
    sa.Column("curve", Document),
    *upload_columns(),
    # The zone velocity among the measurements that the test was made from, if it was.
    sa.Column("measurement_id", sa.BigInteger),
    partial_index(
        "batch_tests_current",
        ["plant_id", "tested_at", "concentration_g_l", "label"],
        "retired_at IS NULL",
        unique=True,
    ),
    partial_index("batch_tests_retired", ["plant_id", "tested_at"], "retired_at IS NOT NULL"),
)
