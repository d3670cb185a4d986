import csv
from dataclasses import replace

import numpy as np
import pytest

from kynch.modelling.calibrations import store
from kynch.modelling.calibrations.example import BATCH_CALIBRATION as EXAMPLE
from kynch.modelling.calibrations.schemas import BatchCalibration
from kynch.platform.http.access import LOCAL_USER
from tests.harness.site import Client
from tests.science.batch.made_up_sludges import CRITICALS, DESTELBERGEN, TIMES

PATH = "/v1/calibrations/batch"
TESTS = EXAMPLE["tests"]


@pytest.fixture(scope="module")
def example(sqlite_service):
    return sqlite_service.client.result(PATH, EXAMPLE)


def post_tests(client, plant, tests=TESTS):
    dated = [test | {"tested_at": "2026-03-02T09:00:00Z"} for test in tests]
    ids = client.ok("POST", f"{plant}/batch-tests", dated)["ids"]
    return {"plant": plant.rsplit("/", 1)[1], "test_ids": ids, "solids_density_kg_m3": 1750}


def test_the_example_gives_back_the_sludge_that_made_it(example):
    truth = {"a": 433 / 24, "b": 0.94, "alpha_pa": 7, "critical_g_l": 8, "time_constant_min": 30}
    truth |= {"beta_0_g_l": 2.9, "beta_1_g_l": 1.76, "beta_2_g_l": 1.17}
    assert example["parameters"] == pytest.approx(truth, rel=0.15)
    assert example["standard_errors"].keys() == truth.keys()
    assert example["correlations"]["alpha_pa"]["beta_1_g_l"] > 0.9
    assert example["rmse_m"] < 5e-4
    assert example["warnings"] == []
    for fitted, given in zip(example["tests"], TESTS, strict=True):
        assert fitted["lag_min"] == pytest.approx(1, abs=0.05)
        rebuilt = np.add(fitted["fitted_height_m"], fitted["residuals_m"])
        assert rebuilt == pytest.approx(given["curve"]["height_m"])


def test_a_calibration_drives_a_simulation_at_an_untested_concentration(sqlite_client, example):
    request = {"column_height_m": 1.0, "concentration_g_l": 3.7, "times_min": (60 * TIMES).tolist()}
    request["calibration_id"] = example["calibration_id"]
    heights = sqlite_client.result("/v1/simulations/batch", request)["blanket_height_m"]
    truth = replace(DESTELBERGEN, critical=CRITICALS["relaxing"]).heights(3.7)
    assert heights == pytest.approx(truth, abs=2e-3)


def test_stored_tests_give_a_calibration_that_is_listed_and_read(client, plant):
    request = post_tests(client, plant) | {"label": "=March"}
    result = client.result(PATH, request)
    path = f"/v1/calibrations/{result['calibration_id']}"
    assert [test["test_id"] for test in result["tests"]] == request["test_ids"]
    assert client.ok("GET", path) == result
    (listed,) = client.ok("GET", "/v1/calibrations", plant=request["plant"])["items"]
    assert (listed["id"], listed["parameters"]) == (result["id"], result["parameters"])
    table = client.get("/v1/calibrations", params={"plant": request["plant"], "format": "csv"})
    assert result["id"] in table.text
    curves = list(csv.DictReader(client.get(path, params={"format": "csv"}).text.splitlines()))
    assert float(curves[-1]["fitted_height_m"]) == result["tests"][-1]["fitted_height_m"][-1]


def test_a_job_that_runs_twice_stores_one_calibration(service, example):
    first, second = (BatchCalibration(**example | {"id": name * 32}) for name in "12")
    with service.site.database() as connection:
        assert store.add_calibration(connection, "one job", first) == first
        assert store.add_calibration(connection, "one job", second) == first
    assert service.client.get(f"/v1/calibrations/{second.id}").status_code == 404


def test_beta_is_interpolated_and_an_extrapolation_is_named(sqlite_service, example):
    with sqlite_service.site.database() as connection:
        between, beyond = (
            store.calibrated_sludge(connection, LOCAL_USER, example["id"], concentration)
            for concentration in (np.sqrt(2.4 * 3.23), 6.0)
        )
    betas = example["parameters"]
    expected = np.sqrt(betas["beta_0_g_l"] * betas["beta_1_g_l"])
    assert (between.compression.beta_g_l, between.warnings) == (pytest.approx(expected), [])
    assert beyond.compression.beta_g_l < betas["beta_2_g_l"]
    assert "extrapolation" in beyond.warnings[0]


def test_the_profiles_of_one_test_calibrate_with_a_warning(sqlite_client):
    profiles = DESTELBERGEN.profiles(3.23, TIMES[::2], 100)
    test = {
        "concentration_g_l": 3.23,
        "column_height_m": 1.0,
        "times_min": (60 * profiles.times).tolist(),
        "profiles": {
            "depth_m": profiles.depths.tolist(),
            "concentration_g_l": profiles.values.tolist(),
        },
    }
    result = sqlite_client.result(PATH, EXAMPLE | {"tests": [test]})
    truth = {"a": 433 / 24, "b": 0.94, "alpha_pa": 7, "critical_g_l": 8, "beta_0_g_l": 1.76}
    assert result["parameters"] == pytest.approx(truth, rel=0.05)
    assert result["tests"][0]["rmse_g_l"] < 0.3
    assert "fewer than three" in result["warnings"][0]


def test_short_tests_are_warned_of(sqlite_client):
    short = [test | {"curve": {k: v[:6] for k, v in test["curve"].items()}} for test in TESTS]
    result = sqlite_client.result(PATH, EXAMPLE | {"tests": short})
    assert "alpha_pa" in result["poorly_determined"]
    assert "do not determine" in result["warnings"][0]
    assert "the β of test 1, 2 or 3" in result["warnings"][0]
    assert "_" not in result["warnings"][0]


def test_tests_that_no_one_sludge_explains_are_warned_of(sqlite_client):
    swapped = [TESTS[0] | {"curve": TESTS[1]["curve"]}, TESTS[1] | {"curve": TESTS[0]["curve"]}]
    result = sqlite_client.result(PATH, EXAMPLE | {"tests": [*swapped, TESTS[2]]})
    assert any("misses the test" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"tests": TESTS[:2]}, "three or more concentrations"),
        ({"tests": [*TESTS[:2], TESTS[1] | {"concentration_g_l": 3.25}]}, "these are at 2"),
        ({"tests": TESTS * 5}, "at most 12"),
        ({"tests": [TESTS[0] | {"column_height_m": 0.5}]}, "above the column"),
        ({"tests": [TESTS[0] | {"curve": None}]}, "either a curve or profiles"),
        ({"tests": None}, "either tests"),
        ({"tests": None, "test_ids": ["a"]}, "need the plant"),
        ({"solids_density_kg_m3": 990}, "denser"),
    ],
)
def test_refusals(sqlite_client, change, reason):
    reply = sqlite_client.post(PATH, json=EXAMPLE | change)
    assert reply.status_code == 422
    assert reason in reply.json()["detail"]


def test_stored_tests_that_cannot_serve_are_named(client, plant):
    bare = {"concentration_g_l": 5.0, "zone_velocity_m_h": 0.8}
    request = post_tests(client, plant, [*TESTS, bare])
    (fault,) = client.post(PATH, json=request).json()["errors"]
    assert fault["pointer"] == "/test_ids/3"
    assert "no blanket curve" in fault["detail"]
    client.ok("DELETE", f"{plant}/batch-tests/{request['test_ids'][0]}")
    assert "withdrawn" in client.post(PATH, json=request).json()["detail"]
    assert client.post(PATH, json=request | {"test_ids": ["unknown"]}).status_code == 404


def test_a_key_tied_to_one_plant_sees_no_other_plants_calibration(sqlite_site):
    server = sqlite_site.serve(workers=1)
    for name in ("north", "south"):
        server.client.ok("PUT", f"/v1/plants/{name}", {})
    request = post_tests(server.client, "/v1/plants/north")
    keys = [
        sqlite_site.run("keys", "create", name, "--scope", "read", "--plant", name).stdout.strip()
        for name in ("north", "south")
    ]
    with Client(server.url, keys[0]) as north, Client(server.url, keys[1]) as south:
        made = north.result(PATH, EXAMPLE)
        assert [item["plant"] for item in north.ok("GET", "/v1/calibrations")["items"]] == ["north"]
        assert south.ok("GET", "/v1/calibrations")["items"] == []
        assert south.get(f"/v1/calibrations/{made['id']}").status_code == 404
        assert south.get("/v1/calibrations", params={"plant": "north"}).status_code == 403
        assert south.post(PATH, json=request).status_code == 403
