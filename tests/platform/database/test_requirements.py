"""A database that would fail in use is refused at the start, and its data can still be moved."""

import sqlite3
import subprocess
import sys

import psutil
import pytest

from kynch.errors import Problem
from kynch.platform.backups.backup import back_up
from kynch.platform.backups.restore import restore
from kynch.platform.database.migrate import migrate
from kynch.platform.database.requirements import require_supported
from tests.harness import conda
from tests.harness.jobs import QUICK, SIMULATE
from tests.harness.site import Site


def test_a_postgresql_database_that_is_not_utf8_can_only_be_backed_up(cluster, tmp_path):
    site, file = Site(tmp_path, cluster.new_database("LATIN1")), tmp_path / "backup"
    refused = site.run("serve", "--port", "0")
    assert refused.returncode == 1
    assert "encoding LATIN1" in refused.stderr
    assert "ENCODING 'UTF8'" in refused.stderr
    with site.open() as database:
        migrate(database)
        back_up(database, file)
        with pytest.raises(Problem, match="needs UTF-8"):
            restore(database, file, replace=True, dead_after=30)


def test_an_old_sqlite_is_refused_with_what_to_do(sqlite_site, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with sqlite_site.open() as database, pytest.raises(Problem, match=r"3\.34\.1.*PostgreSQL"):
        require_supported(database)


@pytest.fixture
def use_sqlite(tmp_path, monkeypatch):
    """Give new processes that release of the library."""

    def use(version):
        folder = conda.install(tmp_path / "sqlite", "--no-deps", f"sqlite={version}")
        # Python's module also links to functions that are newer, and that Kynch never calls.
        usual = [each.path for each in psutil.Process().memory_maps() if "libsqlite3" in each.path]
        monkeypatch.setenv("LD_PRELOAD", " ".join([str(folder / "lib/libsqlite3.so"), *usual]))
        ask = [sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)"]
        if subprocess.run(ask, capture_output=True, text=True).stdout.strip() != version:
            pytest.skip("this Python cannot load another SQLite")

    return use


@pytest.mark.long
def test_the_service_does_not_start_on_a_real_old_sqlite(sqlite_site, use_sqlite):
    use_sqlite("3.34.0")
    refused = sqlite_site.run("serve", "--port", "0")
    assert refused.returncode == 1
    assert "SQLite 3.34.0, and jobs need 3.35" in refused.stderr


@pytest.mark.long
def test_the_service_works_on_the_oldest_sqlite_that_it_accepts(sqlite_site, use_sqlite):
    use_sqlite("3.35.2")
    server = sqlite_site.serve("--demo")
    assert server.client.result(SIMULATE, QUICK)["blanket_height_m"]
    assert server.client.result("/v1/plants/demo-pitman/refits")["outcome"]
    assert server.client.ok("GET", "/v1/plants/demo-deinze/summary")
    assert "Traceback" not in server.log
