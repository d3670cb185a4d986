import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.harness.jobs import ENDLESS, QUICK, SIMULATE, look, submit, under_way
from tests.harness.waiting import eventually
from tests.modelling.simulations.test_flocculation import CASE


def has_ended(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


def test_a_killed_worker_is_replaced_and_none_outlives_its_parent(sqlite_site):
    # The job is taken over on the supervisor's word, long before its heartbeat goes stale.
    sqlite_site.settings |= {"worker_dead_seconds": 3600, "drain_seconds": 0}
    server = sqlite_site.serve(workers=1, supervised=True)
    job = under_way(server.client, submit(server.client, ENDLESS))

    server.children[0].kill()
    under_way(server.client, job["id"], since=job)
    assert server.client.ok("GET", "/readyz")["live_workers"] == 1

    [worker] = server.children
    os.kill(server.popen.pid, signal.SIGKILL)
    eventually(lambda: has_ended(worker))


def test_sigterm_answers_waiting_clients_and_gives_long_jobs_back(sqlite_site):
    sqlite_site.settings |= {"worker_dead_seconds": 3600, "drain_seconds": 2}
    server = sqlite_site.serve(workers=1, supervised=True)
    job = under_way(server.client, submit(server.client, ENDLESS))
    [worker] = server.children

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(
            server.client.post, SIMULATE, json=QUICK, headers={"Prefer": "wait=600"}
        )
        eventually(lambda: len(server.client.ok("GET", "/v1/jobs")["items"]) == 2)
        assert server.terminate() == 0

    assert waiting.result().status_code == 202
    assert not worker.is_running()
    assert "ERROR" not in server.log
    client = sqlite_site.serve(workers=0).client
    assert (look(client, job["id"])["status"], look(client, job["id"])["progress"]) == (
        "accepted",
        0,
    )
    successor = sqlite_site.worker()
    under_way(client, job["id"], since=job)
    assert "Taking over" not in successor.log


@pytest.mark.long
def test_a_missing_solver_is_compiled_by_a_process_that_ends_with_its_worker(
    sqlite_site, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    server = sqlite_site.serve(workers=1, supervised=True)
    server.client.ok("POST", "/v1/simulations/flocculation", CASE)
    [worker] = eventually(lambda: server.children)
    [compiler] = eventually(worker.children)
    assert compiler.cmdline()[-1].startswith("kynch.science.flocculation.")

    worker.kill()

    eventually(lambda: has_ended(compiler))
    assert not list((tmp_path / "kernels").rglob("stepping.advance*")), "it ran on to its end"
