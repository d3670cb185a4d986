import sqlalchemy as sa

from kynch.platform.database.columns import Document, Instant, metadata

plants = sa.Table(
    "plants",
    metadata,
    sa.Column("id", sa.String(64), primary_key=True),
    sa.Column("created_at", Instant, nullable=False),
    sa.Column("settings", Document, nullable=False),
    sa.Column("next_refit_at", Instant, nullable=False),
    sa.Column("last_refit_at", Instant),
    sa.Column("last_refit_outcome", sa.String(32)),
    sa.Column("last_refit_detail", sa.Text),
    sa.Column("last_successful_refit_at", Instant),
)


def plant_column() -> sa.Column[str]:
    return sa.Column("plant_id", sa.String(64), sa.ForeignKey(plants.c.id), nullable=False)
