import pytest
import sqlalchemy as sa

from kynch.errors import Unavailable
from kynch.platform.database.migrate import migrate
from kynch.platform.jobs.tables import workers

ROW = {"id": "one", "seen_at_seconds": 0.0}


@pytest.fixture
def database(site):
    with site.open() as opened:
        migrate(opened)
        yield opened


def count(database):
    with database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(workers))


def test_a_wrong_statement_is_no_outage_and_undoes_its_transaction(database):
    def write_wrongly():
        with database.write() as connection:
            connection.execute(workers.insert(), ROW)
            connection.exec_driver_sql("SELECT no_such_column FROM workers")

    with pytest.raises(sa.exc.DBAPIError, match="no_such_column"):
        write_wrongly()
    assert count(database) == 0


def test_a_connection_that_has_turned_read_only_is_replaced(database):
    """As one to a file that was read-only when it was opened, or to a demoted server."""
    turn = (
        "PRAGMA query_only = ON" if database.embedded else "SET default_transaction_read_only = on"
    )
    with database.read() as connection:
        connection.exec_driver_sql(turn)
        connection.commit()

    with pytest.raises(Unavailable, match=r"read-?only"), database.write() as connection:
        connection.execute(workers.insert(), ROW)
    with database.write() as connection:
        connection.execute(workers.insert(), ROW)
    assert count(database) == 1


def test_sqlite_syncs_every_commit_and_keeps_its_foreign_keys_after_a_migration(sqlite_site):
    with sqlite_site.open() as database:
        migrate(database)
        with database.read() as connection:
            names = ("journal_mode", "synchronous", "foreign_keys")
            values = [connection.exec_driver_sql(f"PRAGMA {name}").scalar() for name in names]
    assert values == ["wal", 2, 1]
