"""The pages that look back: a plant's history, and its models."""

import csv
import math
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.long


def test_the_days_at_risk_lead_to_their_what_if(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(clarifier={"area_m2": 1000, "underflow_m3_h": 500}), dashboard.page
    usual = {"ssvi_ml_g": 100, "mlss_g_l": 3.5, "inflow_m3_h": 300}
    records = [usual | {"measured_at": f"2025-07-{day:02}T08:00:00Z"} for day in range(1, 11)]
    records.append({"measured_at": "2025-07-04T03:00:00Z", "inflow_m3_h": 3000})
    sqlite_client.ok("POST", f"{plant}/measurements", records)
    dashboard.open(f"{plant}/history")
    assert (dashboard.number("Safe"), dashboard.number("Overloaded")) == (9, 1)
    marked = [row for row in dashboard.rows("Capacity against") if row["Series"] == "Overloaded"]
    assert [(row["Day"], row["Flow (m³/h)"]) for row in marked] == [("2025-07-04", "3000")]
    dashboard.follow("2025-07-04")
    expect(page.get_by_label("Inflow (m³/h)")).to_have_value("3000")
    expect(dashboard.status).to_contain_text("Overloaded")


def test_a_long_series_keeps_its_peak_and_downloads_whole(dashboard, sqlite_client, new_plant):
    plant, start = new_plant(), datetime(2025, 7, 1, tzinfo=UTC)
    readings = [
        {"measured_at": (start + timedelta(hours=hour)).isoformat(), "ssvi_ml_g": 90 + hour % 7}
        for hour in range(3000)
    ]
    readings[240]["ssvi_ml_g"] = 400
    sqlite_client.ok("POST", f"{plant}/ssvi-readings", readings)
    dashboard.open(f"{plant}/history?days=all")
    page, plot = dashboard.page, dashboard.plot("SSVI over time")
    expect(plot).to_contain_text("thinned")
    peak = max(dashboard.rows("SSVI over time"), key=lambda row: float(row["SSVI (mL/g)"]))
    assert (peak["Time (UTC)"], peak["SSVI (mL/g)"]) == ("2025-07-11T00:00:00Z", "400")
    drawn = plot.locator(".js-plotly-plot").evaluate("({data: [{x, y}]}) => x[y.indexOf(400)]")
    assert drawn == "2025-07-11 02:00:00"
    whole = dashboard.saved_by(dashboard.button("Download every value")).decode("utf-8-sig")
    values = [float(row["value"]) for row in csv.DictReader(whole.splitlines())]
    assert values == [reading["ssvi_ml_g"] for reading in readings]

    area = plot.locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 40, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(plot).not_to_contain_text("thinned")
    dashboard.button("Reset zoom").click()
    expect(plot).to_contain_text("thinned")


def test_the_models_curves_follow_the_slider(dashboard, sqlite_client, fitted_plant):
    page = dashboard.page
    dashboard.open(f"{fitted_plant}/models?ssvi=148")
    expect(page.get_by_text("every day at 04:00")).to_be_visible()
    assert "–" not in page.locator(".columns").inner_text()
    page.get_by_role("slider").press("ArrowRight")
    page.wait_for_url("**ssvi=150")
    page.reload()
    expect(dashboard.plot("Settling velocity")).to_contain_text("SSVI 150 mL/g")
    fit = sqlite_client.ok("GET", f"{fitted_plant}/fits/current")
    nu, n = fit["models"]["modified_vesilind"]["parameters"].values()
    row = dashboard.rows("Settling velocity")[-1]
    concentration, velocity, lower, upper = map(float, list(row.values())[1:5])
    assert velocity == pytest.approx(1000 * nu / 150 * math.exp(-n * concentration))
    assert lower < velocity < upper
