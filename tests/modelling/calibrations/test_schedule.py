from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kynch.modelling.calibrations.example import BATCH_CALIBRATION
from kynch.modelling.calibrations.schedule import start_calibration
from kynch.platform.jobs.store import delete_jobs
from tests.harness.waiting import eventually
from tests.science.batch.made_up_sludges import DESTELBERGEN

TESTS = BATCH_CALIBRATION["tests"]


@pytest.fixture
def database(service):
    with service.site.open() as opened:
        yield opened


def name_of(plant):
    return plant.rpartition("/")[2]


def post(client, plant, tests, day):
    dated = [test | {"tested_at": f"2026-03-{day:02}T09:00:00Z"} for test in tests]
    return client.ok("POST", f"{plant}/batch-tests", dated)["ids"]


def calibrate(client, database, plant):
    return client.ended(start_calibration(database, name_of(plant)))


def current(client, plant):
    return client.ok("GET", f"{plant}/calibrations/current")


def used(calibration):
    return [test["test_id"] for test in calibration["tests"]]


def test_a_refit_is_followed_by_a_calibration_of_the_plants_curves(client, plant):
    test_ids = post(client, plant, TESTS, day=2)
    assert "three concentrations" in client.get(f"{plant}/calibrations/current").json()["detail"]
    client.result(f"{plant}/refits")
    eventually(lambda: client.get(f"{plant}/calibrations/current").status_code == 200)
    calibration = current(client, plant)
    assert (used(calibration), calibration["trigger"]) == (test_ids, "schedule")
    assert calibration["parameters"]["critical_g_l"] == pytest.approx(8, rel=0.05)
    (listed,) = client.ok("GET", "/v1/calibrations", plant=name_of(plant))["items"]
    assert listed["id"] == calibration["calibration_id"]


def test_the_same_curves_are_calibrated_once_by_any_number_of_workers(client, database, plant):
    post(client, plant, TESTS, day=2)
    with ThreadPoolExecutor(4) as workers:
        started = workers.map(lambda _: start_calibration(database, name_of(plant)), range(4))
        (job_id,) = filter(None, started)
    assert client.ended(job_id)["status"] == "successful"
    with database.write() as connection:
        delete_jobs(connection, [job_id])
    assert start_calibration(database, name_of(plant)) is None


def test_new_curves_take_over_until_they_are_withdrawn(client, database, plant):
    earlier = post(client, plant, TESTS, day=2)
    calibrate(client, database, plant)
    (later,) = post(client, plant, TESTS[:1], day=9)
    calibrate(client, database, plant)
    assert used(current(client, plant)) == [later, *earlier[1:]]
    client.ok("DELETE", f"{plant}/batch-tests/{later}")
    assert start_calibration(database, name_of(plant)) is None
    assert (used(current(client, plant)), current(client, plant)["warnings"]) == (earlier, [])
    client.ok("DELETE", f"{plant}/batch-tests/{earlier[1]}")
    assert "withdrawn" in current(client, plant)["warnings"][0]


def ending_before_the_bend():
    return [
        test
        | {"curve": {"time_min": list(60 * c.times), "height_m": list(c.heights[:, 0].clip(0, 1))}}
        for test, c in zip(TESTS, DESTELBERGEN.curves(times=np.linspace(0, 0.1, 13)), strict=True)
    ]


def with_swapped_curves():
    return [
        TESTS[0] | {"curve": TESTS[1]["curve"]},
        TESTS[1] | {"curve": TESTS[0]["curve"]},
        TESTS[2],
    ]


def with_a_blanket_that_stands():
    return [TESTS[0] | {"curve": {"time_min": [0, 5, 10, 20, 30], "height_m": [1.0] * 5}}]


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize(
    ("poor_tests", "reason"),
    [
        (ending_before_the_bend, "do not determine the stress coefficient α"),
        (with_swapped_curves, "misses the test"),
        (with_a_blanket_that_stands, "hardly settles"),
    ],
)
def test_a_poor_calibration_does_not_displace_a_good_one(
    client, database, plant, poor_tests, reason
):
    post(client, plant, TESTS, day=2)
    calibrate(client, database, plant)
    good = current(client, plant)
    post(client, plant, poor_tests(), day=9)
    assert reason in calibrate(client, database, plant)["error"]["detail"]
    assert current(client, plant) == good
    assert len(client.ok("GET", "/v1/calibrations", plant=name_of(plant))["items"]) == 1
    assert start_calibration(database, name_of(plant)) is None


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("concentrations", [(2.4, 4.3), (3.2, 3.4, 3.6)])
def test_too_few_or_too_close_concentrations_start_nothing(client, database, plant, concentrations):
    post(client, plant, [TESTS[1] | {"concentration_g_l": each} for each in concentrations], day=2)
    assert start_calibration(database, name_of(plant)) is None
