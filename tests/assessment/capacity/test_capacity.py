import math

import numpy as np
import pytest

from kynch.times import now
from tests.harness import pitman

TANK = {"area_m2": 1000, "underflow_m3_h": 500}
CASE = {"ssvi_ml_g": 100, "concentration_g_l": 3.5, **TANK}
RENKO_INFLOW, VESILIND_INFLOW = 918.4, 1388.1


def capacity(client, plant, **options):
    return client.ok("GET", f"{plant}/capacity", **options)


def post_readings(client, plant, *readings):
    """Each reading is its age in hours, its SSVI and its MLSS."""
    client.ok("PUT", plant, {"clarifier": TANK})
    body = [
        {"measured_at": now().timestamp() - 3600 * age, "ssvi_ml_g": ssvi, "mlss_g_l": mlss}
        for age, ssvi, mlss in readings
    ]
    client.ok("POST", f"{plant}/ssvi-readings", body)


def test_published_parameters_give_the_reference_capacities(client, plant):
    for model, expected in (("renko", RENKO_INFLOW), ("modified_vesilind", VESILIND_INFLOW)):
        reply = capacity(client, plant, model=model, **CASE)
        assert reply["max_inflow_m3_h"] == pytest.approx(expected, abs=0.05)
        assert reply["limiting_flux_kg_m2_h"] == pytest.approx((expected + 500) * 3.5e-3, rel=1e-4)
        assert reply["limited_by"] == "thickening"
        assert reply["max_inflow_renko_m3_h"] == pytest.approx(RENKO_INFLOW, abs=0.05)
        assert [value for value in reply.values() if isinstance(value, dict)] == []


def test_with_ample_underflow_the_feeds_own_velocity_is_the_limit(client, plant):
    reply = capacity(client, plant, model="modified_vesilind", **CASE | {"underflow_m3_h": 2000})
    assert reply["limited_by"] == "clarification"
    assert reply["max_inflow_m3_h"] == pytest.approx(5000 * math.exp(-0.34 * 3.5))


def test_at_capacity_the_underflow_line_touches_the_flux_curve(client, plant):
    options = {"model": "modified_vesilind", "inflow_m3_h": VESILIND_INFLOW}
    reply = capacity(client, plant, **options, **CASE)
    assert reply["utilisation"] == pytest.approx(1.0, abs=1e-4)
    assert reply["min_underflow_m3_h"] == pytest.approx(500, abs=0.2)
    assert reply["underflow_g_l"] == pytest.approx(3.5 * (VESILIND_INFLOW + 500) / 500)
    lines = {name: np.array(line) for name, line in reply["diagram"].items()}
    gap = lines["settling_flux_kg_m2_h"] - lines["underflow_line_kg_m2_h"]
    assert gap[lines["concentration_g_l"] > 3.5].min() == pytest.approx(0, abs=1e-3)
    for name in ("overflow_line_kg_m2_h", "underflow_line_kg_m2_h"):
        crossing = np.interp(3.5, lines["concentration_g_l"], lines[name])
        assert crossing == pytest.approx(reply["state_point_flux_kg_m2_h"])


def test_derating_scales_the_capacity_and_every_verdict(client, plant):
    reply = capacity(client, plant, derating=0.8, inflow_m3_h=800, **CASE)
    assert reply["max_inflow_m3_h"] == pytest.approx(0.8 * RENKO_INFLOW, abs=0.05)
    assert reply["overloaded"]
    raised = CASE | {"underflow_m3_h": reply["min_underflow_m3_h"]}
    assert capacity(client, plant, derating=0.8, **raised)["max_inflow_m3_h"] == pytest.approx(800)


def test_sludge_that_cannot_settle_has_no_capacity_at_any_underflow(client, plant):
    reply = capacity(client, plant, inflow_m3_h=100, **CASE | {"ssvi_ml_g": 400})
    assert (reply["max_inflow_m3_h"], reply["overloaded"]) == (0, True)
    assert (reply["utilisation"], reply["min_underflow_m3_h"]) == (None, None)


def test_the_range_agrees_with_sampling_the_fits_covariance(client, plant):
    client.ok("POST", f"{plant}/batch-tests", pitman.points())
    client.result(f"{plant}/refits")
    fitted = client.ok("GET", f"{plant}/fits/current")["models"]["modified_vesilind"]
    mean = list(fitted["parameters"].values())
    nu, n = np.random.default_rng(6).multivariate_normal(mean, fitted["covariance"], 4000).T
    x = np.linspace(3.5, 20, 500)[:, np.newaxis]
    inflows = 1000 * (x * (10 * nu * np.exp(-n * x) + 0.5)).min(axis=0) / 3.5 - 500
    reply = capacity(client, plant, model="modified_vesilind", **CASE)
    assert [reply["max_inflow_lower_m3_h"], reply["max_inflow_upper_m3_h"]] == pytest.approx(
        np.percentile(inflows, [2.5, 97.5]), rel=0.01
    )


def test_defaults_come_from_the_plant_and_its_readings(client, plant):
    assert "clarifier" in client.get(f"{plant}/capacity?ssvi_ml_g=100").json()["detail"]
    post_readings(client, plant, (1, 100, None))
    assert "mlss_g_l" in client.get(f"{plant}/capacity").json()["detail"]

    for age, stale in ((200, True), (5, False)):
        post_readings(client, plant, (age, 150, 3.5))
        reply = capacity(client, plant)
        assert reply["max_inflow_m3_h"] == pytest.approx(RENKO_INFLOW, abs=0.05)
        assert reply["stale"] == stale
        assert "MLSS comes from" in reply["warnings"][-1]


def test_the_history_judges_each_reading_as_today_would(client, plant):
    post_readings(client, plant, (3, 100, 3.5), (2, 120, None), (1, 60, 2.0))
    items = client.ok("GET", f"{plant}/capacity/history")["items"]
    assert [item["max_inflow_m3_h"] for item in items] == [
        pytest.approx(RENKO_INFLOW, abs=0.05),
        None,
        pytest.approx(capacity(client, plant)["max_inflow_m3_h"]),
    ]
    text = client.get(f"{plant}/capacity/history?format=csv&concentration_g_l=3.5").text
    assert text.count("thickening") == 3


def test_a_test_in_metres_a_day_is_warned_of_until_a_fit_is_free_of_it(client, plant):
    points = pitman.points()[:8]
    slip = points[2] | {"label": "slip", "zone_velocity_m_h": 95}
    receipt = client.ok("POST", f"{plant}/batch-tests", [*points, slip])
    [warning] = receipt["warnings"]
    assert "'slip'" in warning
    assert "m/d" in warning
    client.result(f"{plant}/refits")

    def warned(cause):
        return any(cause in each for each in capacity(client, plant, **CASE)["warnings"])

    assert (warned("outlying"), warned("withdrawn")) == (True, False)
    client.ok("DELETE", f"{plant}/batch-tests/{receipt['ids'][-1]}")
    assert warned("withdrawn")
    client.result(f"{plant}/refits")
    assert (warned("outlying"), warned("withdrawn")) == (False, False)


def test_a_newer_index_that_renko_cannot_take_is_not_passed_over_in_silence(client, plant):
    def warned():
        return any("newer SVI" in each for each in capacity(client, plant, **TANK)["warnings"])

    today = now().timestamp()
    older = {"measured_at": today - 2 * 86_400, "dsvi_ml_g": 120, "svi_ml_g": 130, "mlss_g_l": 3.5}
    client.ok("POST", f"{plant}/measurements", older)
    assert not warned()
    client.ok("POST", f"{plant}/measurements", {"measured_at": today, "svi_ml_g": 300})
    assert warned()
    client.ok("PATCH", plant, {"svi_factor": 0.6})
    assert not warned()
    assert capacity(client, plant, **TANK)["ssvi_ml_g"] == 180
