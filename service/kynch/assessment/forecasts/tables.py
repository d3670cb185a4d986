import sqlalchemy as sa

from kynch.plants.tables import plant_column
from kynch.platform.database.columns import Document, Instant, metadata

# A calibration's id is that of the job that made it.
tank_calibrations = sa.Table(
    "tank_calibrations",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    plant_column(),
    sa.Column("tank", sa.String(64), nullable=False),
    sa.Column("created_at", Instant, nullable=False),
    sa.Column("fitted_to", Instant, nullable=False),
    sa.Column("trigger", sa.String(16), nullable=False),
    # The settings that its parameters are relative to.
    sa.Column("built_as", sa.String(100), nullable=False),
    sa.Column("model", Document, nullable=False),
    sa.Column("summary", Document, nullable=False),
    sa.Column("series", Document, nullable=False),
    sa.Index("tank_calibrations_by_plant", "plant_id", "created_at"),
)

# Each tank's latest forecast, which the next one replaces.
forecasts = sa.Table(
    "forecasts",
    metadata,
    plant_column(),
    sa.Column("tank", sa.String(64), nullable=False),
    sa.Column("made_for", Instant, nullable=False),
    sa.Column("limit_at", Instant),
    sa.Column("probability_of_limit", sa.Double, nullable=False),
    sa.Column("forecast", Document, nullable=False),
    sa.PrimaryKeyConstraint("plant_id", "tank"),
)

forecast_schedules = sa.Table(
    "forecast_schedules",
    metadata,
    plant_column(),
    # Of the plant's settings, newest measurements and calibrations when it was last forecast.
    sa.Column("fingerprint", sa.String(64), nullable=False),
    sa.Column("changed_at", Instant, nullable=False),
    sa.Column("forecast_at", Instant, nullable=False),
    sa.Column("pause_seconds", sa.Double, nullable=False),
    sa.Column("calibrated_at", Instant, nullable=False),
    sa.PrimaryKeyConstraint("plant_id"),
)

TABLES: list[sa.Table] = [tank_calibrations, forecasts, forecast_schedules]
