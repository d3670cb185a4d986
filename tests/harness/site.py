"""An installation of Kynch: one database, and any processes that run on it."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx
import psutil

from kynch.platform.database.connection import Database
from kynch.settings import Settings
from tests.harness.forking import SOURCE, Forked, can_fork_in
from tests.harness.waiting import eventually, free_port

KYNCH = [sys.executable, "-m", "kynch"]


class Process:
    """A `kynch` process that leads its own process group, and writes to `log`."""

    def __init__(self, popen, log):
        self.popen = popen
        self._log = log
        self._is_killed = False

    @property
    def log(self):
        return self._log.read_text()

    def kill(self):
        """kill -9, of the process and its children."""
        if not self._is_killed:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()
            self._is_killed = True

    @property
    def children(self):
        return psutil.Process(self.popen.pid).children()

    def terminate(self):
        self.popen.terminate()
        return self.popen.wait(timeout=60)


class Server(Process):
    def __init__(self, popen, log, port):
        super().__init__(popen, log)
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

    forks = True
    """False starts each process anew, as where its start or its memory is measured."""

    def __init__(self, folder, database_url=None, **settings):
        self.folder = folder
        self.settings = {"data_dir": folder / "data", "warm_kernels": False, **settings}
        if database_url:
            self.settings["database_url"] = database_url
        self.command = KYNCH
        self.source = SOURCE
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

    def serve(self, *options, workers=2, port=None, wait=True, supervised=False):
        """A worker that need not be `supervised` is forked beside the API, and dies with it."""
        port, log = port or free_port(), self._new_log()
        beside = workers > 0 and self._can_fork and not supervised
        arguments = ["serve", "--workers", 0 if beside else workers, *options, "--port", port]
        server = Server(self._launch(arguments, log, log), log, port)
        self._processes.append(server)
        if beside:
            self._launch(["worker", "--workers", workers], log, log, group=server.popen.pid)
        return server.wait_until_ready() if wait else server

    def worker(self, workers=1):
        return self.start("worker", "--workers", workers)

    def start(self, *arguments):
        log = self._new_log()
        self._processes.append(Process(self._launch(arguments, log, log), log))
        return self._processes[-1]

    def run(self, *arguments):
        with tempfile.TemporaryDirectory() as folder:
            stdout, stderr = Path(folder, "out"), Path(folder, "err")
            process = Process(self._launch(arguments, stdout, stderr), stderr)
            try:
                status = process.popen.wait(timeout=200)
            finally:
                process.kill()
            return subprocess.CompletedProcess(arguments, status, stdout.read_text(), process.log)

    @property
    def _can_fork(self):
        """A fork has its code loaded, so it cannot stand for another command, source or library."""
        return self.forks and self.command == KYNCH and can_fork_in(self.environment)

    def _launch(self, arguments, stdout, stderr, group=0):
        arguments = list(map(str, arguments))
        if self._can_fork:
            return Forked(arguments, self.environment, stdout, stderr, group)
        with stdout.open("ab") as output, stderr.open("ab") as errors:
            return subprocess.Popen(
                [*self.command, *arguments],
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                process_group=group,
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
