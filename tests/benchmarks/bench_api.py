"""Kynch's request rates beside those of bare FastAPI routes, with a key and with logs on."""

import http.client
import itertools
import json
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest

from tests.harness import pitman
from tests.harness.site import Site
from tests.harness.waiting import eventually, free_port

ROUNDS = 7
REQUESTS = 400
PLANT = "/v1/plants/bench"

_seconds = itertools.count(1_700_000_000, 60)
_flows = itertools.count(500, 0.01)


def send(port, headers, path, count):
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        for _ in range(count):
            if path.endswith("readings"):
                body = json.dumps({"measured_at": next(_seconds), "ssvi_ml_g": 95}).encode()
                connection.request("POST", path, body, headers)
            else:
                connection.request("GET", path.format(flow=next(_flows)), headers=headers)
            reply = connection.getresponse()
            assert reply.status == 200, reply.read()
            reply.read()
    return True


def rate(port, headers, path, clients):
    with ThreadPoolExecutor(clients) as pool:
        started = time.perf_counter()
        list(pool.map(lambda _: send(port, headers, path, REQUESTS // clients), range(clients)))
        return REQUESTS / (time.perf_counter() - started)


@pytest.fixture(scope="module")
def kynch(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("kynch"), warm_kernels=True) as site:
        server = site.serve()
        server.client.ok("PUT", PLANT, {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}})
        inputs = {"measured_at": time.time(), "dsvi_ml_g": 150, "mlss_g_l": 3.5, "inflow_m3_h": 900}
        server.client.ok("POST", f"{PLANT}/measurements", inputs)
        server.client.ok("POST", f"{PLANT}/batch-tests", pitman.points())
        server.client.result(f"{PLANT}/refits")
        eventually(lambda: "The solvers are compiled" in server.log, seconds=280)
        key = site.run("keys", "create", "bench", "--scope", "admin").stdout.strip()
        server.headers = {"X-API-Key": key, "Content-Type": "application/json"}
        send(server.port, server.headers, f"{PLANT}/ssvi-readings", 1)
        yield server


@pytest.fixture(scope="module")
def bare_port(tmp_path_factory, kynch):
    folder, port = tmp_path_factory.mktemp("bare"), free_port()
    command = [sys.executable, "-m", "uvicorn", "tests.benchmarks.bare_app:app"]
    environment = {"BARE_DATABASE": str(folder / "bare.db")}
    command += ["--no-access-log", "--log-level", "warning", "--port", str(port)]
    bare = subprocess.Popen(command, env=environment)

    def answers():
        with suppress(ConnectionError):
            return send(port, kynch.headers, "/readings", 1)

    try:
        eventually(answers)
        yield port
    finally:
        bare.kill()
        bare.wait()


def test_idle_memory_after_a_first_start(tmp_path, monkeypatch, figure):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    with Site(tmp_path, warm_kernels=True) as site:
        started = time.perf_counter()
        server = site.serve("--demo")
        eventually(lambda: "The solvers are compiled" in server.log, seconds=280)
        figure("First start, until all solvers are compiled", time.perf_counter() - started, "s")
        api = psutil.Process(server.popen.pid)
        resident = sum(each.memory_info().rss for each in [api, *api.children(recursive=True)])
    figure("API and worker idle, solvers loaded", resident / 1e6, "MB", at_most=600)


@pytest.mark.parametrize("clients", [1, 8])
@pytest.mark.parametrize(
    ("name", "path", "bare_path", "least"),
    [
        ("Velocity curves", f"{PLANT}/velocity-curve", "/latest", 0.5),
        ("Assessments", f"{PLANT}/assessment", "/latest", 0.5),
        (
            "Assessments, each a new what-if",
            PLANT + "/assessment?inflow_m3_h={flow}",
            "/latest",
            None,
        ),
        ("Single readings", f"{PLANT}/ssvi-readings", "/readings", 0.5),
    ],
)
def test_request_rate(kynch, bare_port, figure, name, path, bare_path, least, clients):
    rounds = [
        (
            rate(kynch.port, kynch.headers, path, clients),
            rate(bare_port, kynch.headers, bare_path, clients),
        )
        for _ in range(ROUNDS)
    ]
    label = f"{name}, {clients} at a time"
    figure(label, statistics.median(ours for ours, _ in rounds), "a second")
    ratio = statistics.median(ours / bare for ours, bare in rounds)
    figure(f"{label}, over the bare route's rate", ratio, at_least=least)
