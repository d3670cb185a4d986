import secrets
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from kynch.times import now
from tests.assessment.verdict.works import CLARIFIER, USUAL, assess, codes, measure


def history(client, plant, **options):
    return client.ok("GET", f"{plant}/assessment/history", **options)


def test_each_day_is_judged_by_its_own_inputs(client, plant):
    assert history(client, plant)["items"] == []
    client.ok("PUT", plant, CLARIFIER)
    rows = {"01": USUAL, "02": {"ssvi_ml_g": 140, "inflow_m3_h": 900}, "04": {"mlss_g_l": 3}}
    body = [{"measured_at": f"2026-03-{day}T08:00:00Z", **row} for day, row in rows.items()]
    client.ok("POST", f"{plant}/measurements", body)

    days = history(client, plant)["items"]
    assert [day["status"] for day in days] == ["ok", "overloaded", "unknown", "unknown"]
    assert "stale_inflow" in days[2]["notice_codes"]
    for day in days:
        assert day["capacity_m3_h"] == assess(client, plant, at=day["at"])["capacity_m3_h"]
    page = history(client, plant, limit=3, order="newest")
    rest = history(client, plant, order="newest", cursor=page["next_cursor"])
    assert (page["items"] + rest["items"], rest["next_cursor"]) == (days[::-1], None)
    assert (
        history(client, plant, **{"from": "2026-03-02", "to": "2026-03-02"})["items"] == days[1:2]
    )
    assert history(client, plant, inflow_m3_h=100)["items"][1]["status"] == "ok"
    header, first, *_ = client.get(f"{plant}/assessment/history?format=csv&units=us").text.split()
    cells = dict(zip(header.split(","), first.split(","), strict=True))
    assert float(cells["inflow_mgd"]) == pytest.approx(500 / 157.725, rel=1e-5)
    for option in ("cursor=yesterday", "limit=1001"):
        assert client.get(f"{plant}/assessment/history?{option}").status_code == 422


def test_a_day_is_judged_at_its_highest_inflow_on_the_plants_own_clock(client, plant):
    zone = ZoneInfo("Europe/Brussels")
    client.ok("PUT", plant, CLARIFIER | {"timezone": zone.key})
    start, highest = datetime(2026, 3, 24, tzinfo=UTC), {}
    flows = np.random.default_rng(1).uniform(100, 1000, 48 * 12).round(2).tolist()
    body = []
    for step, flow in enumerate(flows):
        time = start + timedelta(minutes=30 * step)
        body.append(
            {"measured_at": time.isoformat(), "inflow_m3_h": flow, "underflow_m3_h": flow / 2}
        )
        date = time.astimezone(zone).date().isoformat()
        highest[date] = max(flow, highest.get(date, 0))
    client.ok("POST", f"{plant}/measurements", body)
    days = history(client, plant)["items"]
    assert {day["date"]: day["inflow_m3_h"] for day in days} == highest
    assert [2 * day["underflow_m3_h"] for day in days] == list(highest.values())


def test_many_plants_are_assessed_a_page_at_a_time(client):
    since, inflows = now().isoformat(), (100, 800, 3000)
    paths = [f"/v1/plants/listed-{secrets.token_hex(6)}" for _ in inflows]
    for path, inflow in zip(paths, inflows, strict=True):
        client.ok("PUT", path, CLARIFIER)
        measure(client, path, **USUAL | {"inflow_m3_h": inflow})
    page = client.ok("GET", "/v1/assessments", limit=2, **{"from": since})
    items = page["items"] + client.ok("GET", "/v1/assessments", cursor=page["next_cursor"])["items"]
    assert [item["status"] for item in items] == ["ok", "watch", "overloaded"]
    for path, item in zip(paths, items, strict=True):
        own = assess(client, path)
        assert (item["capacity_m3_h"], item["advice"]) == (own["capacity_m3_h"], own["advice"])
        assert set(item["notice_codes"]) == codes(own)
