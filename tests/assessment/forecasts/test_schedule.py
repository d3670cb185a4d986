import math
from datetime import timedelta

import numpy as np
import pytest

from kynch.assessment.forecasts import schedule
from kynch.assessment.forecasts.orders import ScheduledOrder
from kynch.assessment.forecasts.tasks import RECALIBRATION, REFRESH
from kynch.platform.jobs.store import add_job
from kynch.times import now
from tests.assessment.forecasts.works import BLANKET, START, new_plant, records, time
from tests.harness.storm_works import SHOWER_HOUR
from tests.harness.waiting import eventually
from tests.platform.monitoring.test_metrics import gauge


def test_the_latest_forecast_follows_the_measurements_into_the_assessment_and_the_metrics(client):
    start = now() - timedelta(hours=200, minutes=50)
    path = new_plant(client)
    labels = {"plant": path.rpartition("/")[2], "tank": "1"}

    def latest():
        reply = client.get(f"{path}/forecasts/latest?tank=1")
        return reply.json() if reply.is_success else None

    assert "There is no forecast of tank '1'" in client.get(f"{path}/forecasts/latest").text
    client.ok("POST", f"{path}/measurements", records(150, 200, start))
    assert eventually(latest)["hours_to_limit"] is None
    assert gauge(client, "kynch_forecast_hours_to_limit", **labels) == math.inf

    flood = {"inflow_m3_h": 3400, "underflow_m3_h": 200}
    floods = [{"measured_at": time(hours, start), **flood} for hours in (200.8,)]
    client.ok("POST", f"{path}/measurements", floods)
    eventually(lambda: latest()["hours_to_limit"] is not None, 30)
    hours = latest()["hours_to_limit"]

    assert gauge(client, "kynch_forecast_hours_to_limit", **labels) == pytest.approx(
        hours, abs=0.05
    )
    assessed = client.ok("GET", f"{path}/assessment")["tanks"][0]
    assert assessed["hours_to_limit"] == pytest.approx(hours, abs=0.05)
    client.ok("DELETE", path, confirm=labels["plant"])
    assert labels["plant"] not in client.get("/metrics").text


@pytest.fixture
def idle(sqlite_site):
    """A service with no worker, so that the test calls the schedule and ends its jobs."""
    with sqlite_site.open() as database:
        yield sqlite_site.serve(workers=0).client, database


def test_the_schedule_paces_a_talkative_plant_and_never_floods_the_queue(idle, monkeypatch):
    (client, database), look = idle, schedule.Schedule(REFRESH, RECALIBRATION)
    path, started, times = new_plant(client), now(), []

    def waiting():
        return client.ok("GET", "/v1/jobs", status="accepted")["items"]

    client.ok("POST", f"{path}/measurements", records(0, 0))
    posts = [{"measured_at": time(s / 3600, started), "inflow_m3_h": s} for s in range(0, 1200, 5)]
    client.ok("POST", f"{path}/measurements", posts)
    for seconds in range(0, 1200, 5):
        monkeypatch.setattr(schedule, "now", lambda s=seconds: started + timedelta(seconds=s))
        look(database)
        for job in waiting():
            times.append(seconds)
            client.ok("DELETE", f"/v1/jobs/{job['id']}")
    assert np.diff(times).tolist() == [5, 10, 20, 40, 80, 160, 300, 300]

    for _ in range(schedule.MOST_OPEN_JOBS + 2):
        new_plant(client, records(0, 0))
    look(database)
    look(database)
    assert len(waiting()) == schedule.MOST_OPEN_JOBS


def recalibrate(service, path):
    plant = path.rpartition("/")[2]
    with service.site.database() as connection:
        job = add_job(connection, RECALIBRATION, ScheduledOrder(plant=plant, tank="1"), plant)
    return service.client.ended(job)["result"]["outcome"]


@pytest.mark.long
def test_a_worse_calibration_never_replaces_a_better(sqlite_service):
    client = sqlite_service.client
    path = new_plant(client, records(SHOWER_HOUR - 30, SHOWER_HOUR + 30))
    assert [recalibrate(sqlite_service, path) for _ in range(2)] == ["replaced", "unchanged"]
    [good] = client.ok("GET", f"{path}/tank-calibrations")["items"]

    # Much later the sensor has lost the blanket, and wanders.
    wandering = 1.5 + np.cumsum(np.random.default_rng(5).normal(0, 0.02, BLANKET.size))
    faulty = records(500, 560, START + timedelta(days=30), blanket_height_m=wandering)
    client.ok("POST", f"{path}/measurements", faulty)

    assert recalibrate(sqlite_service, path) == "rejected"
    assert client.ok("GET", f"{path}/tank-calibrations")["items"] == [good]


@pytest.mark.long
def test_tanks_are_calibrated_at_the_times_of_the_plants_refits(sqlite_client):
    path = new_plant(sqlite_client, records(200, 260), refit={"cron": "* * * * *"})
    [made] = eventually(
        lambda: sqlite_client.ok("GET", f"{path}/tank-calibrations", tank="1")["items"], 200
    )
    assert made["trigger"] == "schedule"
    latest = f"{path}/forecasts/latest"
    eventually(lambda: sqlite_client.ok("GET", latest)["calibration_id"] == made["id"])
    sqlite_client.ok("DELETE", path, confirm=path.rpartition("/")[2])
