import os
import random
import time
from contextlib import suppress
from datetime import timedelta

import httpx
import pytest

from kynch.plants.tables import plants
from kynch.times import now
from tests.faults.load import Load
from tests.harness import pitman
from tests.harness.jobs import ENDLESS, QUICK, cancel, look, submit, under_way
from tests.harness.site import Client
from tests.harness.waiting import eventually, free_port

KILLS = int(os.environ.get("KILLS", "50"))
"""Of the long form, on each database: `make faults KILLS=500`."""

# Each load has a plant of its own, whose refits would otherwise grow slower without end.
_KILLS_PER_LOAD = 50


@pytest.mark.timeout(300 + 30 * KILLS)
def test_rounds_of_kill_9_under_load_lose_and_double_nothing(site, long_form):
    site.settings["worker_dead_seconds"] = 1
    kills, chance = KILLS if long_form else 2, random.Random(1)
    port, readings, jobs = free_port(), 0, 0
    url, serve = f"http://127.0.0.1:{port}", ("serve", "--workers", "0", "--port", port)
    workers, apis = [site.worker()], [site.start(*serve)]
    with Client(url) as client:
        for done in range(0, kills, _KILLS_PER_LOAD):
            with Load(site, url) as load:
                for turn in range(done, min(kills, done + _KILLS_PER_LOAD)):
                    time.sleep(chance.uniform(0.0, 0.3))
                    if turn % 2:
                        kill(apis[-1])
                        apis.append(site.start(*serve))
                    else:
                        wait_for_a_running_job(client)
                        kill(workers[-1])
                        workers.append(site.worker())
                    load.catch_up()
            readings, jobs = readings + len(load.readings), jobs + len(load.jobs)
    log = "".join(process.log for process in workers + apis)
    takeovers = log.count("Taking over")
    print(f"{kills} kills, {readings} readings, {jobs} jobs, {takeovers} takeovers")
    assert "Traceback" not in log
    assert takeovers or not long_form


def kill(process):
    assert process.popen.poll() is None, f"it had ended already:\n{process.log}"
    process.kill()


def wait_for_a_running_job(client):
    def running():
        # The connection may be one to an API that has been killed since.
        with suppress(httpx.TransportError):
            return client.ok("GET", "/v1/jobs", status="running")["items"]

    eventually(running)


def test_after_kill_9_of_the_whole_service_its_work_goes_on(site, long_form):
    site.settings["worker_dead_seconds"] = 2
    server = site.serve(workers=1, supervised=True)
    client, plant = server.client, "/v1/plants/north"
    client.ok("PUT", plant, {"refit": {"cron": "* * * * *" if long_form else "0 0 29 2 *"}})
    running = under_way(client, submit(client, ENDLESS))
    waiting = submit(client, QUICK)
    client.ok("POST", f"{plant}/batch-tests", pitman.points())
    client.ok("POST", f"{plant}/ssvi-readings", {"measured_at": 1_750_000_000, "ssvi_ml_g": 95})

    server.kill()
    killed_at = now()
    if long_form:
        # Two refits are missed, and the next is most of a minute away.
        time.sleep(120 - killed_at.second)
    else:
        with site.database() as connection:
            connection.execute(plants.update(), {"next_refit_at": now() - timedelta(days=4000)})
    client = site.serve(workers=1).client

    assert client.ok("GET", f"{plant}/ssvi-readings/latest")["ssvi_ml_g"] == 95
    under_way(client, running["id"], since=running)
    cancel(client, running["id"])
    assert client.ended(waiting)["status"] == "successful"
    since = {"from": killed_at.isoformat(), "to": (killed_at + timedelta(days=1)).isoformat()}
    if long_form:
        since["to"] = (killed_at.replace(second=0) + timedelta(seconds=179)).isoformat()
    [refit] = client.ok("GET", "/v1/jobs", kind="refit", **since)["items"]
    assert client.ended(refit["id"])["status"] == "successful"
    assert client.ok("GET", f"{plant}/fits/current")["trigger"] == "schedule"


@pytest.mark.long
def test_a_job_whose_worker_keeps_dying_fails_and_lets_others_run(site):
    server = site.serve(workers=1, supervised=True)
    client = server.client
    doomed, attempt = submit(client, ENDLESS), None
    for _ in range(4):
        attempt = under_way(client, doomed, since=attempt)
        server.children[0].kill()

    assert client.ended(submit(client, QUICK))["status"] == "successful"
    eventually(lambda: look(client, doomed)["status"] == "failed")
    assert "died in each of 4 attempts" in look(client, doomed)["error"]["detail"]
