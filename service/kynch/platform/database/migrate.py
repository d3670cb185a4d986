"""Bringing a database's schema up to this release's."""

import logging
import time
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from kynch.errors import Problem
from kynch.platform.database.connection import Database
from kynch.platform.database.engines import LONGEST_WAIT_SECONDS
from kynch.platform.database.outages import Locked

VERSION_TABLE = "alembic_version"

logger = logging.getLogger("kynch.database")


class NewerSchema(Problem):
    def __init__(self, holder: str, revision: str) -> None:
        super().__init__(
            f"The {holder} has schema {revision}, from a newer release of Kynch than this one, "
            f"which knows schemas up to {head_revision()}. Upgrade Kynch; nothing was changed."
        )


def _config() -> Config:
    """A wheel holds the migrations inside the package; a checkout holds them at its root."""
    package = Path(__file__).resolve().parents[2]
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
    """The database's schema, or None if it has none. One from a newer release is refused."""
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in known_revisions():
        raise NewerSchema("database", revision)
    return revision


def upgrade(connection: sa.Connection, revision: str = "head") -> None:
    """Migrate within `Database.reshape`, so that it happens whole or not at all."""
    config = _config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def tables_at(revision: str) -> list[sa.Table]:
    """The tables that a schema has, each after those that it refers to."""
    schema = sa.MetaData()
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).begin() as scratch:
        upgrade(scratch, revision)
        schema.reflect(scratch, only=lambda name, _: name != VERSION_TABLE)
    return schema.sorted_tables


def migrate(database: Database) -> None:
    """Create or upgrade the schema. Any number of processes may do so at once."""
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while True:
        try:
            return _migrate_if_behind(database)
        except Locked:
            if time.monotonic() > deadline:
                raise
            logger.warning("Waiting for another process, which has locked the database")
            time.sleep(0.1)


def _migrate_if_behind(database: Database) -> None:
    head = head_revision()
    with database.read() as connection:
        if current_revision(connection) == head:
            return
    with database.reshape() as connection:
        if (revision := current_revision(connection)) not in (None, head):
            logger.info("Upgrading the database from schema %s to %s", revision, head)
        upgrade(connection)
