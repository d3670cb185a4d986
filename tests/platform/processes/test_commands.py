"""A command that cannot do its work says why in one line."""

import resource
import socket
import subprocess
import sys
from importlib.metadata import version

import psycopg
import pytest
from pydantic import ValidationError

from kynch.platform.database.migrate import migrate
from kynch.settings import Settings
from tests.harness.rows import fill
from tests.harness.site import Site


def refusal(site, *arguments):
    ended = site.run(*arguments)
    assert (ended.returncode, ended.stdout) == (1, "")
    [line] = ended.stderr.splitlines()
    return line


def test_a_data_folder_that_cannot_be_made(sqlite_site, tmp_path):
    (tmp_path / "file").touch()
    sqlite_site.settings["data_dir"] = tmp_path / "file" / "data"
    line = refusal(sqlite_site, "migrate")
    assert line.startswith(f"kynch: Cannot use the database at {tmp_path}/file/data/kynch.db")
    assert "Not a directory" in line


def test_a_file_that_is_no_database(sqlite_site, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/kynch.db").write_text("time,ssvi\n" * 100)
    assert "file is not a database" in refusal(sqlite_site, "keys", "list")


def test_an_unreachable_server_is_named_without_its_password(tmp_path):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{not_listening.getsockname()[1]}/kynch"
        line = refusal(Site(tmp_path, f"postgresql://kynch:sesame@{address}"), "serve")
    assert f"postgresql://kynch@{address}" in line
    assert "refused" in line
    assert "sesame" not in line


def test_a_role_that_may_not_make_tables(cluster, tmp_path):
    url = cluster.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE visitor LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    site = Site(tmp_path, url.replace("//kynch@", "//visitor@"))
    assert "permission denied for schema public" in refusal(site, "migrate")


def test_a_database_from_a_newer_release(sqlite_site):
    with sqlite_site.open() as database:
        migrate(database)
    with sqlite_site.database() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert "schema 9999, from a newer release" in refusal(sqlite_site, "worker")


def test_a_backup_that_finds_no_room_leaves_no_file(cluster, tmp_path):
    site = Site(tmp_path, cluster.new_database())
    fill(site)
    ended = subprocess.run(
        [*site.command, "backup", tmp_path / "backup"],
        env=site.environment | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert ended.stderr.endswith("File too large. No backup was made.\n")
    assert list(tmp_path.iterdir()) == []


def test_a_bad_setting_is_named(sqlite_site):
    sqlite_site.settings["max_queued_jobs"] = "many"
    assert refusal(sqlite_site, "serve").startswith("kynch: KYNCH_MAX_QUEUED_JOBS is not valid")


@pytest.mark.parametrize(
    "setting",
    [
        {"job_retention_days": "inf"},
        {"job_time_limit_seconds": "nan"},
        {"worker_dead_seconds": 0.01},
        {"database_url": "mysql://kynch@localhost/kynch"},
        {"database_url": "sqlite://"},
    ],
)
def test_settings_that_cannot_work_are_refused(setting):
    with pytest.raises(ValidationError):
        Settings(**setting)


def test_the_version_is_the_packages(sqlite_site):
    assert sqlite_site.run("--version").stdout == f"kynch {version('kynch')}\n"


def test_the_command_line_itself_loads_no_database_server_or_solver(sqlite_site):
    """The connector starts through it, on machines with little memory."""
    script = "import sys, kynch.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=sqlite_site.environment)
    assert not {"sqlalchemy", "fastapi", "numpy", "numba", "dbos"} & set(loaded.decode().split())
