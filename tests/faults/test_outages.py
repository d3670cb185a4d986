"""`Load` checks that each refusal is a 503 with Retry-After, and that nothing is half stored."""

import sqlite3
import time
from contextlib import closing, contextmanager

import psycopg
import pytest

from kynch.platform.database.engines import postgresql_engine
from kynch.settings import Settings
from tests.faults.disk import Disk, no_file_can_grow
from tests.faults.load import Load
from tests.harness.jobs import QUICK, SIMULATE
from tests.harness.postgres import Cluster
from tests.harness.site import Site
from tests.harness.waiting import eventually

_SETTINGS = {"lock_timeout_seconds": 0.5, "worker_dead_seconds": 2}


@pytest.fixture(scope="module")
def disk():
    with Disk() as small:
        yield small


@pytest.fixture(scope="module")
def own_cluster(disk):
    with Cluster(disk.folder) as running:
        yield running


def _serve(folder, url=None, **settings):
    with Site(folder, url, **_SETTINGS, **settings) as site:
        server = site.serve(workers=1, supervised=True)
        server.site = site
        yield server


@pytest.fixture(scope="module")
def on_sqlite(disk, tmp_path_factory):
    yield from _serve(tmp_path_factory.mktemp("outages"), data_dir=disk.folder / "data")


@pytest.fixture(scope="module")
def on_postgresql(own_cluster, tmp_path_factory):
    yield from _serve(tmp_path_factory.mktemp("outages"), own_cluster.new_database())


@contextmanager
def recovering(server):
    """Load during a fault, after which the same processes must catch up."""
    with Load(server.site, server.url) as load:
        worker = server.children
        yield load
        load.catch_up()
    assert server.client.get("/readyz").is_success
    assert server.children == worker
    assert "The request failed" not in server.log


def refused(load, cause):
    """Wait for several refusals, so that the worker meets the fault too."""
    eventually(lambda: len(load.refusals) >= 12)
    assert any(cause in refusal for refusal in load.refusals), load.refusals


def test_a_locked_sqlite_file(on_sqlite, disk):
    rival = sqlite3.connect(disk.folder / "data/kynch.db", timeout=60)
    with recovering(on_sqlite) as load, closing(rival):
        rival.execute("BEGIN EXCLUSIVE")
        refused(load, "locked")
        assert on_sqlite.client.ok("GET", f"/v1/plants/{load.plant}/velocity-curve")


def test_a_full_disk_under_sqlite(on_sqlite, disk):
    if not disk.mounted:
        pytest.skip("a small file system cannot be mounted")
    with recovering(on_sqlite) as load:
        # Room in the write-ahead logs would put off the first refusal.
        for file in (disk.folder / "data").glob("*.db"):
            with closing(sqlite3.connect(file, timeout=60)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        with disk.full():
            refused(load, "full")
            assert on_sqlite.client.ok("GET", f"/v1/plants/{load.plant}/velocity-curve")


def test_files_that_cannot_be_written_by_api_or_worker(on_sqlite):
    processes = [on_sqlite.popen.pid, on_sqlite.children[0].pid]
    with recovering(on_sqlite) as load, no_file_can_grow(processes):
        refused(load, "disk I/O error")


def test_postgresql_going_away_and_coming_back(on_postgresql, own_cluster):
    client = on_postgresql.client
    with recovering(on_postgresql) as load:
        own_cluster.crash()
        try:
            refused(load, "cannot be reached")
            readiness = client.get("/readyz")
            assert (readiness.status_code, readiness.headers["Retry-After"]) == (503, "5")
            assert client.get("/healthz").is_success
            assert "\nkynch_database_up 0.0\n" in client.get("/metrics").text
        finally:
            own_cluster.start()
    assert "\nkynch_database_up 1.0\n" in client.get("/metrics").text


def test_postgresql_turning_read_only_as_in_a_failover(on_postgresql, own_cluster):
    def set_read_only(state):
        with psycopg.connect(own_cluster.url("postgres"), autocommit=True) as connection:
            connection.execute(f"ALTER SYSTEM SET default_transaction_read_only = {state}")
            connection.execute("SELECT pg_reload_conf()")

    with recovering(on_postgresql) as load:
        set_read_only("on")
        try:
            refused(load, "read-only")
        finally:
            set_read_only("off")


def test_a_full_disk_under_postgresql(on_postgresql, own_cluster, disk):
    if not disk.mounted:
        pytest.skip("a small file system cannot be mounted")
    with recovering(on_postgresql) as load:
        with disk.full():
            refused(load, "not available")
        # PostgreSQL stops if it is the log that finds no room. Kynch is not restarted.
        if "PANIC" in (own_cluster.folder / "log").read_text():
            own_cluster.crash()
            own_cluster.start()


@pytest.mark.long
def test_a_postgresql_that_hangs_fails_readiness(on_postgresql, own_cluster):
    with recovering(on_postgresql), own_cluster.frozen():
        assert on_postgresql.client.get("/readyz").status_code == 503
        assert on_postgresql.client.get("/healthz").is_success
        time.sleep(10)


def test_the_job_engine_waits_for_postgresql_rather_than_back_off(own_cluster):
    url = Settings(database_url=own_cluster.new_database()).url
    attempts = []

    def until_the_third_attempt():
        attempts.append("refused")
        if len(attempts) == 3:
            own_cluster.start()
        return True

    engine = postgresql_engine(url, pool_size=1, overflow=0, wait_while=until_the_third_attempt)
    engine.connect().close()
    own_cluster.crash()
    with engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT 1").scalar() == 1
    engine.dispose()
    assert len(attempts) == 3


@pytest.mark.long
def test_jobs_go_on_at_once_after_a_long_outage(on_postgresql, own_cluster):
    """Left to itself, DBOS would by now pause for up to 90 s between its attempts."""
    client = on_postgresql.client
    client.ok("PUT", "/v1/plants/north", {})
    client.result(SIMULATE, QUICK)
    own_cluster.crash()
    time.sleep(80)
    own_cluster.start()
    for path, body in (("/v1/plants/north/refits", None), (SIMULATE, QUICK)):
        assert client.post(path, json=body, headers={"Prefer": "wait=8"}).status_code == 200
