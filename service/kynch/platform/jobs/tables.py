import sqlalchemy as sa

from kynch.platform.database.columns import Instant, metadata

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("kind", sa.String(64), nullable=False),
    sa.Column("queue", sa.String(32), nullable=False),
    sa.Column("status", sa.String(16), nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("plant_id", sa.String(64)),
    sa.Column("key_id", sa.String(32)),
    sa.Column("idempotency_key", sa.String(64), unique=True),
    sa.Column("request_digest", sa.String(64)),
    sa.Column("created_at", Instant, nullable=False),
    sa.Column("started_at", Instant),
    sa.Column("ended_at", Instant),
    sa.Column("error", sa.Text),
    sa.Index("jobs_by_status", "status", "queue"),
    sa.Index("jobs_by_time", "created_at"),
)

# Apart from `jobs`, since SQLite rewrites a whole row to update its progress.
job_documents = sa.Table(
    "job_documents",
    metadata,
    sa.Column(
        "job_id", sa.String(32), sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True
    ),
    sa.Column("input", sa.Text, nullable=False),
    sa.Column("result", sa.Text),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.String(32), primary_key=True),
    sa.Column("seen_at_seconds", sa.Double, nullable=False),
)
