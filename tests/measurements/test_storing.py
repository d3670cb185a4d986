"""Posting, listing and withdrawing values, and the views that readings and tests give of them."""

import base64
import csv
import random

import pytest

from kynch.measurements.quantities import QUANTITIES

START = 1772438400  # 2026-03-02T08:00:00Z
ALL_TIME = {"from": "1900-01-02", "to": "2999-01-01"}


def at(hours, **fields):
    return {"measured_at": START + 3600 * hours, **fields}


def post(client, plant, body, **options):
    return client.ok("POST", f"{plant}/measurements", body, **options)


def listed(client, plant, route="measurements", **options):
    return client.ok("GET", f"{plant}/{route}", **options)["items"]


def values(client, plant, quantity, **options):
    return [each["value"] for each in listed(client, plant, quantity=quantity, **options)]


def latest(client, plant, **options):
    found = client.ok("GET", f"{plant}/measurements/latest", **options)
    return {quantity: each["value"] for quantity, each in found.items()}


def test_every_quantity_is_stored_as_it_is_and_a_repeat_is_harmless(client, plant):
    record = {name: quantity.typical[1] for name, quantity in QUANTITIES.items()}
    receipt = post(client, plant, at(0, **record))
    assert receipt["inserted_by_quantity"] == dict.fromkeys(QUANTITIES, 1)
    assert latest(client, plant) == record
    again = post(client, plant, [at(0, **record)])
    assert (again["inserted"], again["duplicates"], again["upload_id"]) == (0, len(record), None)


def test_a_tank_applies_only_to_what_a_tank_has_of_its_own(client, plant):
    shared = {"mlss_g_l": 3.4}
    post(client, plant, [at(0, tank=tank, blanket_height_m=tank / 2, **shared) for tank in (1, 2)])
    post(client, plant, at(1, blanket_height_m=0.7, tank="1"))
    assert [each["tank"] for each in listed(client, plant, quantity="mlss_g_l")] == [None]
    assert values(client, plant, "blanket_height_m", tank="1") == [0.5, 0.7]
    assert latest(client, plant, tank="2") == {"blanket_height_m": 1.0, **shared}
    assert latest(client, plant) == {"blanket_height_m": 0.7, **shared}
    assert latest(client, plant, tank="1", at=START + 3599)["blanket_height_m"] == 0.5


def test_only_good_values_are_the_latest_and_a_good_one_replaces_a_bad_one(client, plant):
    failed = [at(hours, inflow_m3_h=None, quality="bad") for hours in range(1, 30)]
    post(client, plant, [at(0, inflow_m3_h=900, mlss_g_l=None), *failed])
    assert latest(client, plant) == {"inflow_m3_h": 900}
    assert post(client, plant, at(3, inflow_m3_h=950))["replaced"] == 1
    assert latest(client, plant) == {"inflow_m3_h": 950}


@pytest.mark.parametrize(
    ("fields", "pointer", "cause"),
    [
        ({"mlss_g_l": 3500}, "/1/mlss_g_l", "is it mg/L?"),
        ({"inflow_m3_h": -1}, "/1/inflow_m3_h", "not plausible"),
        ({"mlss_g_l": 3, "inflow_m3_d": 9}, "/1/inflow_m3_d", "Unknown field"),
        ({"source": "lab"}, "/1", "needs a value"),
    ],
)
def test_a_bad_record_is_named_and_spoils_its_request(client, plant, fields, pointer, cause):
    reply = client.post(f"{plant}/measurements", json=[at(0, mlss_g_l=3), at(1, **fields)])
    [error] = reply.json()["errors"]
    assert (reply.status_code, error["pointer"]) == (422, pointer)
    assert cause in error["detail"]
    assert listed(client, plant) == []


def test_a_conflict_stores_nothing_unless_it_is_skipped_and_then_it_is_named(client, plant):
    post(client, plant, at(0, mlss_g_l=3.4))
    body = [at(1, inflow_m3_h=900), at(0, mlss_g_l=3.5, inflow_m3_h=800), at(2, mlss_g_l=3500)]

    refusal = client.post(f"{plant}/measurements", json=body[:2])
    assert (refusal.status_code, refusal.json()["errors"][0]["pointer"]) == (409, "/1/mlss_g_l")
    assert latest(client, plant) == {"mlss_g_l": 3.4}

    receipt = post(client, plant, body, on_error="skip")
    assert receipt["skipped_by_reason"] == {"invalid": 1, "conflicting": 1}
    refused = {each["pointer"]: each["reason"] for each in receipt["refused"]}
    assert refused == {"/2/mlss_g_l": "invalid", "/1/mlss_g_l": "conflicting"}
    assert values(client, plant, "inflow_m3_h") == [800, 900]
    assert values(client, plant, "mlss_g_l") == [3.4]


@pytest.mark.parametrize(
    ("route", "field", "stored"),
    [
        ("ssvi-readings", "ssvi_ml_g", at(0, ssvi_ml_g=95)),
        (
            "batch-tests",
            "zone_velocity_m_h",
            {"tested_at": START, "concentration_g_l": 3, "zone_velocity_m_h": 1},
        ),
    ],
)
def test_the_other_routes_skip_and_count_a_conflict_too(client, plant, route, field, stored):
    client.ok("POST", f"{plant}/{route}", stored)
    other = stored | {"source" if route == "ssvi-readings" else "label": "other"}
    body = [stored | {field: stored[field] + 1}, other]
    receipt = client.ok("POST", f"{plant}/{route}", body, on_error="skip")
    assert (receipt["inserted"], receipt["skipped_by_reason"]) == (1, {"conflicting": 1})
    assert receipt["refused"][0]["pointer"] == "/0"
    assert [each[field] for each in listed(client, plant, route)] == [stored[field]] * 2


def test_a_dry_run_tells_what_would_be_stored(client, plant):
    post(client, plant, at(0, mlss_g_l=3.4))
    body = [at(0, mlss_g_l=3.4, inflow_m3_h=900), at(1, mlss_g_l=3.5)]
    receipt = post(client, plant, body, dry_run=True)
    assert receipt["inserted_by_quantity"] == {"mlss_g_l": 1, "inflow_m3_h": 1}
    assert [row["mlss_g_l"] for row in receipt["understood"]["first_rows"]] == [3.4, 3.5]
    assert len(listed(client, plant)) == 1


@pytest.mark.parametrize("order", ["oldest", "newest"])
def test_pages_of_several_quantities_hold_each_value_once(client, plant, order):
    chance = random.Random(2)
    body = [
        at(hours, source=source, **{quantity: 10.0 + hours})
        for hours in range(8)
        for source in "abcd"
        for quantity, share in (("mlss_g_l", 0.9), ("inflow_m3_h", 0.4), ("ssvi_ml_g", 0.1))
        if chance.random() < share
    ]
    post(client, plant, body)
    seen, cursor = [], {}
    while cursor.get("cursor", True):
        page = client.ok("GET", f"{plant}/measurements", limit=3, order=order, **cursor)
        seen += page["items"]
        cursor = {"cursor": page["next_cursor"]}
    assert len({(e["quantity"], e["source"], e["measured_at"]) for e in seen}) == len(body)
    expected = [10 + (each["measured_at"] - START) / 3600 for each in body]
    assert [each["value"] for each in seen] == sorted(expected, reverse=order == "newest")


def test_a_cursor_at_the_end_of_time_is_refused(client, plant):
    post(client, plant, at(0, mlss_g_l=3, inflow_m3_h=900))
    cursor = base64.urlsafe_b64encode(b"[253402300799999999, 1]").decode()
    assert client.get(f"{plant}/measurements", params={"cursor": cursor}).status_code == 422


def test_an_export_holds_the_whole_span_and_no_formula(client, plant):
    post(client, plant, [at(n, mlss_g_l=3, inflow_m3_h=n, source="=1+1") for n in range(700)])
    export = client.get(f"{plant}/measurements?format=csv").content.decode("utf-8-sig")
    rows = list(csv.DictReader(export.splitlines()))
    assert len(rows) == 1400
    assert {row["source"] for row in rows} == {"'=1+1"}


def test_a_withdrawn_span_leaves_the_plot_and_stays_out_through_a_retry(client, plant):
    body = [at(hours, mlss_g_l=3 + hours, inflow_m3_h=900) for hours in range(4)]
    post(client, plant, body)
    path, span = f"{plant}/measurements", {"from": START + 7200, "to": "2026-03-02"}

    assert client.delete(path, params={"from": START}).status_code == 422
    assert client.ok("DELETE", path, dry_run=True, **span)["withdrawn"] == 4
    assert client.ok("DELETE", path, quantity="mlss_g_l", **span)["withdrawn"] == 2

    assert post(client, plant, body)["inserted"] == 0
    assert latest(client, plant) == {"mlss_g_l": 4, "inflow_m3_h": 900}
    assert client.ok("GET", f"{path}/series", quantity="mlss_g_l")["value"] == [3, 4]
    assert values(client, plant, "mlss_g_l", retired=True) == [5, 6]


def test_a_record_alone_fares_as_it_does_in_an_array(client, plant):
    """One alone may take a shortcut, which must change nothing."""
    twin, chance = f"{plant}-twin", random.Random(1)
    client.ok("PUT", twin, {})
    for _ in range(40):
        names = chance.sample(["mlss_g_l", "zone_velocity_m_h", "blanket_height_m"], 2)
        record = at(chance.randrange(12), tank=chance.choice("12"))
        record |= {name: chance.choice([1, 1, 2]) for name in names[: chance.choice([1, 1, 2])]}
        alone, in_array = (
            client.post(f"{path}/measurements?upload=false", json=body)
            for path, body in ((plant, record), (twin, [record]))
        )
        assert alone.status_code == in_array.status_code
        assert alone.is_error or alone.json() == in_array.json()

    def state(path):
        tests = [test["tested_at"] for test in listed(client, path, "batch-tests")]
        plot = client.ok("GET", f"{path}/measurements/series", quantity="mlss_g_l")
        return tests, plot, latest(client, path), len(listed(client, path))

    assert state(plant) == state(twin)
    assert state(plant)[0]


def test_an_index_is_a_reading_by_the_present_factor_unless_that_route_converted_it(client, plant):
    client.post(f"{plant}/ssvi-readings", content="Time,DSVI,MLSS g/L\n2026-03-01 08:00,200,3.1\n")
    post(client, plant, [at(0, dsvi_ml_g=100, mlss_g_l=3.4), at(1, svi_ml_g=150)])

    def readings():
        found = listed(client, plant, "ssvi-readings")
        plot = client.ok("GET", f"{plant}/ssvi-readings/series")
        assert plot["ssvi_ml_g"] == [each["ssvi_ml_g"] for each in found]
        assert client.ok("GET", f"{plant}/ssvi-readings/latest") == found[-1]
        return [(each["ssvi_ml_g"], each["mlss_g_l"]) for each in found]

    assert readings() == [(134, 3.1), (67, 3.4)]
    client.ok("PUT", plant, {"dsvi_factor": 0.5, "svi_factor": 0.6})
    assert readings() == [(134, 3.1), (50, 3.4), (90, None)]
    assert values(client, plant, "dsvi_ml_g") == [200, 100]
    assert values(client, plant, "mlss_g_l") == [3.1, 3.4]


def test_a_readings_retry_is_a_repeat_whatever_became_of_either_value(client, plant):
    path = f"{plant}/ssvi-readings"
    body = [at(0, ssvi_ml_g=95), *(at(n, ssvi_ml_g=95, mlss_g_l=3.4) for n in (1, 2))]
    client.ok("POST", path, body)
    post(client, plant, at(0, mlss_g_l=3.0))
    for hours, quantity in ((1, "mlss_g_l"), (2, "ssvi_ml_g")):
        span = dict.fromkeys(("from", "to"), START + 3600 * hours)
        client.ok("DELETE", f"{plant}/measurements", quantity=quantity, **span)

    assert client.ok("POST", path, body)["duplicates"] == 3
    assert [each["mlss_g_l"] for each in listed(client, plant, "ssvi-readings")] == [3.0, None]


def test_a_readings_mlss_must_agree_with_one_that_came_alone(client, plant):
    post(client, plant, [at(0, mlss_g_l=3.4), at(1, mlss_g_l=3.4)])
    path = f"{plant}/ssvi-readings"
    assert client.ok("POST", path, at(0, ssvi_ml_g=95, mlss_g_l=3.4))["inserted"] == 1
    assert client.post(path, json=at(1, ssvi_ml_g=95, mlss_g_l=3.9)).status_code == 409
    client.ok("POST", path, at(1, ssvi_ml_g=95, mlss_g_l=3.9), on_conflict="replace")
    assert values(client, plant, "mlss_g_l") == [3.4, 3.9]


def test_a_velocity_with_an_mlss_is_a_batch_test_that_follows_both(client, plant):
    def tests(**options):
        found = listed(client, plant, "batch-tests", **options)
        return [(each["concentration_g_l"], each["zone_velocity_m_h"]) for each in found]

    body = [at(0, mlss_g_l=3, zone_velocity_m_h=2), at(1, zone_velocity_m_h=1)]
    assert "no MLSS" in post(client, plant, body)["warnings"][0]
    assert tests() == [(3, 2)]
    post(client, plant, at(1, mlss_g_l=4))
    post(client, plant, at(0, mlss_g_l=3.5), on_conflict="replace")
    assert (tests(), tests(retired=True)) == ([(3.5, 2), (4, 1)], [(3, 2)])

    client.ok("DELETE", f"{plant}/batch-tests/{listed(client, plant, 'batch-tests')[1]['id']}")
    assert values(client, plant, "zone_velocity_m_h") == [2]
    client.ok("DELETE", f"{plant}/measurements", quantity="mlss_g_l", **ALL_TIME)
    assert tests() == []
