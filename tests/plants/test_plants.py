from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from kynch.plants.schedule import next_due

BRUSSELS = ZoneInfo("Europe/Brussels")


def test_a_new_plant_has_the_documented_defaults(client, plant):
    settings = client.ok("GET", plant)
    assert settings["refit"] == {"cron": "0 4 * * *", "window_days": 90, "pairing_hours": 24}
    assert (settings["timezone"], settings["dsvi_factor"]) == ("UTC", 0.67)
    assert settings in client.ok("GET", "/v1/plants", limit=10_000)["items"]


def test_putting_again_replaces_the_settings_and_the_schedule(client, plant):
    client.ok("PUT", plant, {"name": "North", "svi_factor": 0.7})
    changed = client.ok("PUT", plant, {"timezone": "Asia/Kolkata", "refit": {"cron": "0 6 * * *"}})
    assert (changed["name"], changed["svi_factor"]) == (None, None)
    assert changed["next_refit_at"].endswith("T00:30:00Z")


def test_a_name_stays_text_in_json_and_csv(client, plant):
    name = "=1+1'; DROP TABLE plants; <b>Süd"
    assert client.ok("PUT", plant, {"name": name})["name"] == name
    assert f',"\'{name}",' in client.get("/v1/plants?format=csv&limit=10000").text


@pytest.mark.parametrize(
    ("settings", "pointer", "cause"),
    [
        ({"timezone": "Mars/Olympus"}, "/timezone", "IANA"),
        ({"timezone": "../../etc/passwd"}, "/timezone", "IANA"),
        ({"refit": {"cron": "daily"}}, "/refit/cron", "five fields"),
        ({"refit": {"cron": "61 4 * * *"}}, "/refit/cron", "minute"),
        ({"refit": {"cron": "0 4 30 2 *"}}, "/refit/cron", "day-of-month"),
        ({"refit": {"window_days": 0}}, "/refit/window_days", "greater than 0"),
        ({"clarifier": {"area_m2": 100}}, "/clarifier/underflow_m3_h", "required"),
    ],
)
def test_bad_settings_are_refused_with_their_place(sqlite_client, settings, pointer, cause):
    reply = sqlite_client.put("/v1/plants/refused", json=settings)
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"] == pointer
    assert cause in reply.json()["errors"][0]["detail"]
    assert sqlite_client.get("/v1/plants/refused").status_code == 404


def test_a_refit_in_the_repeated_autumn_hour_comes_due_once():
    first = next_due("30 2 * * *", BRUSSELS, datetime(2025, 10, 25, 12, tzinfo=UTC))
    assert first == datetime(2025, 10, 26, 0, 30, tzinfo=UTC)
    for asked in (first, datetime(2025, 10, 26, 1, 10, tzinfo=UTC)):
        assert next_due("30 2 * * *", BRUSSELS, asked) == datetime(2025, 10, 27, 1, 30, tzinfo=UTC)


def test_a_refit_in_the_skipped_spring_hour_still_comes_due():
    due = next_due("30 2 * * *", BRUSSELS, datetime(2026, 3, 28, 12, tzinfo=UTC))
    assert due == datetime(2026, 3, 29, 1, 0, tzinfo=UTC)
