import math
from datetime import UTC, datetime, timedelta

import pytest

from tests.assessment.fits.test_refits import refit, vesilind_tests
from tests.harness import pitman

INDEXED = "indexed_vesilind"
CASE = {"ssvi_ml_g": 100, "concentration_g_l": 3.5, "area_m2": 1000, "underflow_m3_h": 500}


def day(number, hour=8):
    return (datetime(2026, 1, 1, hour, tzinfo=UTC) + timedelta(days=number)).isoformat()


def curve(client, plant, **options):
    return client.ok("GET", f"{plant}/velocity-curve", model=INDEXED, **options)


def sheet(days, velocity=lambda _, mlss: 8 * math.exp(-0.5 * mlss), **columns):
    return [
        {
            "measured_at": day(number),
            "mlss_g_l": (mlss := 2 + number % 4),
            "zone_velocity_m_h": velocity(number, mlss),
            **{name: value(mlss) for name, value in columns.items()},
        }
        for number in days
    ]


def test_every_model_says_where_new_tests_will_fall(client, plant):
    refit(client, plant, pitman.points())
    for model in ("renko", "modified_vesilind", INDEXED):
        options = {"model": model, "dsvi_ml_g": 150, "concentration_g_l": 3}
        reply = client.ok("GET", f"{plant}/velocity-curve", **options)
        names = (
            "prediction_lower",
            "velocity_lower",
            "velocity",
            "velocity_upper",
            "prediction_upper",
        )
        values = [reply[f"{name}_m_h"][0] for name in names]
        assert values == sorted(set(values))
        assert (reply["parameter_source"], reply["ssvi_ml_g"]) == ("fit", pytest.approx(100.5))


@pytest.mark.parametrize("columns", [{"sv30_ml_l": lambda mlss: 120 * mlss}, {}])
def test_a_sheet_with_only_settled_volumes_or_no_index_is_fitted(client, plant, columns):
    client.ok("POST", f"{plant}/measurements", sheet(range(20), **columns))
    result = client.result(f"{plant}/refits")
    assert (result["outcome"], result["models"]["renko"]) == ("fitted", "insufficient_data")
    assert client.result(f"{plant}/refits")["outcome"] == "unchanged"
    reply = curve(client, plant, concentration_g_l=[2, 5], at=day(20))
    assert reply["velocity_m_h"] == pytest.approx([8 * math.exp(-1), 8 * math.exp(-2.5)], rel=0.02)
    assert (reply["index_ml_g"], reply["ssvi_ml_g"]) == (120 if columns else None, None)
    assert client.get(f"{plant}/fits?format=csv").text.count("\n") == 2
    assert client.ok("GET", f"{plant}/velocity-curve", ssvi_ml_g=100)["fit_id"] is None


def test_at_a_past_time_it_knows_only_the_tests_and_the_index_up_to_then(client, plant):
    def rows(days):
        return sheet(
            days,
            lambda n, mlss: (8 if n < 12 else 4) * math.exp(-0.5 * mlss),
            dsvi_ml_g=lambda mlss: 140 + mlss,
        )

    client.ok("POST", f"{plant}/measurements", rows(range(12)))
    client.result(f"{plant}/refits")
    then = curve(client, plant, concentration_g_l=3, at=day(12, hour=0))
    client.ok("POST", f"{plant}/measurements", rows(range(12, 16)))
    client.result(f"{plant}/refits")

    again = curve(client, plant, concentration_g_l=3, at=day(12, hour=0))
    for name in ("velocity_m_h", "prediction_lower_m_h", "index_ml_g"):
        assert again[name] == pytest.approx(then[name])
    after_the_change = curve(client, plant, concentration_g_l=3, at=day(16))
    assert after_the_change["velocity_m_h"] == pytest.approx([4 * math.exp(-1.5)], rel=0.1)
    assert curve(client, plant, ssvi_ml_g=90, at=day(-1))["parameter_source"] == "published"


@pytest.mark.parametrize(
    "points",
    [
        [(3.48, 1.52), (3.50, 1.47), (3.52, 1.45)],
        [(3.2, 1.60), (3.4, 1.47), (3.6, 1.30)],
    ],
)
def test_tests_that_cannot_determine_a_fit_do_not_replace_a_good_one(client, plant, points):
    good = refit(client, plant, vesilind_tests([2, 3, 4, 5]))["fit_id"]
    before = client.ok("GET", f"{plant}/capacity", model="modified_vesilind", **CASE)
    late = [
        {"tested_at": day(300), "ssvi_ml_g": 100, "concentration_g_l": x, "zone_velocity_m_h": v}
        for x, v in points
    ]
    for tests, indexed in ((late, "fitted"), ([], "unchanged")):
        result = refit(client, plant, tests)
        assert (result["outcome"], result["fit_id"]) == ("insufficient_data", good)
        assert result["models"][INDEXED] == indexed
    assert client.ok("GET", f"{plant}/capacity", model="modified_vesilind", **CASE) == before
    assert [fit["id"] for fit in client.ok("GET", f"{plant}/fits")["items"]] == [good]
    assert len(client.ok("GET", f"{plant}/fits", model=INDEXED)["items"]) == 2
    assert len(client.ok("GET", f"{plant}/fits/current", model=INDEXED)["indexed_tests"]) == 7


def test_a_model_that_cannot_be_fitted_keeps_its_last_fit_and_the_others_go_on(client, plant):
    first = refit(client, plant, vesilind_tests([2, 3, 4, 5]))["fit_id"]
    flat = [
        {
            "tested_at": day(300 + x),
            "ssvi_ml_g": 100,
            "concentration_g_l": x,
            "zone_velocity_m_h": 1,
        }
        for x in (2, 3, 4, 5)
    ]
    result = refit(client, plant, flat)
    assert (result["outcome"], result["models"]["modified_vesilind"]) == ("fitted", "failed")
    for model, fit_id in (("modified_vesilind", first), (INDEXED, result["fit_id"])):
        assert client.ok("GET", f"{plant}/capacity", model=model, **CASE)["fit_id"] == fit_id


def test_only_a_model_that_used_a_withdrawn_test_says_so(client, plant):
    [old] = client.ok("POST", f"{plant}/batch-tests", vesilind_tests([3], at=day(-300)))["ids"]
    [thick] = client.ok("POST", f"{plant}/batch-tests", vesilind_tests([12]))["ids"]
    refit(client, plant, vesilind_tests([2, 3, 4]))

    def warned(model):
        reply = client.ok("GET", f"{plant}/velocity-curve", model=model, ssvi_ml_g=100)
        return any("withdrawn" in warning for warning in reply["warnings"])

    for test, expected in ((thick, (False, False)), (old, (False, True))):
        client.ok("DELETE", f"{plant}/batch-tests/{test}")
        assert (warned("renko"), warned(INDEXED)) == expected


def test_with_every_test_withdrawn_the_published_curve_is_back(client, plant):
    published = curve(client, plant, ssvi_ml_g=100)
    [only] = client.ok("POST", f"{plant}/batch-tests", vesilind_tests([3]))["ids"]
    client.result(f"{plant}/refits")
    assert curve(client, plant, ssvi_ml_g=100)["parameter_source"] == "fit"
    client.ok("DELETE", f"{plant}/batch-tests/{only}")
    client.result(f"{plant}/refits")
    assert curve(client, plant, ssvi_ml_g=100) == published


def test_the_released_capacity_takes_the_newest_mlss_and_index_of_any_route(client, plant):
    tanks = [{"id": name, "area_m2": 500} for name in "12"]
    client.ok("PUT", plant, {"tanks": tanks, "underflow_m3_h": 500, "dsvi_factor": 0.5})
    reading = {"measured_at": day(0), "ssvi_ml_g": 60, "mlss_g_l": 2}
    client.ok("POST", f"{plant}/ssvi-readings", reading)
    later = [{"measured_at": day(1), "dsvi_ml_g": 200}, {"measured_at": day(2), "mlss_g_l": 3.5}]
    client.ok("POST", f"{plant}/measurements", later)
    assert client.ok("GET", f"{plant}/capacity")["max_inflow_m3_h"] == pytest.approx(
        918.4, abs=0.05
    )
    assert client.ok("GET", f"{plant}/blanket-curve")["concentration_g_l"] == 3.5
    refusal = client.get(f"{plant}/capacity?svi_ml_g=100").json()["detail"]
    assert "svi_factor" in refusal
    by_daigger = client.ok("GET", f"{plant}/capacity", model=INDEXED, svi_ml_g=100)
    assert by_daigger["max_inflow_m3_h"] == pytest.approx(1654, abs=0.6)
