from datetime import timedelta

import pytest

from kynch.plants.tables import plants
from kynch.times import now
from tests.harness.jobs import ENDLESS, QUICK, cancel, look, submit, under_way
from tests.harness.site import Site
from tests.harness.waiting import eventually


@pytest.fixture
def site(cluster, tmp_path):
    with Site(tmp_path, cluster.new_database(), worker_dead_seconds=4) as empty:
        yield empty


def test_replicas_start_at_once_share_the_work_and_take_over_from_the_dead(site):
    large, small = site.worker(workers=2), site.worker(workers=1)
    servers = [site.serve(workers=0, wait=False) for _ in range(2)]
    one, other = (server.wait_until_ready().client for server in servers)
    eventually(lambda: "runs up to" in large.log and "runs up to" in small.log)
    assert one.ok("GET", "/readyz")["live_workers"] == 2

    names = [f"plant-{number:02}" for number in range(20)]
    for name in names:
        one.ok("PUT", f"/v1/plants/{name}", {"refit": {"cron": "0 0 29 2 *"}})
    with site.database() as connection:
        connection.execute(plants.update(), {"next_refit_at": now() - timedelta(days=1)})
    eventually(lambda: all(plant["last_refit"] for plant in other.ok("GET", "/v1/plants")["items"]))
    refits = other.ok("GET", "/v1/jobs", kind="refit")["items"]
    assert sorted(job["plant"] for job in refits) == names

    # Each worker keeps to its own size, whichever started last.
    running = [under_way(other, job_id) for job_id in [submit(one, ENDLESS) for _ in range(3)]]
    waiting = submit(one, QUICK)
    assert (
        other.get(f"/v1/jobs/{waiting}", headers={"Prefer": "wait=1"}).json()["started_at"] is None
    )
    assert (large.log + small.log).count("refit succeeded") == len(names)

    large.kill()
    eventually(lambda: "Taking over" in small.log)
    assert one.ok("GET", "/readyz")["live_workers"] == 1
    # The survivor's one slot goes to each of the jobs in turn: its own, then the two orphans.
    [own] = still_advancing(other, running)
    cancel(one, own["id"])
    for orphan in (job for job in running if job is not own):
        under_way(other, orphan["id"], since=orphan)
        cancel(one, orphan["id"])
    assert other.ended(waiting)["status"] == "successful"
    assert "Traceback" not in "".join(process.log for process in [large, small, *servers])


def still_advancing(client, jobs):
    before = {job["id"]: look(client, job["id"])["progress"] for job in jobs}
    return eventually(
        lambda: [job for job in jobs if look(client, job["id"])["progress"] > before[job["id"]]]
    )
