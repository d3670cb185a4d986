"""A PostgreSQL cluster of the tests' own, so that they touch nobody's data and may stop it."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.harness.waiting import free_port


def _programs():
    on_path = [Path(found).resolve()] if (found := shutil.which("initdb")) else []
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    if candidates := on_path + debian:
        return candidates[0].parent
    if os.environ.get("CI"):
        pytest.fail("CI must test on PostgreSQL, but initdb is not installed")
    pytest.skip("PostgreSQL's initdb is not installed")


class Cluster:
    def __init__(self, parent=None):
        self._programs = _programs()
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="kynch-postgres-", dir=parent))
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)
        options = ["--auth=trust", "--username=kynch", "--encoding=UTF8", "--locale=C"]
        self._run("initdb", "--no-sync", "--wal-segsize=1", *options)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c max_connections=200"
        self._run("pg_ctl", "start", "--wait", "-l", self.folder / "log", "-o", options)

    def crash(self):
        with suppress(subprocess.CalledProcessError):
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    @contextmanager
    def frozen(self):
        """The server takes connections and queries, and answers none."""
        server = psutil.Process(int((self.folder / "postmaster.pid").read_text().split()[0]))
        server.suspend()
        processes = [server, *server.children()]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def new_database(self, encoding="UTF8"):
        name = f"kynch_{secrets.token_hex(6)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return self.url(name)

    def url(self, name):
        return f"postgresql://kynch@127.0.0.1:{self.port}/{name}"

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self.folder, *arguments]
        subprocess.run(command, user=self._user, cwd="/", check=True, stdout=subprocess.DEVNULL)
