"""Bringing a database's schema up to this release's."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from kynch.database.connection import Database, take_lock
from kynch.errors import Problem


class NewerDatabase(Problem):
    def __init__(self, revision: str) -> None:
        super().__init__(
            f"The database has schema {revision}, from a newer release of Kynch than this one, "
            f"which knows schemas up to {head_revision()}. Upgrade Kynch; nothing was changed."
        )


def _config() -> Config:
    """A wheel holds the migrations inside the package; a checkout holds them at its root."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "migrations"
    if not folder.is_dir():
        folder = package.parents[1] / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def known_revisions() -> list[str]:
    """Every schema that this release can open, newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]


def head_revision() -> str:
    return known_revisions()[0]


def current_revision(connection: sa.Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def upgrade(connection: sa.Connection, revision: str = "head") -> None:
    """Migrate within the caller's write transaction, so that it happens whole or not at all."""
    take_lock(connection, "kynch.migrate")
    current = current_revision(connection)
    if current is not None and current not in known_revisions():
        raise NewerDatabase(current)
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def migrate(database: Database) -> None:
    """Create or upgrade the schema. Any number of processes may do so at once."""
    with database.read() as connection:
        if current_revision(connection) == head_revision():
            return
    with database.write() as connection:
        upgrade(connection)
