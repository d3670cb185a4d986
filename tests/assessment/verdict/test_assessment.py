import math
import re
import time
from datetime import timedelta

import numpy as np
import pytest

from kynch.assessment.forecasts.tables import forecasts
from kynch.times import now
from tests.assessment.verdict.works import CLARIFIER, USUAL, assess, codes, measure
from tests.harness import pitman

# By a search along X·(V + q) for the prior's curve at SSVI 100, V = exp(1.7204 − 0.4189·X).
CAPACITY = min(
    1000 * x * (math.exp(1.7204 - 0.4189 * x) + 0.5) / 3.5 - 500
    for x in (3.5 + step / 100 for step in range(2000))
)


@pytest.fixture
def works(client, plant):
    client.ok("PUT", plant, CLARIFIER)
    measure(client, plant, hours_ago=1, **USUAL)
    return plant


def test_it_gives_one_capacity_with_the_published_methods_beside_it(client, works):
    reply = assess(client, works)
    assert (reply["status"], reply["status_code"], reply["basis"]) == ("ok", 1, "published")
    assert reply["capacity_m3_h"] == pytest.approx(CAPACITY, rel=2e-4)
    assert reply["derated_capacity_m3_h"] == pytest.approx(0.8 * (CAPACITY + 500) - 500, rel=2e-4)
    assert reply["safe_inflow_m3_h"] == reply["capacity_lower_m3_h"] < 0.7 * CAPACITY
    assert reply["utilisation"] == pytest.approx(500 / CAPACITY, rel=2e-4)
    stirred = {"renko": 918.4, "modified_vesilind": 1388.1, "ekama_marais": 1065}
    assert reply["other_methods"] == pytest.approx(stirred, abs=0.5)
    [tank] = reply["tanks"]
    assert (tank["surface_overflow_m_h"], tank["solids_loading_kg_m2_h"]) == (0.5, 3.5)
    plain = assess(client, works, svi_ml_g=100)
    assert plain["other_methods"] == pytest.approx({"daigger": 1654, "hartel_popel": 1064}, abs=0.6)
    assert plain["capacity_m3_h"] == pytest.approx(1654, abs=1)


@pytest.mark.parametrize(
    ("inflow", "status", "advice", "notice"),
    [
        (640, "ok", "No action", None),
        (800, "watch", "and watch the blanket", "no_safe_underflow"),
        (1200, "overloaded", "and watch the blanket", "no_safe_underflow"),
        (2000, "overloaded", "No return flow holds", "no_underflow_holds"),
        (12_000, "overloaded", "No return flow holds", "implausible_loading"),
    ],
)
def test_it_says_what_to_do_and_doing_it_works(client, works, inflow, status, advice, notice):
    reply = assess(client, works, inflow_m3_h=inflow)
    assert reply["status"] == status
    assert advice in reply["advice"]
    assert notice is None or notice in codes(reply)
    assert not any(
        "_" in each for each in (reply["advice"], *(n["detail"] for n in reply["notices"]))
    )
    if (underflow := reply["recommended_underflow_m3_h"]) is not None:
        followed = assess(client, works, inflow_m3_h=inflow, underflow_m3_h=underflow)
        assert followed["status"] == ("watch" if notice else "ok")
    assert (underflow is None) == advice.startswith("No return")
    if reply["max_mlss_g_l"] > 0:
        thinned = assess(client, works, inflow_m3_h=inflow, mlss_g_l=reply["max_mlss_g_l"])
        assert thinned["status"] == "ok"


def test_too_little_return_flow_is_mended_by_the_flow_that_the_sentence_names(client, works):
    advice = assess(client, works, underflow_m3_h=100)["advice"]
    named = re.fullmatch(r"Raise the return flow from 100 m³/h to (\d+) m³/h .* safely\.", advice)
    assert assess(client, works, underflow_m3_h=named[1])["status"] == "ok"
    assert assess(client, works, underflow_m3_h=int(named[1]) - 2)["status"] == "watch"


def test_no_return_flow_is_advised_that_the_pumps_cannot_give(client, works):
    client.ok("PATCH", works, {"max_underflow_m3_h": 520})
    reply = assess(client, works, inflow_m3_h=1200)
    assert reply["recommended_underflow_m3_h"] is None
    assert "up to 520 m³/h" in reply["notices"][0]["detail"]
    client.ok("PATCH", works, {"max_underflow_m3_h": 520.4})
    assert " to 520 m³/h" in assess(client, works, inflow_m3_h=900, underflow_m3_h=200)["advice"]


def test_it_is_unknown_until_it_has_every_input_and_gives_what_it_can(client, plant):
    empty = assess(client, plant)
    assert (empty["status_code"], empty["capacity_m3_h"]) == (0, None)
    assert codes(empty) == {"no_tanks", "no_index", "no_mlss", "no_inflow", "no_underflow"}
    client.ok("PUT", plant, CLARIFIER)
    measure(client, plant, sv30_ml_l=350, mlss_g_l=3.5)
    reply = assess(client, plant)
    assert (reply["status"], reply["utilisation"]) == ("unknown", None)
    assert reply["capacity_m3_h"] == pytest.approx(1654, abs=1)
    assert reply["inputs"]["svi_ml_g"]["value"] == 100
    measure(client, plant, inflow_m3_h=100)
    assert assess(client, plant)["status"] == "ok"


@pytest.mark.parametrize(
    ("quantity", "hours", "code"),
    [
        ("ssvi_ml_g", 73, "stale_index"),
        ("mlss_g_l", 73, "stale_mlss"),
        ("inflow_m3_h", 25, "stale_inflow"),
        ("underflow_m3_h", 25, "stale_underflow"),
    ],
)
def test_a_stale_input_is_never_ok(client, plant, quantity, hours, code):
    client.ok("PUT", plant, CLARIFIER)
    values = USUAL | {"underflow_m3_h": 500}
    measure(client, plant, hours, **{quantity: values.pop(quantity)})
    measure(client, plant, **values)
    reply = assess(client, plant)
    assert (reply["status"], reply["stale"], code in codes(reply)) == ("unknown", True, True)
    assert [name for name, each in reply["inputs"].items() if each["stale"]] == [quantity]
    assert reply["capacity_m3_h"] == pytest.approx(CAPACITY, rel=2e-4)
    week = dict.fromkeys(("index_hours", "mlss_hours", "flow_hours"), 168)
    client.ok("PATCH", plant, {"stale_after": week})
    assert assess(client, plant)["status"] == "ok"


def test_a_meter_that_falls_silent_is_missed_within_hours(client, plant):
    client.ok("PUT", plant, CLARIFIER)
    measure(client, plant, 3, **USUAL)
    assert assess(client, plant)["status"] == "ok"
    measure(client, plant, 2.9, inflow_m3_h=510)
    assert "stale_inflow" in codes(assess(client, plant))


def test_polling_sees_each_change_and_the_moment_that_an_input_goes_stale(client, works):
    assert assess(client, works)["status"] == "ok"
    measure(client, works, 0.5, inflow_m3_h=2000)
    assert assess(client, works)["status"] == "overloaded"
    span = {"from": (now() - timedelta(minutes=40)).isoformat(), "to": now().isoformat()}
    client.ok("DELETE", f"{works}/measurements", **span)
    assert assess(client, works)["status"] == "ok"
    client.ok("PATCH", works, {"stale_after": {"flow_hours": 0.01}})
    measure(client, works, 34.5 / 3600, inflow_m3_h=400)
    assess(client, works)
    time.sleep(1.5)
    assert assess(client, works)["status"] == "unknown"


def test_at_a_past_time_nothing_later_is_an_input(client, works):
    measure(client, works, 50, ssvi_ml_g=135, mlss_g_l=4, inflow_m3_h=1000)
    at = (now() - timedelta(hours=49)).isoformat()
    then = assess(client, works, at=at)
    assert (then["status"], then["index_ml_g"], then["mlss_g_l"]) == ("overloaded", 135, 4)
    measure(client, works, 49.5, mlss_g_l=2)
    assert assess(client, works, at=at)["mlss_g_l"] == 2
    assert assess(client, works, at="2001-01-01T00:00:00Z")["capacity_m3_h"] is None


def test_the_plant_fails_with_its_first_tank(client, works):
    tanks = [{"id": "a", "area_m2": 500, "flow_share": 0.625}, {"id": "b", "area_m2": 500}]
    client.ok("PUT", works, {"tanks": tanks, "underflow_m3_h": 400, "inflow_share": 0.5})
    reply = assess(client, works)
    assert (reply["limiting_tank"], reply["inflow_m3_h"]) == ("a", 250)
    assert reply["capacity_m3_h"] == pytest.approx(CAPACITY / 2 / 0.625, rel=2e-4)
    alone = assess(client, works, out_of_service="a", underflow_m3_h=250)
    assert alone["capacity_m3_h"] == pytest.approx(CAPACITY / 2, rel=2e-4)
    assert [tank["flow_share"] for tank in alone["tanks"]] == [0, 1]
    none = assess(client, works, out_of_service=["a", "b"])
    assert (none["status"], none["capacity_m3_h"]) == ("overloaded", 0)

    measure(client, works, tank="a", underflow_m3_h=250)
    measure(client, works, tank="b", underflow_m3_h=0)
    stopped = assess(client, works)
    assert (stopped["limiting_tank"], stopped["status"]) == ("b", "overloaded")
    assert stopped["tanks"][0]["capacity_m3_h"] == pytest.approx(CAPACITY / 2, rel=2e-4)
    assert "shared among the tanks like the inflow" in stopped["advice"]


def test_a_standby_tank_is_advised_and_can_be_tried(client, works):
    standby = {"id": "2", "area_m2": 500, "in_service": False}
    client.ok("PATCH", works, {"tanks": [{"id": "1", "area_m2": 500, "flow_share": 1}, standby]})
    assert "put tank 2 in service" in assess(client, works, inflow_m3_h=900)["advice"]
    assert assess(client, works, in_service="2")["capacity_m3_h"] == pytest.approx(
        CAPACITY, rel=2e-4
    )


def test_extreme_what_ifs_give_figures_in_order(sqlite_client):
    plant, random = "/v1/plants/extremes", np.random.default_rng(8)
    sqlite_client.ok("PUT", plant, CLARIFIER)
    sqlite_client.ok("POST", f"{plant}/batch-tests", pitman.points()[:8])
    sqlite_client.result(f"{plant}/refits")
    ends = {
        "mlss_g_l": [0.001, 3.5, 100],
        "inflow_m3_h": [0, 1e-9, 900, 1e6],
        "underflow_m3_h": [0, 1e-9, 500, 1e6],
        "derating": [0.05, 1],
        "at": ["1900-01-01T00:00:00Z", "2999-12-31T00:00:00Z"],
    }
    indices = [("ssvi_ml_g", 10), ("ssvi_ml_g", 1000), ("dsvi_ml_g", 10), ("svi_ml_g", 2000)]
    for trial in range(80):
        options = {name: random.choice(values).item() for name, values in ends.items()}
        reply = assess(sqlite_client, plant, diagram=True, **options, **dict([indices[trial % 4]]))
        names = "safe_inflow", "capacity_lower", "capacity", "capacity_upper"
        figures = [0, *(reply[f"{name}_m3_h"] for name in names)]
        assert figures == sorted(figures), options


def test_the_plants_own_tests_narrow_the_range(client, works):
    before = assess(client, works, ssvi_ml_g=135)
    client.ok("POST", f"{works}/batch-tests", pitman.points()[-14:])
    client.result(f"{works}/refits")
    reply = assess(client, works, ssvi_ml_g=135)
    assert (reply["basis"], reply["n_tests"]) == ("own_tests", 7)
    assert reply["capacity_m3_h"] == pytest.approx(687, rel=0.03)
    assert before["capacity_lower_m3_h"] < reply["capacity_lower_m3_h"] < 687
    curve = client.ok("GET", f"{works}/capacity", model="indexed_vesilind", ssvi_ml_g=135)
    assert curve["max_inflow_lower_m3_h"] == pytest.approx(reply["capacity_lower_m3_h"], rel=1e-3)


@pytest.mark.parametrize("tested", [False, True])
@pytest.mark.parametrize(
    "indices", [({"dsvi_ml_g": 150}, {"svi_ml_g": 110}), ({"ssvi_ml_g": 100}, {"dsvi_ml_g": 120})]
)
def test_two_indices_by_turns_do_not_make_the_capacity_jump(client, plant, indices, tested):
    client.ok("PUT", plant, CLARIFIER)
    for day in range(8):
        test = {"zone_velocity_m_h": 1.3} if tested and day < 5 else {}
        measure(client, plant, 24 * (8 - day), mlss_g_l=3.5, **indices[day % 2], **test)
    client.result(f"{plant}/refits")
    days = client.ok("GET", f"{plant}/assessment/history")["items"]
    assert {day["index"] for day in days} == {next(iter(index))[:-5] for index in indices}
    capacities = [day["capacity_m3_h"] for day in days[4 if tested else 0 :]]
    assert max(capacities) < 1.02 * min(capacities)
    assert assess(client, plant)["capacity_m3_h"] == pytest.approx(capacities[-1], rel=0.01)

    [(lesser, usual)] = indices[1].items()
    measure(client, plant, **{lesser: 1.5 * usual})
    assert assess(client, plant)["capacity_m3_h"] < 0.8 * capacities[-1]


def test_us_units_give_the_same_figures(client, works):
    si, us = (assess(client, works, units=units, diagram=True) for units in ("si", "us"))
    assert us["capacity_mgd"] * 157.725 == pytest.approx(si["capacity_m3_h"], rel=1e-5)
    assert us["other_methods"]["renko"] * 157.725 == pytest.approx(918.4, abs=0.05)
    assert us["inputs"]["mlss_mg_l"]["value"] == us["mlss_mg_l"] == 3500
    assert us["inputs"]["ssvi_ml_g"]["value"] == 100
    assert us["tanks"][0]["surface_overflow_gpd_ft2"] * 0.0016977 == pytest.approx(0.5, rel=1e-4)
    assert us["tanks"][0]["solids_loading_lb_d_ft2"] * 0.20343 == pytest.approx(3.5, rel=1e-4)
    assert "3.17 MGD" in us["advice"]
    assert not re.search(r"_(m3_h|m_h|g_l|m2|m)'", repr(us))


def test_at_capacity_the_diagrams_underflow_line_touches_the_flux_curve(client, works):
    lines = assess(client, works, diagram=True, inflow_m3_h=CAPACITY)["diagram"]
    names = "concentration_g_l", "settling_flux_kg_m2_h", "underflow_line_kg_m2_h"
    points = zip(*(lines[name] for name in names), strict=True)
    assert min(flux - line for x, flux, line in points if x > 3.5) == pytest.approx(0, abs=1e-3)


def test_a_high_blanket_and_a_current_forecast_show_and_a_stale_one_does_not(
    service, client, works
):
    tank = {"id": "1", "area_m2": 1000, "depth_m": 4, "blanket_limit_m": 2}
    client.ok("PUT", works, {"tanks": [tank], "underflow_m3_h": 500})
    assert "blanket_at_limit" in codes(assess(client, works, blanket_depth_m=1.5))
    made_for = now() - timedelta(hours=0.5)
    row = {"plant_id": works.rpartition("/")[2], "tank": "1", "forecast": {}, "made_for": made_for}
    outlook = {"limit_at": made_for + timedelta(hours=4), "probability_of_limit": 0.9}
    assert assess(client, works)["hours_to_limit"] is None
    with service.site.database() as connection:
        connection.execute(forecasts.insert(), row | outlook)

    reply = assess(client, works)
    assert reply["hours_to_limit"] == reply["tanks"][0]["hours_to_limit"]
    assert reply["hours_to_limit"] == pytest.approx(3.5, abs=0.02)
    assert "forecast to reach its limit" in reply["advice"]
    assert assess(client, works, inflow_m3_h=100)["hours_to_limit"] is None
    later = (now() + timedelta(hours=3)).isoformat()
    assert assess(client, works, at=later)["hours_to_limit"] is None
    with service.site.database() as connection:
        connection.execute(forecasts.delete().filter_by(plant_id=row["plant_id"]))


@pytest.mark.parametrize(
    ("options", "option"),
    [
        ("out_of_service=9", "out_of_service"),
        ("out_of_service=1&in_service=1", "in_service"),
        ("mlss_g_l=3500", "mlss_g_l"),
        ("inflow_m3_h=nan", "inflow_m3_h"),
        ("ssvi_ml_g=100&svi_ml_g=150", "svi_ml_g"),
        ("sv30_ml_l=30", "sv30_ml_l"),
        ("inflow=900", "inflow"),
    ],
)
def test_a_bad_what_if_is_refused(client, works, options, option):
    reply = client.get(f"{works}/assessment?{options}")
    assert (reply.status_code, reply.json()["errors"][0]["option"]) == (422, option)
