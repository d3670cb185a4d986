"""Other releases of Kynch: the records of earlier ones, and a made-up later one."""

import gzip
import json
import shutil
from pathlib import Path

import kynch

RELEASES = sorted((Path(__file__).parents[1] / "data" / "released").iterdir())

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


def recorded(release, name):
    """One of the documents that `record_release` made."""
    if (plain := release / f"{name}.json").exists():
        return json.loads(plain.read_text())
    return json.loads(gzip.decompress((release / f"{name}.json.gz").read_bytes()))
