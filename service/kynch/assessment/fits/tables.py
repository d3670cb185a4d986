import sqlalchemy as sa

from kynch.plants.tables import plant_column
from kynch.platform.database.columns import Document, Instant, metadata

fits = sa.Table(
    "fits",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    plant_column(),
    sa.Column("created_at", Instant, nullable=False),
    sa.Column("job_id", sa.String(32), nullable=False, unique=True),
    sa.Column("fingerprint", sa.String(64), nullable=False),
    sa.Column("summary", Document, nullable=False),
    sa.Column("tests", Document, nullable=False),
    sa.Index("fits_by_plant", "plant_id", "created_at"),
)
