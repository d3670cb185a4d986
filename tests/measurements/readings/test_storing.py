import csv
import random

import pytest

from kynch.measurements.readings.tables import reading_peaks

READING = {"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": 95, "mlss_g_l": 3.4}


def post(client, plant, body, **options):
    return client.post(f"{plant}/ssvi-readings", json=body, params=options)


def counts(reply):
    assert reply.status_code == 200, reply.text
    return reply.json()["inserted"], reply.json()["duplicates"]


def stored(client, plant, **options):
    return client.ok("GET", f"{plant}/ssvi-readings", **options)["items"]


def hourly(count):
    return [{"measured_at": 1772438400 + 3600 * n, "ssvi_ml_g": 80 + n} for n in range(count)]


def test_sending_the_same_again_is_a_duplicate(client, plant):
    assert counts(post(client, plant, READING)) == (1, 0)
    assert counts(post(client, plant, [READING, READING])) == (0, 2)
    assert counts(post(client, plant, [READING | {"source": "lab"}] * 2)) == (1, 1)
    assert len(stored(client, plant)) == 2


@pytest.mark.parametrize(
    "spelling",
    ["2026-03-02T09:00:00+01:00", "2026-03-02 09:00", 1772438400, 1772438400000, "1772438400"],
)
def test_every_spelling_of_an_instant_is_the_same_reading(client, plant, spelling):
    client.ok("PUT", plant, {"timezone": "Europe/Brussels"})
    assert counts(post(client, plant, READING | {"measured_at": spelling})) == (1, 0)
    assert stored(client, plant)[0]["measured_at"] == "2026-03-02T08:00:00Z"


def test_a_different_value_is_a_conflict_and_nothing_is_stored(client, plant):
    post(client, plant, READING)
    reply = post(client, plant, [hourly(2)[1], READING | {"ssvi_ml_g": 96}])
    assert reply.status_code == 409
    assert reply.json()["errors"][0]["pointer"] == "/1"
    assert "on_conflict=replace" in reply.json()["detail"]
    assert [each["ssvi_ml_g"] for each in stored(client, plant)] == [95]


def test_a_request_that_contradicts_itself_is_a_conflict_even_when_replacing(client, plant):
    body = [READING, READING | {"ssvi_ml_g": 96}]
    assert post(client, plant, body, on_conflict="replace").status_code == 409
    assert stored(client, plant) == []


def test_a_correction_keeps_the_old_row_as_history(client, plant):
    post(client, plant, READING)
    post(client, plant, READING | {"ssvi_ml_g": 96}, on_conflict="replace")
    assert [each["ssvi_ml_g"] for each in stored(client, plant)] == [96]
    [old] = stored(client, plant, retired=True)
    assert (old["ssvi_ml_g"], old["retired_as"]) == (95, "corrected")


def test_a_retry_does_not_undo_a_withdrawal(client, plant):
    post(client, plant, READING)
    client.ok("DELETE", f"{plant}/ssvi-readings/{stored(client, plant)[0]['id']}")
    assert client.get(f"{plant}/ssvi-readings/latest").status_code == 404

    retry = post(client, plant, READING)
    assert counts(retry) == (0, 1)
    assert "withdrawn" in retry.json()["warnings"][0]
    assert stored(client, plant) == []
    assert counts(post(client, plant, READING, on_conflict="replace")) == (1, 0)


def test_a_reading_is_withdrawn_only_through_its_own_plant(client, plant):
    post(client, plant, READING)
    client.ok("PUT", f"{plant}-other", {})
    reading_id = stored(client, plant)[0]["id"]
    for path in (f"{plant}-other/ssvi-readings/{reading_id}", f"{plant}/ssvi-readings/{'9' * 30}"):
        assert client.delete(path).status_code == 404
    assert len(stored(client, plant)) == 1


def test_the_latest_reading_is_the_newest_good_one(client, plant):
    bad = {"measured_at": "2026-04-01T00:00:00Z", "ssvi_ml_g": 0, "quality": "bad"}
    post(client, plant, [bad, *reversed(hourly(3))])
    assert client.ok("GET", f"{plant}/ssvi-readings/latest")["ssvi_ml_g"] == 82


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("ssvi_ml_g", 9.9, "10 to 1,000 mL/g"),
        ("ssvi_ml_g", 1000.1, "10 to 1,000 mL/g"),
        ("ssvi_ml_g", True, "number"),
        ("mlss_g_l", 3500, "is it mg/L?"),
        ("measured_at", "soon", "not a time"),
        ("measured_at", 46094.3, "epoch"),
        ("measured_at", "2999-01-01T00:00:00Z", "future"),
        ("measured_at", "2026-03-29T02:30:00", "does not exist"),
        ("source", "a\0b", "control characters"),
        ("colour", "brown", "Unknown field"),
    ],
)
def test_a_bad_reading_is_named_and_spoils_its_whole_request(client, plant, field, value, cause):
    client.ok("PUT", plant, {"timezone": "Europe/Brussels"})
    reply = post(client, plant, [hourly(2)[1], READING | {field: value}])
    assert reply.status_code == 422
    [error] = reply.json()["errors"]
    assert error["pointer"] == f"/1/{field}"
    assert cause in error["detail"]
    assert stored(client, plant) == []


def test_a_lone_reading_in_the_repeated_hour_needs_its_offset(client, plant):
    client.ok("PUT", plant, {"timezone": "Europe/Brussels"})
    reply = post(client, plant, READING | {"measured_at": "2025-10-26T02:30:00"})
    assert reply.status_code == 422
    assert "offset" in reply.json()["detail"]


def test_posting_to_an_unknown_plant_is_not_found(client):
    assert post(client, "/v1/plants/nowhere", READING).status_code == 404


@pytest.mark.parametrize("order", ["oldest", "newest"])
def test_pages_hold_every_reading_once_even_when_times_tie(client, plant, order):
    post(client, plant, [each | {"source": source} for each in hourly(5) for source in "abc"])
    seen, cursor = [], {}
    for _ in range(4):
        page = client.ok("GET", f"{plant}/ssvi-readings", limit=4, order=order, **cursor)
        seen += page["items"]
        cursor = {"cursor": page["next_cursor"]}
    assert page["next_cursor"] is None
    assert len({each["id"] for each in seen}) == 15
    times = [each["measured_at"] for each in seen]
    assert times == sorted(times, reverse=order == "newest")


def test_a_span_without_offsets_is_in_the_plants_time_zone(client, plant):
    client.ok("PUT", plant, {"timezone": "Europe/Brussels"})
    post(client, plant, hourly(5))
    span = {"from": "2026-03-02T10:00:00", "to": "2026-03-02T12:00:00"}
    assert [each["ssvi_ml_g"] for each in stored(client, plant, **span)] == [81, 82, 83]


@pytest.mark.parametrize("query", ["cursor=xyz", "cursor=WzEsICJhIl0", "limit=10001", "form=1"])
def test_a_bad_list_option_is_refused(client, plant, query):
    assert client.get(f"{plant}/ssvi-readings?{query}").status_code == 422


def test_a_reading_alone_fares_as_it_does_in_an_array(service, client, plant):
    """One alone may take a shortcut, which must change nothing."""
    twin, chance = f"{plant}-twin", random.Random(1)
    client.ok("PUT", twin, {})
    for _ in range(80):
        reading = {
            "measured_at": 1772438400 + 3600 * chance.randrange(25),
            "ssvi_ml_g": chance.choice([80, 95.5, 120, 5]),
            **chance.choice([{}, {}, {"mlss_g_l": 3.4}, {"source": "lab"}, {"quality": "bad"}]),
        }
        options = chance.choice([{}, {}, {"on_conflict": "replace"}, {"source": "scada"}])
        alone, listed = (
            post(client, path, body, **options)
            for path, body in ((plant, reading), (twin, [reading]))
        )
        assert alone.status_code == listed.status_code
        assert alone.is_error or alone.json() == listed.json()
        if chance.random() < 0.15:
            for path in (plant, twin):
                for first in stored(client, path, limit=1):
                    client.ok("DELETE", f"{path}/ssvi-readings/{first['id']}")

    def history(path):
        rows = stored(client, path) + stored(client, path, retired=True)
        unlike = dict.fromkeys(["id", "recorded_at", "retired_at"])
        return [row | unlike for row in rows]

    def peaks(path):
        query = reading_peaks.select().filter_by(plant_id=path.rpartition("/")[2])
        with service.site.database() as connection:
            return {row[1:] for row in connection.execute(query)}

    assert len(history(plant)) > 25
    assert history(plant) == history(twin)
    assert peaks(plant) == peaks(twin)


def test_a_date_as_the_end_of_a_span_includes_the_plants_whole_day(client, plant):
    client.ok("PUT", plant, {"timezone": "Europe/Brussels"})
    post(client, plant, hourly(30))
    day = stored(client, plant, **{"from": "2026-03-02", "to": "2026-03-02"})
    assert [day[0]["measured_at"], day[-1]["measured_at"]] == [
        "2026-03-02T08:00:00Z",
        "2026-03-02T22:00:00Z",
    ]


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("ssvi-readings", READING),
        ("batch-tests", {"tested_at": 1772438400, "concentration_g_l": 3, "zone_velocity_m_h": 1}),
    ],
)
def test_an_export_of_retired_rows_says_that_they_are(client, plant, route, body):
    client.ok("POST", f"{plant}/{route}", body)
    [item] = client.ok("GET", f"{plant}/{route}")["items"]
    client.ok("DELETE", f"{plant}/{route}/{item['id']}")
    export = client.get(f"{plant}/{route}?retired=true&format=csv").content.decode("utf-8-sig")
    [row] = csv.DictReader(export.splitlines())
    assert row["retired_as"] == "withdrawn"
