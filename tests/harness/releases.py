"""A later release of Kynch: this one, with one more migration."""

import shutil
from pathlib import Path

import kynch

_MIGRATION = '''
import sqlalchemy as sa
from alembic import op

revision = "next"
down_revision = "{head}"


def upgrade():
    """On SQLite these tables are rebuilt, and other tables refer to both."""
    recreate = "always" if op.get_bind().dialect.name == "sqlite" else "auto"
    for table in ("plants", "jobs"):
        with op.batch_alter_table(table, recreate=recreate) as batch:
            batch.add_column(sa.Column("upgrades", sa.Integer, server_default="0"))
        op.execute(f"UPDATE {{table}} SET upgrades = upgrades + 1")
'''


def next_release(folder, head):
    """Lay it out in `folder`, which can then be a `Site.source`."""
    package = Path(kynch.__file__).parent
    shutil.copytree(package, folder / "kynch")
    shutil.copytree(package.parents[1] / "migrations", folder / "kynch" / "migrations")
    (folder / "kynch/migrations/versions/next.py").write_text(_MIGRATION.format(head=head))
    return folder
