import math
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def test_the_page_answers_at_a_glance_and_keeps_up(dashboard, sqlite_client, fitted_plant):
    page = dashboard.page
    page.clock.install()
    dashboard.open(fitted_plant)
    capacity = sqlite_client.ok("GET", f"{fitted_plant}/capacity")
    expect(dashboard.tile("Latest SSVI")).to_contain_text("3 hours ago")
    expect(dashboard.tile("Last refit")).to_contain_text("04:00")
    for name, field in (("Renko", "renko"), ("Modified Vesilind", "modified_vesilind")):
        assert dashboard.number(f"Capacity, {name}") == round(capacity[f"max_inflow_{field}_m3_h"])

    assert page.locator("figure").count() == 9
    for axis in ("x", "y"):
        titles = page.locator(f".{axis}title").all_text_contents()
        assert [title.endswith(")") for title in titles] == [True] * 9
    assert dashboard.download("State point diagram", "PNG").startswith(PNG_SIGNATURE)

    reading = {"measured_at": datetime.now(UTC).isoformat(), "ssvi_ml_g": 180}
    sqlite_client.ok("POST", f"{fitted_plant}/ssvi-readings", reading)
    page.clock.fast_forward(61_000)
    expect(dashboard.tile("Latest SSVI")).to_contain_text("180 mL/g")


@pytest.mark.long
def test_the_slider_and_the_inflow_are_kept_in_the_url(dashboard, sqlite_client, fitted_plant):
    page = dashboard.page
    dashboard.open(f"{fitted_plant}?ssvi=149")
    expect(page.get_by_text("Within capacity")).to_have_count(0)
    page.get_by_role("slider").press("ArrowRight")
    expect(dashboard.plot("Settling velocity")).to_contain_text("SSVI 150 mL/g")
    dashboard.enter({"Inflow (m³/h)": 5000})
    dashboard.run("Check")

    page.reload()
    expect(page.get_by_text("Overloaded")).to_have_count(2)
    fit = sqlite_client.ok("GET", f"{fitted_plant}/fits/current")
    nu, n = fit["models"]["modified_vesilind"]["parameters"].values()
    row = dashboard.rows("Settling velocity")[-1]
    concentration, velocity, lower, upper = map(float, list(row.values())[1:5])
    assert velocity == pytest.approx(1000 * nu / 150 * math.exp(-n * concentration))
    assert lower < velocity < upper


@pytest.mark.long
def test_a_long_series_keeps_its_peak_and_a_zoom_brings_detail(dashboard, sqlite_client, new_plant):
    plant, start = new_plant(), datetime(2025, 7, 1, tzinfo=UTC)
    readings = [
        {"measured_at": (start + timedelta(hours=hour)).isoformat(), "ssvi_ml_g": 90 + hour % 7}
        for hour in range(3000)
    ]
    readings[240]["ssvi_ml_g"] = 400
    sqlite_client.ok("POST", f"{plant}/ssvi-readings", readings)
    dashboard.open(plant)
    page, plot = dashboard.page, dashboard.plot("SSVI over time")
    expect(dashboard.tile("Latest SSVI")).to_contain_text("Stale")
    expect(page.get_by_role("listitem").filter(has_text="its MLSS")).not_to_contain_text("Done")
    expect(plot).to_contain_text("thinned")
    peak = max(dashboard.rows("SSVI over time"), key=lambda row: float(row["SSVI (mL/g)"]))
    assert (peak["Time (UTC)"], peak["SSVI (mL/g)"]) == ("2025-07-11T00:00:00Z", "400")
    drawn = plot.locator(".js-plotly-plot").evaluate("({data: [{x, y}]}) => x[y.indexOf(400)]")
    assert drawn == "2025-07-11 02:00:00"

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


def test_every_view_has_a_url_and_fits_a_tablet(visit, sqlite_service, fitted_plant, new_plant):
    dashboard = visit(sqlite_service.url, width=768)
    tabs = {"readings": "Readings", "tests": "Batch tests", "new-test": "Batch tests"}
    tabs |= {"upload": "Upload", "calibrate": "Calibrate", "settings": "Settings", "": "Overview"}
    views = [("new-plant", "New plant"), ("jobs", "Jobs"), ("simulate/clarifier", "Clarifier")]
    for plant in (new_plant(), fitted_plant):
        path = plant.removeprefix("/v1/")
        views += [
            (f"{path}/{tab}", f"{title} · {plant.split('/')[-1]}") for tab, title in tabs.items()
        ]
    for path, title in views:
        dashboard.page.goto(f"{dashboard.url}#/{path}")
        dashboard.page.wait_for_function("title => document.title.startsWith(title)", arg=title)
        dashboard.settle()
        assert dashboard.page.evaluate("document.documentElement.scrollWidth") <= 768, path
        assert dashboard.page.locator("input, select").evaluate_all(
            "fields => fields.every(field => field.labels.length || field.ariaLabel)"
        )
