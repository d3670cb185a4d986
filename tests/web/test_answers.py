"""Now, What if, the report and the list of plants, each against what the API says."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.web.browser import to_three_digits

M3_H_PER_MGD = 157.7255
PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"


def test_now_answers_at_a_glance_and_keeps_up(dashboard, sqlite_client, running_plant):
    page = dashboard.page
    page.clock.install()
    dashboard.open(running_plant)
    assessment = sqlite_client.ok("GET", f"{running_plant}/assessment")
    expect(dashboard.status).to_have_text("Safe")
    for label, name in (("Safe inflow", "safe_inflow_m3_h"), ("Capacity", "capacity_m3_h")):
        assert dashboard.number(label) == to_three_digits(assessment[name])
    expect(dashboard.tile("DSVI")).to_contain_text("140 mL/g")
    expect(dashboard.tile("DSVI")).to_contain_text("30 minutes ago")
    expect(page.locator(".tank").first).to_contain_text("0.80 m")

    def later(record):
        record |= {"measured_at": datetime.now(UTC).isoformat()}
        sqlite_client.ok("POST", f"{running_plant}/measurements", record)
        page.clock.fast_forward(61_000)

    later({"tank": "2", "blanket_height_m": 2.6})
    expect(dashboard.status).to_have_text("Watch the blanket")
    later({"inflow_m3_h": 1.1 * assessment["capacity_m3_h"]})
    expect(dashboard.status).to_contain_text("Overloaded")

    page.route("**/summary", lambda route: route.fulfill(status=502))
    page.clock.fast_forward(61_000)
    expect(page.get_by_role("alert")).to_contain_text("may be out of date")
    assert dashboard.take_refusals() == [502]


@pytest.mark.long
def test_old_data_is_said_once_and_what_is_lacking_is_linked(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(tanks=[{"id": "1", "area_m2": 1000}]), dashboard.page
    records = [
        {"measured_at": f"2019-11-{day:02}T08:00:00Z", "mlss_g_l": 3.5, "inflow_m3_h": 300 + day}
        for day in range(1, 10)
    ]
    records[0]["dsvi_ml_g"] = 140
    sqlite_client.ok("POST", f"{plant}/measurements", records)
    dashboard.open(plant)
    expect(page.locator(".steps h3")).to_have_text(["Give the return flow"])
    dashboard.follow("Open settings")
    dashboard.enter({"Usual return flow (m³/h)": 500})
    dashboard.button("Save settings").click()

    expect(dashboard.status).to_have_text("Not known")
    assert dashboard.number("Capacity") > dashboard.number("Safe inflow") > 0
    assert len(re.findall("stale|too old", page.locator("main").inner_text(), re.IGNORECASE)) == 1
    # The index is eight days older than the rest, so the last day that can be judged is earlier.
    dashboard.follow("See it as of the newest data")
    expect(dashboard.status).to_have_text("Safe")
    expect(page.get_by_text("As of 2019-11-0")).to_be_visible()


def test_a_what_if_follows_the_keyboard_in_us_units(dashboard, sqlite_client, running_plant):
    page = dashboard.page
    sqlite_client.ok("PATCH", running_plant, {"units": "us", "inflow_share": 0.5})
    dashboard.open(f"{running_plant}/what-if")
    expect(page.get_by_label("Inflow (MGD)")).to_have_value(f"{250 / M3_H_PER_MGD:.2f}")
    dashboard.enter({"Inflow (MGD)": 9, "MLSS (mg/L)": "3,000"})
    page.get_by_label("Slider for DSVI").press("ArrowRight")
    page.get_by_label("Tank 2").press("Space")
    page.wait_for_url(re.compile("(?=.*out_of_service=2)(?=.*dsvi_ml_g=142)(?=.*mlss_g_l=3)"))
    expect(dashboard.status).to_contain_text("Overloaded")

    asked = {"inflow_m3_h": 2 * 9 * M3_H_PER_MGD, "mlss_g_l": 3, "dsvi_ml_g": 142, "units": "us"}
    tried = sqlite_client.ok("GET", f"{running_plant}/assessment", **asked, out_of_service="2")
    assert dashboard.number("Inflow") == 9
    assert dashboard.number("Capacity") == to_three_digits(tried["capacity_mgd"])
    state = dashboard.rows("State-point diagram")[-1]
    # 9 MGD of 3,000 mg/L at 8.345 lb a gallon, over one tank of 5,382 ft².
    assert float(state["Solids flux (lb/d/ft²)"]) == pytest.approx(9 * 3000 * 8.345 / 5382, 1e-3)
    assert not re.search(r"m³|\bg/L", page.locator("main").inner_text())

    dashboard.enter({"MLSS (mg/L)": 900_000})
    page.keyboard.press("Enter")
    expect(page.get_by_label("MLSS (mg/L)")).to_have_attribute("aria-invalid", "true")
    assert set(dashboard.take_refusals()) == {422}
    dashboard.follow("Report this case")
    expect(page.locator(".paper")).to_contain_text("Tank 2, out of service")
    assert dashboard.number("Capacity") == to_three_digits(tried["capacity_mgd"])
    assert not re.search(r"m³|m/h", page.locator(".paper").inner_text())


@pytest.mark.long
def test_the_report_prints_on_two_pages_and_downloads_whole(
    dashboard, sqlite_client, fitted_plant, tmp_path
):
    name, page = "</title><script>alert(1)</script><img src=x>", dashboard.page
    tanks = [
        {"id": f"<b>The round tank by gate {n}", "area_m2": 40 + n, "blanket_limit_m": 1}
        for n in range(30)
    ]
    settings = {"name": name, "tanks": tanks, "clarifier": None, "underflow_m3_h": 500}
    sqlite_client.ok("PATCH", fitted_plant, settings)
    high = {"measured_at": datetime.now(UTC).isoformat(), "blanket_height_m": 2}
    blankets = [high | {"tank": tank["id"]} for tank in tanks]
    sqlite_client.ok("POST", f"{fitted_plant}/measurements", blankets)
    dashboard.open(f"{fitted_plant}/report?inflow_m3_h=9000")

    def printed_pages(paper):
        return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))

    assert {printed_pages("A4"), printed_pages("Letter")} <= {1, 2}
    saved = tmp_path / "report.html"
    saved.write_bytes(dashboard.saved_by(dashboard.button("Download as HTML")))
    page.goto(saved.as_uri())
    assert dashboard.faults.pop() == f"A request to {saved.as_uri()}"
    expect(page.locator("header h2")).to_have_text(name)
    expect(page.locator("script, link, b")).to_have_count(0)
    assert page.get_by_role("img", name="State-point").evaluate("image => image.naturalWidth") > 0
    parts = ["Inputs", "Tanks", "State-point diagram", "Other methods", "Method", "Limits"]
    expect(page.locator("h3")).to_have_text([*parts, "Sources"])
    assert printed_pages("Letter") <= 2
    assert dashboard.serious_findings() == []


@pytest.mark.long
def test_a_storm_is_tried_and_its_advice_drawn(dashboard, sqlite_client, running_plant):
    page = dashboard.page
    dashboard.open(f"{running_plant}/coming")
    rows = dashboard.rows("Blanket of tank 1")
    assert {row["Series"] for row in rows} == {"Measured", "Forecast", "Limit"}
    assert dashboard.download("Blanket of tank 1", "PNG").startswith(PNG_SIGNATURE)
    dashboard.enter({"Inflow (m³/h)": 2500, "Lasts (h)": 8})
    dashboard.run("Try the storm")
    expect(dashboard.status).to_contain_text("Limit in")

    storm = {"inflow_m3_h": 2500, "duration_h": 8}
    forecast = sqlite_client.result(f"{running_plant}/forecasts", {"tank": "1", "storm": storm})
    assert dashboard.number("Highest blanket") == pytest.approx(
        forecast["peak_blanket_m"], abs=0.05
    )
    advised = re.search(r"hold the inflow to ([\d\u202f]+)", page.locator(".advice").inner_text())
    safe = forecast["advice"]["safe_inflow_m3_h"]
    assert float(advised[1].replace("\u202f", "")) == pytest.approx(safe, rel=0.05)
    assert "With the best return flow" in {row["Series"] for row in dashboard.rows("Blanket of")}
    assert "inflow_m3_h=2500" in page.url
    assert not re.search("_m3|_g_l|POST", page.locator("main").inner_text())
    assert dashboard.serious_findings() == []


@pytest.mark.long
def test_the_list_takes_a_page_at_a_time_and_finds_any_plant(sqlite_site, visit):
    server = sqlite_site.serve(workers=0)
    settings = {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}}
    for number in range(105):
        server.client.ok("PUT", f"/v1/plants/works-{number}", settings)
    measured_at = (datetime.now(UTC) - timedelta(minutes=5)).isoformat()
    record = {"measured_at": measured_at, "ssvi_ml_g": 100, "mlss_g_l": 3.5, "inflow_m3_h": 4000}
    server.client.ok("POST", "/v1/plants/works-77/measurements", record)
    dashboard, calls = visit(server.url, width=390), []
    page = dashboard.page
    page.on("request", lambda request: "/v1/" in request.url and calls.append(request.url))
    dashboard.open()
    assert len(calls) == 2
    first = page.locator("tbody tr:visible").first
    expect(first).to_contain_text("works-77Overloaded")
    expect(first.locator("td").last).to_be_in_viewport(ratio=1)
    dashboard.follow("Next page")
    expect(page.locator("tbody tr")).to_have_count(5)
    dashboard.enter({"Find a plant": "WORKS-77"})
    expect(page.locator("tbody tr:visible")).to_have_text([re.compile("works-77Overloaded")])
