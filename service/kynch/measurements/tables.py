"""The one history of every quantity, and what belongs to it."""

import sqlalchemy as sa

from kynch.measurements.batch_tests.tables import batch_tests
from kynch.measurements.ledger import ledger_columns, upload_columns
from kynch.plants.tables import plant_column
from kynch.platform.database.columns import Document, Instant, Serial, metadata, partial_index

# One quantity of one tank, or of no particular tank if `tank` is empty.
series = sa.Table(
    "series",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    plant_column(),
    sa.Column("quantity", sa.String(64), nullable=False),
    sa.Column("tank", sa.String(200), nullable=False),
    sa.UniqueConstraint("plant_id", "quantity", "tank"),
)

uploads = sa.Table(
    "uploads",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    plant_column(),
    sa.Column("created_at", Instant, nullable=False),
    # Until this is set the upload is unfinished, and its values are hidden.
    sa.Column("stored_at", Instant),
    sa.Column("withdrawn_at", Instant),
    sa.Column("first_measured_at", Instant, nullable=False),
    sa.Column("last_measured_at", Instant, nullable=False),
    sa.Column("summary", Document),
    sa.Index("uploads_by_plant", "plant_id", "created_at"),
    partial_index("uploads_unfinished", ["id"], "stored_at IS NULL"),
)

# It has no foreign keys, since PostgreSQL takes longer to check one than to store the row.
measurements = sa.Table(
    "measurements",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.BigInteger, nullable=False),
    sa.Column("measured_at", Instant, nullable=False),
    sa.Column("value", sa.Double),
    sa.Column("source", sa.String(200), nullable=False),
    sa.Column("quality", sa.String(16), nullable=False),
    # What `…/ssvi-readings` made of a DSVI or an SVI, which a later factor does not change.
    sa.Column("converted_ssvi_ml_g", sa.Double),
    *ledger_columns(),
    *upload_columns(),
    partial_index(
        "measurements_current",
        ["series_id", "measured_at", "source"],
        "retired_at IS NULL",
        unique=True,
    ),
    partial_index("measurements_retired", ["series_id", "measured_at"], "retired_at IS NOT NULL"),
)

PERIOD_MICROSECONDS = 6 * 3600 * 10**6

# The usable values of each period that has any. Times are in microseconds.
peaks = sa.Table(
    "peaks",
    metadata,
    sa.Column("series_id", sa.BigInteger, nullable=False),
    sa.Column("period", sa.BigInteger, nullable=False),
    sa.Column("count", sa.BigInteger, nullable=False),
    sa.Column("lowest_at", sa.BigInteger, nullable=False),
    sa.Column("lowest", sa.Double, nullable=False),
    sa.Column("highest_at", sa.BigInteger, nullable=False),
    sa.Column("highest", sa.Double, nullable=False),
    sa.PrimaryKeyConstraint("series_id", "period"),
)

mappings = sa.Table(
    "mappings",
    metadata,
    plant_column(),
    sa.Column("name", sa.String(64), nullable=False),
    sa.Column("saved_at", Instant, nullable=False),
    sa.Column("options", Document, nullable=False),
    sa.PrimaryKeyConstraint("plant_id", "name"),
)

TABLES: list[sa.Table] = [series, uploads, measurements, peaks, mappings, batch_tests]
"""Each after those that it refers to."""

FOREVER = 2**62
"""In microseconds, for the end of a span that has none."""

_UNFINISHED = sa.select(uploads.c.id).where(uploads.c.stored_at.is_(None)).correlate(None)


def microseconds(rows: sa.FromClause = measurements) -> sa.ColumnElement[int]:
    """The time of a measurement as the database holds it."""
    return sa.type_coerce(rows.c.measured_at, sa.BigInteger)


def is_current(rows: sa.FromClause = measurements) -> sa.ColumnElement[bool]:
    """Neither retired, nor part of an upload that is unfinished."""
    shown = sa.or_(rows.c.upload_id.is_(None), rows.c.upload_id.not_in(_UNFINISHED))
    return sa.and_(rows.c.retired_at.is_(None), shown)


def is_usable(rows: sa.FromClause = measurements) -> sa.ColumnElement[bool]:
    return sa.and_(is_current(rows), rows.c.quality == sa.literal_column("'good'"))
