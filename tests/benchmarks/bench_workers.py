"""Workers under load. The first two need two idle cores."""

import http.client
import itertools
import json
import os
import time
from contextlib import closing

import numpy as np
import psutil
import pytest

from tests.harness import pitman
from tests.harness.jobs import ENDLESS, QUICK, SIMULATE, cancel, simulation, submit, under_way
from tests.harness.waiting import eventually

MEGABYTE = 1e6
_minutes = itertools.count()


def posting_times(port, count):
    """The plain client leaves the cores to the service."""
    seconds = []
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        for minute in itertools.islice(_minutes, count):
            body = json.dumps({"measured_at": 1_700_000_000 + 60 * minute, "ssvi_ml_g": 95})
            started = time.perf_counter()
            connection.request("POST", "/v1/plants/north/ssvi-readings", body.encode())
            reply = connection.getresponse()
            receipt = reply.read()
            seconds.append(time.perf_counter() - started)
            assert json.loads(receipt)["inserted"] == 1
    return seconds


def test_posting_a_reading_while_all_workers_are_busy(site, backend, figure):
    cores = len(os.sched_getaffinity(0))
    server = site.serve(workers=cores)
    client = server.client
    client.ok("PUT", "/v1/plants/north", {})
    client.result(SIMULATE, QUICK)
    posting_times(server.port, 100)
    idle, busy = [], []
    # In turns, so that a drift in the machine's speed falls on both.
    for _ in range(3):
        idle += posting_times(server.port, 500)
        jobs = [submit(client, ENDLESS) for _ in range(cores + 2)]
        for job_id in jobs[:cores]:
            under_way(client, job_id)
        busy += posting_times(server.port, 500)
        cancel(client, *reversed(jobs))
        time.sleep(0.5)
    idle_ms, busy_ms = (1000 * np.percentile(each, 99) for each in (idle, busy))
    figure(f"{backend}: 99th percentile of posting a reading, idle", idle_ms, "ms")
    figure(f"{backend}: the same with all workers busy", busy_ms, "ms")
    figure(f"{backend}: busy over idle", busy_ms / idle_ms, at_most=3)


def clearing_time(client, requests):
    started = time.perf_counter()
    for job_id in [submit(client, request) for request in requests]:
        assert client.ended(job_id)["status"] == "successful"
    return time.perf_counter() - started


def test_two_workers_against_one(site, backend, figure):
    client = site.serve(workers=0).client
    long = simulation(1000, minutes=6000)
    seconds = {}
    for size in (1, 2):
        worker = site.worker(workers=size)
        client.result(SIMULATE, QUICK)
        seconds[size] = clearing_time(client, [long] * 4)
        worker.terminate()
    figure(f"{backend}: four long simulations on one worker", seconds[1], "s")
    figure(f"{backend}: speed of two workers over one", seconds[1] / seconds[2], at_least=1.6)


@pytest.mark.timeout(1800)
def test_memory_over_5000_jobs(sqlite_site, figure):
    sqlite_site.settings["log_level"] = "WARNING"
    server = sqlite_site.serve(workers=8)
    client = server.client
    client.ok("PUT", "/v1/plants/north", {})
    client.ok("POST", "/v1/plants/north/batch-tests", pitman.points())
    processes = {
        "API": psutil.Process(server.popen.pid),
        "worker": eventually(lambda: server.children)[0],
    }

    def memory_after(jobs):
        for _ in range(jobs // 100):
            refit = client.ok("POST", "/v1/plants/north/refits")
            clearing_time(client, [QUICK] * 99)
            assert client.ended(refit["id"])["status"] == "successful"
        return {name: process.memory_info().rss / MEGABYTE for name, process in processes.items()}

    before, after = memory_after(300), memory_after(5000)
    for name in processes:
        figure(f"memory of the {name} after 300 jobs", before[name], "MB")
        figure("its growth over 5,000 more", after[name] - before[name], "MB", at_most=10)
