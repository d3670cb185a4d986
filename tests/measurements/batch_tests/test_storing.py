import numpy as np
import pytest

TEST = {"tested_at": "2026-03-02T09:00:00Z", "concentration_g_l": 3.2, "zone_velocity_m_h": 1.8}
CURVE = {"time_min": [0, 1, 2], "height_m": [1.0, 0.99, 0.96]}


def post(client, plant, body, **options):
    return client.post(f"{plant}/batch-tests", json=body, params=options)


def test_a_curve_gives_its_velocity_without_the_lag_and_the_bend(client, plant):
    minutes = np.arange(0.0, 61.0)
    speed = 1.8 * np.clip(minutes / 3.0, 0.0, 1.0) * np.exp(-np.maximum(minutes - 18.0, 0.0) / 6.0)
    fallen = np.concatenate([[0.0], np.cumsum(speed[1:] + speed[:-1]) / 120.0])
    heights = 1.0 - fallen + np.random.default_rng(4).normal(0.0, 0.001, minutes.size)
    curve = {"time_min": minutes.tolist(), "height_m": heights.tolist()}
    body = TEST | {"zone_velocity_m_h": None, "column_height_m": 1.0, "curve": curve}

    [test_id] = post(client, plant, body).json()["ids"]

    test = client.ok("GET", f"{plant}/batch-tests/{test_id}")
    assert test["zone_velocity_m_h"] == pytest.approx(1.8, rel=0.03)
    assert 2 <= test["stretch"]["from_min"] < test["stretch"]["to_min"] <= 20
    assert test["curve"] == curve
    assert post(client, plant, body).json()["duplicates"] == 1


def test_a_duplicate_answers_with_the_stored_tests_id(client, plant):
    first = post(client, plant, TEST).json()
    again = post(client, plant, [TEST | {"label": "B"}, TEST]).json()
    assert (again["inserted"], again["duplicates"]) == (1, 1)
    assert again["ids"][1] == first["ids"][0] != again["ids"][0]


def test_a_different_result_is_a_conflict_until_it_replaces(client, plant):
    [old_id] = post(client, plant, TEST).json()["ids"]
    changed = TEST | {"zone_velocity_m_h": 1.9}
    assert post(client, plant, changed).status_code == 409
    assert post(client, plant, changed, on_conflict="replace").json()["inserted"] == 1
    [current] = client.ok("GET", f"{plant}/batch-tests")["items"]
    assert current["zone_velocity_m_h"] == 1.9
    assert client.ok("GET", f"{plant}/batch-tests/{old_id}")["retired_as"] == "corrected"


def test_a_withdrawn_test_leaves_the_list(client, plant):
    [test_id] = post(client, plant, TEST).json()["ids"]
    assert client.delete(f"{plant}/batch-tests/{test_id}").status_code == 204
    assert client.ok("GET", f"{plant}/batch-tests")["items"] == []
    assert client.delete(f"{plant}/batch-tests/unknown").status_code == 404


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"curve": CURVE, "zone_velocity_m_h": 1.8}, "not both"),
        ({}, "either a curve or"),
        ({"curve": CURVE | {"time_min": [0, 2, 1]}}, "must rise"),
        ({"curve": CURVE | {"time_min": [0, 1]}}, "equally long"),
        ({"curve": CURVE | {"height_m": [100, 99, 96]}}, "is it cm or mm?"),
        ({"curve": CURVE, "column_height_m": 0.5}, "above the column"),
        ({"curve": CURVE, "concentration_g_l": 3500}, "is it mg/L?"),
    ],
)
def test_a_bad_test_is_refused_with_its_cause(client, plant, change, cause):
    reply = post(client, plant, TEST | {"zone_velocity_m_h": None} | change)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]
