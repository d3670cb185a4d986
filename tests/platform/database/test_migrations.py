from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from kynch.platform.backups.backup import back_up
from kynch.platform.database.columns import metadata
from kynch.platform.database.migrate import NewerSchema, current_revision, head_revision, migrate
from kynch.wiring.catalogue import TABLES
from tests.harness.releases import next_release
from tests.harness.rows import every_row, fill
from tests.harness.waiting import eventually


@pytest.fixture(scope="module")
def newer(tmp_path_factory):
    return next_release(tmp_path_factory.mktemp("release"), head_revision())


def upgrades(site):
    with site.database() as connection:
        return set(connection.scalars(sa.text("SELECT upgrades FROM plants")))


def held_back(processes, connection):
    if connection.dialect.name == "sqlite":
        return sum("Waiting for another process" in process.log for process in processes)
    return connection.scalar(sa.text("SELECT count(*) FROM pg_locks WHERE NOT granted"))


def test_the_migrations_make_the_tables_that_the_features_declare(site):
    with site.open() as database:
        migrate(database)
        with database.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), metadata) == []
    assert set(TABLES) == set(metadata.tables.values())


def test_many_can_open_an_empty_database_at_once(site):
    start = Barrier(8)

    def begin(_):
        with site.open() as database:
            start.wait()
            migrate(database)
            with database.read() as connection:
                return current_revision(connection)

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(begin, range(8))) == {head_revision()}


def test_an_old_database_is_upgraded_once_and_then_refused_by_the_old_release(site, newer):
    fill(site)
    rows = every_row(site)
    site.source = newer
    site.settings["lock_timeout_seconds"] = 0.1

    # The lock holds them all back, so that each has seen the old schema before any goes on.
    with site.open() as database, database.reshape() as connection:
        starters = [site.start("migrate") for _ in range(2)]
        eventually(lambda: held_back(starters, connection) == 2)

    assert [starter.popen.wait() for starter in starters] == [0, 0]
    assert upgrades(site) == {1}
    assert every_row(site) == rows
    with site.open() as database, pytest.raises(NewerSchema, match="schema next, from a newer"):
        migrate(database)


def test_a_newer_release_restores_an_older_backup(site, newer):
    fill(site)
    rows = every_row(site)
    with site.open() as database:
        back_up(database, site.folder / "backup")
    site.source = newer

    restored = site.run("restore", site.folder / "backup", "--replace")

    assert restored.returncode == 0, restored.stderr
    assert upgrades(site) == {1}
    assert every_row(site) == rows
