import sqlalchemy as sa

from kynch.measurements.ledger import ledger_columns
from kynch.plants.tables import plant_column
from kynch.platform.database.columns import Instant, Serial, metadata, partial_index

readings = sa.Table(
    "readings",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    plant_column(),
    sa.Column("measured_at", Instant, nullable=False),
    sa.Column("source", sa.String(200), nullable=False),
    sa.Column("ssvi_ml_g", sa.Double),
    sa.Column("mlss_g_l", sa.Double),
    sa.Column("quality", sa.String(16), nullable=False),
    sa.Column("original_index", sa.String(8)),
    sa.Column("original_value_ml_g", sa.Double),
    *ledger_columns(),
    partial_index(
        "readings_current", ["plant_id", "measured_at", "source"], "retired_at IS NULL", unique=True
    ),
    partial_index("readings_retired", ["plant_id", "measured_at"], "retired_at IS NOT NULL"),
)

reading_peaks = sa.Table(
    "reading_peaks",
    metadata,
    plant_column(),
    sa.Column("period", sa.BigInteger, nullable=False),
    sa.Column("count", sa.BigInteger, nullable=False),
    sa.Column("lowest_at", sa.BigInteger, nullable=False),
    sa.Column("lowest", sa.Double, nullable=False),
    sa.Column("highest_at", sa.BigInteger, nullable=False),
    sa.Column("highest", sa.Double, nullable=False),
    sa.PrimaryKeyConstraint("plant_id", "period"),
)

CURRENT = readings.c.retired_at.is_(None)
USABLE = sa.and_(CURRENT, readings.c.quality == "good")
