import sqlalchemy as sa

from kynch.platform.database.columns import Instant, metadata

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("name", sa.String(64), nullable=False),
    sa.Column("digest", sa.String(64), nullable=False, unique=True),
    sa.Column("scope", sa.String(16), nullable=False),
    sa.Column("plant_id", sa.String(64)),
    sa.Column("created_at", Instant, nullable=False),
    sa.Column("revoked_at", Instant),
)
