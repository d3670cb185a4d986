"""What can be shown of the containers with no container engine."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest
import yaml

from tests.harness import conda
from tests.harness.jobs import QUICK, SIMULATE
from tests.harness.postgres import Cluster
from tests.harness.site import Client, Site
from tests.harness.waiting import eventually, free_port

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
COMPOSE = (ROOT / "docker-compose.yml").read_text()
PASSWORD = "p@ss/word:%41#"


def instruction(name):
    """The last one of this name."""
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)[-1]


@pytest.mark.parametrize(
    "check",
    [
        "hadolint Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml",
    ],
)
def test_the_files_pass_their_linters(check):
    program, *arguments = check.split()
    command = [Path(sys.executable).with_name(program), *arguments]
    linted = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert linted.returncode == 0, linted.stdout + linted.stderr


def test_the_build_is_given_all_that_it_copies():
    copies = re.findall(r"^COPY --chown=\S+ (.*) \S+$", DOCKERFILE, re.MULTILINE)
    let_in = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert sorted(" ".join(copies).split()) == sorted(let_in)
    assert all((ROOT / name).exists() for name in let_in)


def test_there_is_no_default_password_and_no_root():
    assert set(re.findall(r"(?:PG|POSTGRES_)PASSWORD: (.{21})", COMPOSE)) == {
        "${POSTGRES_PASSWORD:?"
    }
    assert int(instruction("USER").partition(":")[0]) > 0


@pytest.mark.long
def test_compose_itself_accepts_the_file(tmp_path):
    compose = conda.install(tmp_path / "compose", "docker-compose") / "bin/docker-compose"
    (tmp_path / "docker-compose.yml").write_text(COMPOSE)

    def config(*options):
        command = [compose, *options, "config", "--format", "json"]
        environment = {"PATH": os.environ["PATH"], "HOME": tmp_path}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)

    assert b"Set POSTGRES_PASSWORD in .env" in config().stderr
    (tmp_path / ".env").write_text(f"POSTGRES_PASSWORD='{PASSWORD}'\n")
    usual = json.loads(config().stdout)["services"]
    assert usual.keys() == {"database", "api", "worker"}
    assert usual["worker"]["environment"]["PGPASSWORD"] == PASSWORD
    assert usual["api"]["ports"][0]["host_ip"] == "127.0.0.1"
    connector = json.loads(config("--profile", "connector").stdout)["services"]["connector"]
    assert PASSWORD not in json.dumps(connector)
    assert not connector.get("depends_on")


@pytest.mark.long
def test_the_images_python_has_an_sqlite_without_the_wal_reset_bug(tmp_path):
    packages = shlex.split(re.search(r"--channel conda-forge (.*?) +&&", DOCKERFILE)[1])
    python = conda.install(tmp_path / "python", *packages) / "bin/python"
    check = "import sqlite3; assert sqlite3.sqlite_version_info >= (3, 51, 3)"
    subprocess.run([python, "-c", check], check=True)


@pytest.fixture
def database():
    """A server that, like the image's, asks for the password."""
    with Cluster() as cluster:
        with psycopg.connect(cluster.url("postgres"), autocommit=True) as connection:
            connection.execute("CREATE DATABASE kynch")
            connection.execute(f"ALTER ROLE kynch PASSWORD '{PASSWORD}'")
            (cluster.folder / "pg_hba.conf").write_text("host all all 127.0.0.1/32 scram-sha-256")
            connection.execute("SELECT pg_reload_conf()")
        yield cluster


def test_the_composed_commands_and_settings_work_as_plain_processes(
    database, tmp_path, monkeypatch
):
    port = str(free_port())
    local = COMPOSE.replace("database:5432", f"127.0.0.1:{database.port}").replace("8000", port)
    services = yaml.safe_load(re.sub(r"\$\{.*\}", json.dumps(PASSWORD), local))["services"]
    assert services["api"]["environment"] == services["worker"]["environment"]
    assert json.loads(instruction("ENTRYPOINT")) == ["kynch"]
    image = dict(pair.split("=") for pair in shlex.split(instruction("ENV")))
    site = Site(tmp_path, data_dir=tmp_path / image["KYNCH_DATA_DIR"].lstrip("/"))
    for name, value in services["api"]["environment"].items():
        if name.startswith("KYNCH_"):
            site.settings[name.removeprefix("KYNCH_").lower()] = value
        else:
            monkeypatch.setenv(name, value)
    _, *check = json.loads(instruction("HEALTHCHECK").partition("CMD")[2].replace("8000", port))

    def healthy():
        probe = [sys.executable, *check]
        return (
            subprocess.run(probe, env=site.environment, stderr=subprocess.DEVNULL).returncode == 0
        )

    with site:
        assert "keys create" in site.run(*services["api"]["command"]).stderr
        assert not healthy()
        key = site.run(*re.search(r"run --rm api (keys .*)", COMPOSE)[1].split()).stdout.strip()
        api, worker = (site.start(*services[name]["command"]) for name in ("api", "worker"))
        eventually(lambda: "Kynch is at" in api.log and healthy())
        with Client(f"http://127.0.0.1:{port}", key) as client:
            assert client.result(SIMULATE, QUICK)["blanket_height_m"]
            assert client.get("/v1/jobs", headers={"Authorization": ""}).status_code == 401
        assert (worker.terminate(), api.terminate()) == (0, 0)
    assert PASSWORD not in api.log + worker.log
