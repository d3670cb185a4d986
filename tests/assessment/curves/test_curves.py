import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from kynch.times import now, rfc3339
from tests.harness import pitman


def curve(client, plant, **options):
    return client.ok("GET", f"{plant}/velocity-curve", **options)


def fit(client, plant, groups):
    client.ok("POST", f"{plant}/batch-tests", pitman.points(groups), on_conflict="replace")
    return client.result(f"{plant}/refits")["fit_id"]


def test_published_parameters_serve_until_there_is_a_fit_and_say_so(client, plant):
    renko = curve(client, plant, ssvi_ml_g=100, concentration_g_l=[0, 3, 12])
    assert renko["velocity_m_h"] == pytest.approx([0, 0.69 * (30 / 9.71 - 1), 0])
    assert renko["flux_kg_m2_h"][1] == pytest.approx(3 * renko["velocity_m_h"][1])
    assert (renko["parameter_source"], renko["velocity_lower_m_h"]) == ("published", None)
    assert "published" in renko["warnings"][0]
    vesilind = curve(client, plant, ssvi_ml_g=100, concentration_g_l=3, model="modified_vesilind")
    assert vesilind["velocity_m_h"] == pytest.approx([5.0 * math.exp(-1.02)])


def test_the_default_is_the_latest_reading_and_a_stale_one_is_flagged(client, plant):
    reply = client.get(f"{plant}/velocity-curve")
    assert (reply.status_code, reply.json()["errors"][0]["option"]) == (422, "ssvi_ml_g")

    for time, ssvi, stale in (("2026-01-01T00:00:00Z", 80, True), (rfc3339(now()), 125, False)):
        client.ok("POST", f"{plant}/ssvi-readings", {"measured_at": time, "ssvi_ml_g": ssvi})
        latest = curve(client, plant)
        assert latest["ssvi_ml_g"] == ssvi
        assert max(latest["concentration_g_l"]) == pytest.approx(1000 / ssvi)
        assert any("stale" in warning for warning in latest["warnings"]) == stale


def test_a_fit_gives_a_band_and_an_earlier_fit_can_be_asked_for(client, plant):
    earlier = fit(client, plant, pitman.GROUPS[:1])
    fit(client, plant, pitman.GROUPS)
    current = curve(client, plant, ssvi_ml_g=100, concentration_g_l=3)
    assert current["velocity_m_h"] == pytest.approx([0.6887 * (30 / 9.70616 - 1)], rel=1e-4)
    assert current["velocity_lower_m_h"] < current["velocity_m_h"] < current["velocity_upper_m_h"]
    assert (current["parameter_source"], current["warnings"]) == ("fit", [])

    old = curve(client, plant, ssvi_ml_g=100, concentration_g_l=0.5, fit_id=earlier)
    assert old["parameters"] == pytest.approx({"c_m_h": 0.64, "beta": 0.77}, abs=0.006)
    assert ["extrapolation" in warning for warning in old["warnings"]] == [True, True]


def test_another_plants_fit_is_not_found(client, plant):
    fit_id = fit(client, plant, pitman.GROUPS[:1])
    client.ok("PUT", f"{plant}-other", {})
    for path in (f"{plant}-other/velocity-curve?fit_id={fit_id}", f"{plant}-none/velocity-curve?"):
        assert client.get(f"{path}&ssvi_ml_g=100").status_code == 404


def test_the_blanket_curve_solves_renkos_differential_equation(client, plant):
    options = {"ssvi_ml_g": 100, "concentration_g_l": 3, "column_height_m": 0.8}
    blanket = client.ok("GET", f"{plant}/blanket-curve", **options)
    hours = np.array(blanket["time_min"]) / 60
    rate = (1000 * 0.69 / 100) * 3 / ((3**2 + 0.71) * 0.8)
    solved = solve_ivp(lambda _, h: 0.69 - rate * h, (0, 2), [0.8], t_eval=hours, rtol=1e-9)
    np.testing.assert_allclose(blanket["blanket_height_m"], solved.y[0], atol=1e-5)


def test_sludge_too_thick_to_settle_keeps_its_blanket_at_the_top(client, plant):
    blanket = client.ok("GET", f"{plant}/blanket-curve", ssvi_ml_g=200, concentration_g_l=8)
    assert set(blanket["blanket_height_m"]) == {1.0}


def test_a_curve_comes_as_csv(client, plant):
    text = client.get(f"{plant}/velocity-curve?ssvi_ml_g=100&concentration_g_l=0&format=csv").text
    assert text.splitlines() == ["concentration_g_l,velocity_m_h,flux_kg_m2_h", "0.0,0.0,0.0"]


@pytest.mark.parametrize(
    "option", ["ssvi=120", "concentration_g_l=3500", "concentration_g_l=nan", "model=takacs"]
)
def test_a_bad_or_misspelt_option_is_refused(client, plant, option):
    reply = client.get(f"{plant}/velocity-curve?ssvi_ml_g=100&{option}")
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["option"] == option.partition("=")[0]
