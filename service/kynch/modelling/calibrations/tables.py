import sqlalchemy as sa

from kynch.platform.database.columns import Document, Instant, metadata

calibrations = sa.Table(
    "calibrations",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("kind", sa.String(32), nullable=False),
    sa.Column("plant_id", sa.String(64)),
    sa.Column("job_id", sa.String(32), nullable=False, unique=True),
    sa.Column("created_at", Instant, nullable=False),
    sa.Column("summary", Document, nullable=False),
    sa.Column("detail", Document, nullable=False),
    sa.Index("calibrations_by_time", "created_at"),
)
