import math

import pytest

from kynch.plants.tanks import TankSettings, effective_area, share_flows

TANK = {"id": "1", "area_m2": 500}


def built(*tanks, out=()):
    settings = [TankSettings(id=str(number), **tank) for number, tank in enumerate(tanks, start=1)]
    return share_flows(settings, out)


def test_tanks_without_a_share_divide_the_rest_by_area():
    tanks = {"area_m2": 500, "flow_share": 0.4}, {"area_m2": 200}, {"area_m2": 400}
    assert [tank.share for tank in built(*tanks)] == pytest.approx([0.4, 0.2, 0.4])
    assert [tank.share for tank in built(*tanks, out=["3"])] == pytest.approx([2 / 3, 1 / 3, 0])
    assert effective_area(built(*tanks)) == pytest.approx(200 / 0.2)


def test_a_standby_tank_takes_nothing_and_a_round_one_has_its_circle():
    running, standby = built(
        {"diameter_m": 20, "flow_share": 1}, {"area_m2": 300, "in_service": False}
    )
    assert (running.share, running.area_m2) == (1, pytest.approx(100 * math.pi))
    assert not standby.in_service


def test_a_patch_changes_what_it_names_and_keeps_the_rest(client, plant):
    client.ok("PUT", plant, {"name": "North", "refit": {"window_days": 30}, "derating": 0.7})
    patch = {"tanks": [TANK], "refit": {"pairing_hours": 6}, "derating": None}
    changed = client.ok("PATCH", plant, patch)
    assert changed == client.ok("GET", plant)
    assert (changed["name"], changed["derating"], changed["warnings"]) == ("North", 0.8, [])
    assert changed["refit"] == {"cron": "0 4 * * *", "window_days": 30, "pairing_hours": 6}
    assert client.ok("PATCH", plant, {})["tanks"][0]["area_m2"] == 500
    assert client.patch("/v1/plants/absent", json={}).status_code == 404


@pytest.mark.parametrize(
    ("patch", "pointer", "cause"),
    [
        ({"tanks": [TANK, TANK]}, "/tanks", "two tanks"),
        ({"tanks": [{"id": "1"}]}, "/tanks/0", "either area_m2 or diameter_m"),
        ({"tanks": [TANK | {"depth_m": 3, "blanket_limit_m": 4}]}, "/tanks/0", "within depth_m"),
        ({"tanks": [TANK | {"flow_share": 1}, TANK | {"id": "2"}]}, "/tanks", "leave nothing"),
        ({"tanks": [TANK | {"id": str(n)} for n in range(101)]}, "/tanks", "at most 100"),
        ({"underflow_m3_h": 900, "max_underflow_m3_h": 800}, "", "above"),
        ({"inflow_share": 25}, "/inflow_share", "less than or equal to 1"),
        ({"deratng": None}, "/deratng", "Unknown field"),
        ({"refit": {"cron": "daily"}}, "/refit/cron", "five fields"),
    ],
)
def test_a_bad_patch_is_refused_and_changes_nothing(sqlite_client, patch, pointer, cause):
    before = sqlite_client.ok("PUT", "/v1/plants/patched", {"name": "North"})
    reply = sqlite_client.patch("/v1/plants/patched", json={"name": "South", **patch})
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"] == pointer
    assert cause in reply.json()["errors"][0]["detail"]
    assert sqlite_client.ok("GET", "/v1/plants/patched") == before


@pytest.mark.parametrize(
    ("settings", "doubt"),
    [
        ({"clarifier": {"area_m2": 1000, "underflow_m3_h": 12_000}}, "12 m/h"),
        ({"tanks": [TANK], "aeration_volume_m3": 2.4}, "aeration volume"),
        ({"tanks": [TANK | {"depth_m": 13}]}, "feet"),
        ({"tanks": [TANK | {"flow_share": 0.8}, TANK | {"id": "2"}]}, "4 times"),
        ({"tanks": [TANK | {"in_service": False}]}, "No tank is in service"),
    ],
)
def test_an_implausible_loading_is_stored_with_a_warning(sqlite_client, settings, doubt):
    [warning] = sqlite_client.ok("PUT", "/v1/plants/doubted", settings)["warnings"]
    assert doubt in warning
