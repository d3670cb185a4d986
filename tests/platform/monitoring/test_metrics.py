import math
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.harness import pitman
from tests.harness.jobs import ENDLESS, cancel, submit, under_way


def gauge(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    [value] = [each.value for each in samples if (each.name, each.labels) == (name, labels)]
    return value


def test_a_plants_ages_are_those_of_its_last_good_reading_and_successful_refit(client, plant):
    def age(of):
        return gauge(client, f"kynch_last_{of}_age_seconds", plant=plant.rpartition("/")[2])

    assert client.result(f"{plant}/refits")["outcome"] == "insufficient_data"
    assert age("reading") == age("successful_refit") == math.inf

    started = time.time()
    hours_ago = {9: "good", 5: "good", 1: "bad"}
    readings = [
        {"measured_at": int(started) - 3600 * hours, "ssvi_ml_g": 95, "quality": quality}
        for hours, quality in hours_ago.items()
    ]
    client.ok("POST", f"{plant}/ssvi-readings", readings)
    client.ok("POST", f"{plant}/batch-tests", pitman.points())
    client.result(f"{plant}/refits")

    assert age("reading") == pytest.approx(5 * 3600, abs=300)
    assert 0 < age("successful_refit") < time.time() - started


def test_the_queue_and_the_workers_are_counted(client):
    running = [under_way(client, job)["id"] for job in [submit(client, ENDLESS) for _ in range(2)]]
    started = time.time()
    waiting = [submit(client, ENDLESS) for _ in range(3)]
    try:
        assert gauge(client, "kynch_running_jobs", queue="simulations") == 2
        assert gauge(client, "kynch_queue_depth", queue="simulations") == 3
        oldest = gauge(client, "kynch_oldest_waiting_job_age_seconds", queue="simulations")
        assert 0 < oldest < time.time() - started
        assert gauge(client, "kynch_live_workers") == 1
    finally:
        cancel(client, *waiting, *running)
    assert gauge(client, "kynch_queue_depth", queue="simulations") == 0


def test_a_request_is_timed_by_route_and_logged_under_its_id(sqlite_service):
    client = sqlite_service.client
    labels = {"method": "GET", "route": "/v1/jobs/{job_id}", "status": "404"}
    client.get("/v1/jobs/one")
    before = gauge(client, "kynch_http_request_duration_seconds_count", **labels)

    client.get("/v1/jobs/other", headers={"X-Request-Id": "gateway-17"})

    assert gauge(client, "kynch_http_request_duration_seconds_count", **labels) == before + 1
    assert "request_id=gateway-17 GET '/v1/jobs/other' 404" in sqlite_service.log
