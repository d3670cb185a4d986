"""Tank calibrations, each tank's latest forecast, and the schedule that keeps both current."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "tank_calibrations",
        sa.Column("id", sa.String(32), primary_key=True),
        _plant_column(),
        sa.Column("tank", sa.String(64), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("fitted_to", sa.BigInteger(), nullable=False),
        sa.Column("trigger", sa.String(16), nullable=False),
        sa.Column("built_as", sa.String(100), nullable=False),
        sa.Column("model", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("summary", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("series", sa.JSON(none_as_null=True), nullable=False),
    )
    op.create_index("tank_calibrations_by_plant", "tank_calibrations", ["plant_id", "created_at"])
    op.create_table(
        "forecasts",
        _plant_column(),
        sa.Column("tank", sa.String(64), nullable=False),
        sa.Column("made_for", sa.BigInteger(), nullable=False),
        sa.Column("limit_at", sa.BigInteger()),
        sa.Column("probability_of_limit", sa.Double(), nullable=False),
        sa.Column("forecast", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("plant_id", "tank"),
    )
    op.create_table(
        "forecast_schedules",
        _plant_column(),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("changed_at", sa.BigInteger(), nullable=False),
        sa.Column("forecast_at", sa.BigInteger(), nullable=False),
        sa.Column("pause_seconds", sa.Double(), nullable=False),
        sa.Column("calibrated_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("plant_id"),
    )


def _plant_column() -> sa.Column[str]:
    return sa.Column("plant_id", sa.String(64), sa.ForeignKey("plants.id"), nullable=False)
