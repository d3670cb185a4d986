"""An installation of Kynch: one database, and any processes that run on it."""

import os
import signal
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

import kynch
from kynch.platform.database.connection import Database
from kynch.settings import Settings
from tests.harness.waiting import eventually, free_port

KYNCH = [sys.executable, "-m", "kynch"]


class Process:
    """A `kynch` process that leads its own process group, and writes to `log`."""

    def __init__(self, command, environment, log):
        self._log = log
        with log.open("ab") as output:
            self.popen = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=0,
            )

    @property
    def log(self):
        return self._log.read_text()

    def kill(self):
        """kill -9, of the process and its children."""
        if self.popen.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()

    @property
    def children(self):
        return psutil.Process(self.popen.pid).children()

    def terminate(self):
        self.popen.terminate()
        return self.popen.wait(timeout=60)


class Server(Process):
    def __init__(self, command, environment, log, port):
        super().__init__([*command, "--port", str(port)], environment, log)
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.client = Client(self.url)

    def wait_until_ready(self):
        def ready():
            assert self.popen.poll() is None, self.log
            with suppress(httpx.TransportError):
                return self.client.get("/readyz").is_success

        eventually(ready)
        return self

    def kill(self):
        super().kill()
        self.client.close()


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=280, trust_env=False, verify=False)

    def ok(self, method, path, body=None, **params):
        """The JSON of a reply that must be a success."""
        reply = self.request(method, path, json=body, params=params)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def job(self, path, body=None):
        """The ended job that a POST starts."""
        reply = self.post(path, json=body, headers={"Prefer": "wait=240"})
        assert reply.status_code == 200, reply.text
        return reply.json()

    def result(self, path, body=None):
        """The result of a job that must succeed."""
        job = self.job(path, body)
        assert job["status"] == "successful", job["error"]
        return job["result"]

    def ended(self, job_id):
        return self.get(f"/v1/jobs/{job_id}", headers={"Prefer": "wait=240"}).json()


class Site:
    """`settings` are Kynch's own, such as `max_queued_jobs=2`."""

    def __init__(self, folder, database_url=None, **settings):
        self.folder = folder
        self.settings = {"data_dir": folder / "data", "warm_kernels": False, **settings}
        if database_url:
            self.settings["database_url"] = database_url
        self.command = KYNCH
        self.source = Path(kynch.__file__).parents[1]
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()

    @property
    def environment(self):
        inherited = {name: text for name, text in os.environ.items() if "KYNCH_" not in name}
        own = {f"KYNCH_{name.upper()}": str(value) for name, value in self.settings.items()}
        return inherited | own | {"PYTHONPATH": str(self.source)}

    def serve(self, *options, workers=2, port=None, wait=True):
        command = [*self.command, "serve", "--workers", str(workers), *options]
        server = Server(command, self.environment, self._new_log(), port or free_port())
        self._processes.append(server)
        return server.wait_until_ready() if wait else server

    def worker(self, workers=1):
        return self.start("worker", "--workers", workers)

    def start(self, *arguments):
        command = [*self.command, *map(str, arguments)]
        self._processes.append(Process(command, self.environment, self._new_log()))
        return self._processes[-1]

    def run(self, *arguments):
        command = [*self.command, *map(str, arguments)]
        return subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=200, check=False
        )

    def open(self):
        """The site's `Database`, for a `with` block."""
        return closing(Database(Settings(**{"database_url": None, **self.settings})))

    @contextmanager
    def database(self):
        """A write transaction on the site's database, beside the service."""
        with self.open() as database, database.write() as connection:
            yield connection

    def _new_log(self):
        return self.folder / f"process-{len(self._processes)}.log"
