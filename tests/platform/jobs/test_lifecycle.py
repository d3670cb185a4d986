import time

import pytest

from tests.harness.jobs import ENDLESS, QUICK, SIMULATE, cancel, look, submit, under_way
from tests.harness.waiting import eventually


@pytest.fixture
def endless(client):
    """A job that runs until it is cancelled."""
    job_id = submit(client, ENDLESS)
    yield job_id
    cancel(client, job_id)


def test_a_job_is_accepted_at_once_and_ends_at_its_location(client):
    reply = client.post(SIMULATE, json=QUICK)
    accepted = reply.json()
    assert (reply.status_code, accepted["status"], accepted["result"]) == (202, "accepted", None)

    job = client.get(reply.headers["Location"], headers={"Prefer": "wait=240"}).json()

    assert (job["id"], job["status"], job["progress"]) == (accepted["id"], "successful", 1.0)
    assert job["result"]["times_min"] == QUICK["times_min"]
    assert job["error"] is None


def test_progress_rises_while_a_job_runs(client, endless):
    first = under_way(client, endless)
    eventually(lambda: first["progress"] < look(client, endless)["progress"] < 1.0)
    assert first["status"] == "running"


@pytest.mark.parametrize("prefer", ["wait=0.3", 'respond-async, WAIT = "0.3"'])
def test_a_wait_that_runs_out_gives_the_job_as_it_stands(sqlite_client, prefer):
    started = time.monotonic()
    reply = sqlite_client.post(SIMULATE, json=ENDLESS, headers={"Prefer": prefer})
    waited = time.monotonic() - started
    cancel(sqlite_client, reply.json()["id"])

    assert (reply.status_code, reply.json()["ended_at"]) == (202, None)
    assert waited >= 0.3


def test_cancelling_frees_the_worker_and_a_cancelled_job_never_starts(client, endless):
    second = submit(client, ENDLESS)
    under_way(client, endless)
    under_way(client, second)
    unwanted, wanted = submit(client, ENDLESS), submit(client, QUICK)
    assert look(client, wanted)["status"] == "accepted"

    assert [job["status"] for job in cancel(client, unwanted, second)] == ["dismissed"] * 2

    # Either of the others would keep the slot for minutes.
    eventually(lambda: look(client, wanted)["status"] == "successful", seconds=30)
    assert look(client, unwanted)["started_at"] is None
    assert (look(client, second)["status"], look(client, second)["result"]) == ("dismissed", None)


def test_simulations_that_fill_the_worker_do_not_hold_up_a_refit(client, plant, endless):
    second = submit(client, ENDLESS)
    under_way(client, second)
    outcome = client.result(f"{plant}/refits")["outcome"]
    assert (outcome, look(client, second)["status"]) == ("insufficient_data", "running")
    cancel(client, second)


def test_cancelling_an_ended_job_changes_nothing(client):
    job = client.job(SIMULATE, QUICK)
    assert cancel(client, job["id"]) == [job]
    assert client.delete("/v1/jobs/unknown").status_code == 404


def test_an_idempotency_key_gives_the_same_job_for_the_same_request_only(client, plant):
    def post(body, key):
        return client.post(
            SIMULATE, json=body, headers={"Idempotency-Key": key, "Prefer": "wait=240"}
        )

    first = post(QUICK, plant).json()

    assert post(dict(reversed(QUICK.items())), plant).json() == first
    assert post(QUICK, f"{plant}-2").json()["id"] != first["id"]
    assert post({**QUICK, "layers": 11}, plant).status_code == 409
    assert client.post(f"{plant}/refits", headers={"Idempotency-Key": plant}).status_code == 409
