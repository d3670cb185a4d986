import math
from datetime import timedelta

import pytest

from kynch.plants.tables import plants
from kynch.times import now
from tests.harness import pitman
from tests.harness.waiting import eventually


def vesilind_tests(concentrations, at="2026-03-02T09:00:00Z", ssvi=100):
    """Tests that follow the modified Vesilind model with ν = 0.6 and n = 0.4."""
    return [
        {
            "tested_at": at,
            "concentration_g_l": concentration,
            "ssvi_ml_g": ssvi,
            "zone_velocity_m_h": 6.0 * math.exp(-0.4 * concentration),
        }
        for concentration in concentrations
    ]


def refit(client, plant, tests=()):
    client.ok("POST", f"{plant}/batch-tests", list(tests))
    return client.result(f"{plant}/refits")


def reasons(client, plant):
    return {
        each["test_id"]: each["reason"]
        for each in client.ok("GET", f"{plant}/fits/current")["excluded"]
    }


def test_a_scheduled_refit_of_pitmans_points_gives_renkos_results(service, client, plant):
    client.ok("POST", f"{plant}/batch-tests", pitman.points())
    assert client.get(f"{plant}/fits/current").status_code == 404
    name = plant.rpartition("/")[2]
    with service.site.database() as connection:
        missed_for_a_week = {"next_refit_at": now() - timedelta(days=7)}
        connection.execute(plants.update().filter_by(id=name), missed_for_a_week)

    eventually(lambda: client.ok("GET", plant)["last_refit"])

    fit = client.ok("GET", f"{plant}/fits/current")
    renko, vesilind = fit["models"]["renko"], fit["models"]["modified_vesilind"]
    assert (fit["trigger"], fit["n_used"], len(fit["excluded"])) == ("schedule", 89, 23)
    assert renko["parameters"] == pytest.approx({"c_m_h": 0.68870, "beta": 0.70616}, abs=1e-5)
    assert renko["standard_errors"] == pytest.approx({"c_m_h": 0.01605, "beta": 0.04764}, abs=1e-5)
    assert renko["ss_res"] == pytest.approx(5.0276, abs=1e-4)
    assert sum(each**2 for each in renko["residuals_m_h"]) == pytest.approx(5.0276, abs=1e-4)
    assert vesilind["parameters"] == pytest.approx({"nu": 0.49663, "n_l_g": 0.33944}, abs=1e-5)
    assert vesilind["ss_res"] == pytest.approx(3.3464, abs=1e-4)
    assert len(client.ok("GET", "/v1/jobs", plant=name)["items"]) == 1
    assert client.ok("GET", plant)["next_refit_at"].endswith("T04:00:00Z")


@pytest.mark.parametrize("group", pitman.GROUPS, ids=lambda group: group["ssvi_low_ml_g"])
def test_each_of_pitmans_groups_matches_renkos_table(client, plant, group):
    refit(client, plant, pitman.points([group]))
    fitted = client.ok("GET", f"{plant}/fits/current")["models"]["renko"]["parameters"]
    expected = {"c_m_h": group["renko_c_m_h"], "beta": group["renko_beta"]}
    assert fitted == pytest.approx(expected, abs=0.006)


def test_only_changed_data_makes_a_new_fit(client, plant):
    first = refit(client, plant, vesilind_tests([2, 3, 4, 5]))
    again = refit(client, plant)
    assert (first["outcome"], again["outcome"]) == ("fitted", "unchanged")
    assert again["fit_id"] == first["fit_id"]
    before = client.ok("GET", f"{plant}/fits/current")

    client.ok("DELETE", f"{plant}/batch-tests/{before['used'][0]['test_id']}")

    assert refit(client, plant)["outcome"] == "fitted"
    assert [fit["n_used"] for fit in client.ok("GET", f"{plant}/fits")["items"]] == [4, 3]
    assert client.ok("GET", f"{plant}/fits/{first['fit_id']}") == before
    assert client.get(f"{plant}/fits?format=csv").text.count("\n") == 3


def test_too_little_data_leaves_the_current_fit_and_says_why(client, plant):
    current = refit(client, plant, vesilind_tests([2, 3, 4]))["fit_id"]
    result = refit(client, plant, vesilind_tests([2, 3], at="2026-09-01T09:00:00Z"))
    assert result["outcome"] == "insufficient_data"
    assert "3 or more concentrations" in result["detail"]
    assert ["outside the window" in each["reason"] for each in result["excluded"]] == [True] * 3
    assert client.ok("GET", f"{plant}/fits/current")["id"] == current


def test_a_failed_fit_leaves_the_current_fit_and_says_why(client, plant):
    current = refit(client, plant, vesilind_tests([2, 3, 4]))["fit_id"]
    rising = [
        test | {"zone_velocity_m_h": test["concentration_g_l"]}
        for test in vesilind_tests([2, 3, 4, 5], at="2026-09-01T09:00:00Z")
    ]
    client.ok("POST", f"{plant}/batch-tests", rising)
    job = client.job(f"{plant}/refits")
    assert job["status"] == "failed"
    assert "do not fall with concentration" in job["error"]["detail"]
    assert client.ok("GET", plant)["last_refit"]["outcome"] == "failed"
    assert client.ok("GET", f"{plant}/fits/current")["id"] == current


def test_a_test_without_ssvi_takes_the_nearest_good_reading_in_reach(client, plant):
    readings = [
        {"measured_at": "2026-03-02T04:00:00Z", "ssvi_ml_g": 80},
        {"measured_at": "2026-03-02T09:00:00Z", "ssvi_ml_g": 200, "quality": "bad"},
        {"measured_at": "2026-03-02T12:00:00Z", "ssvi_ml_g": 100},
    ]
    client.ok("POST", f"{plant}/ssvi-readings", readings)
    unpaired = vesilind_tests([3], at="2026-03-03T12:00:01Z", ssvi=None)
    [unpaired_id] = client.ok("POST", f"{plant}/batch-tests", unpaired)["ids"]

    refit(client, plant, vesilind_tests([2, 3, 4], ssvi=None))

    fit = client.ok("GET", f"{plant}/fits/current")
    assert [test["ssvi_ml_g"] for test in fit["used"]] == [100] * 3
    assert fit["models"]["modified_vesilind"]["parameters"] == pytest.approx(
        {"nu": 0.6, "n_l_g": 0.4}
    )
    assert "no good reading lies within 24 hours" in reasons(client, plant)[unpaired_id]


def test_a_corrected_reading_changes_the_fit_of_the_tests_paired_with_it(client, plant):
    reading = {"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": 100}
    client.ok("POST", f"{plant}/ssvi-readings", reading)
    refit(client, plant, vesilind_tests([2, 3, 4], ssvi=None))
    client.ok("POST", f"{plant}/ssvi-readings", reading | {"ssvi_ml_g": 120}, on_conflict="replace")
    assert refit(client, plant)["outcome"] == "fitted"
    models = client.ok("GET", f"{plant}/fits/current")["models"]
    assert models["modified_vesilind"]["parameters"]["nu"] == pytest.approx(0.72)


def test_a_curve_without_a_straight_stretch_is_left_out(client, plant):
    flat = {
        "tested_at": "2026-03-02T10:00:00Z",
        "concentration_g_l": 6,
        "ssvi_ml_g": 100,
        "curve": {"time_min": [0, 5, 10, 15, 20], "height_m": [1.0] * 5},
    }
    receipt = client.ok("POST", f"{plant}/batch-tests", flat)
    assert "left out of fits" in receipt["warnings"][0]
    refit(client, plant, vesilind_tests([2, 3, 4]))
    assert "no zone velocity" in reasons(client, plant)[receipt["ids"][0]]


def test_an_outlying_test_is_flagged(client, plant):
    tests = vesilind_tests([1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6])
    for position, test in enumerate(tests):
        test["zone_velocity_m_h"] += 0.03 * (-1) ** position
    tests[4]["zone_velocity_m_h"] *= 1.6
    ids = client.ok("POST", f"{plant}/batch-tests", tests)["ids"]
    refit(client, plant)
    fit = client.ok("GET", f"{plant}/fits/current")
    assert fit["models"]["modified_vesilind"]["outliers"] == [ids[4]]
    assert any("outlier" in warning for warning in fit["warnings"])


def test_thick_sludge_alone_leaves_renkos_beta_poorly_determined(client, plant):
    refit(client, plant, vesilind_tests([5, 6, 7]))
    fit = client.ok("GET", f"{plant}/fits/current")
    assert "beta" in fit["models"]["renko"]["poorly_determined"]
    assert fit["models"]["modified_vesilind"]["poorly_determined"] == []


def test_refitting_an_unknown_plant_is_not_found(client):
    assert client.post("/v1/plants/nowhere/refits").status_code == 404
