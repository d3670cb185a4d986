"""What a new user does, from an empty service on."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

LAB_SHEET = Path(__file__).parents[1] / "data" / "samples" / "tests-lab-sheet.csv"


def test_from_an_empty_service_to_a_simulation(sqlite_site, visit):
    dashboard = visit(sqlite_site.serve(workers=1).url)
    page = dashboard.page
    dashboard.open()
    dashboard.follow("Create a plant")
    dashboard.enter({"Id": "north", "Name": "North works", "Time zone": "Europe/Brussels"})
    dashboard.enter({"Surface area (m²)": 1000, "Underflow (m³/h)": 500})
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="What to do first")).to_be_visible()

    dashboard.follow("Upload a file")
    dashboard.enter({"Column height (m)": "0,36", "Column volume (mL)": 1000})
    page.get_by_label("Drop a file of tests").set_input_files(LAB_SHEET)
    dashboard.button("Store 3 tests").click()
    expect(page.get_by_text("Not yet fitted")).to_have_count(3)
    dashboard.button("Refit now").click()
    expect(page.get_by_text("Used", exact=True)).to_have_count(3)

    dashboard.follow("Readings")
    dashboard.enter({"SSVI (mL/g)": 95, "MLSS (g/L)": 3.6})
    dashboard.button("Add reading").click()
    expect(page.get_by_role("cell", name="95.0")).to_be_visible()
    dashboard.follow("Overview")
    expect(dashboard.tile("Latest SSVI")).to_contain_text("95 mL/g")

    # The sheet was drawn up from velocities of 2.0, 1.2 and 0.6 m/h.
    rows = dashboard.rows("Settling velocity")
    for series in ("Tests, SSVI ±10 %", "Modified Vesilind"):
        points = [list(row.values())[1:3] for row in rows if row["Series"] == series]
        _, velocity = min(points, key=lambda point: abs(float(point[0]) - 3.6))
        assert float(velocity) == pytest.approx(1.2, rel=0.08)

    dashboard.follow("Simulate this sludge")
    dashboard.enter({"Duration (min)": 10})
    page.get_by_label("SSVI model").select_option("modified_vesilind")
    dashboard.run()
    assert dashboard.number("Blanket height") == pytest.approx(1.0 - 1.2 * 10 / 60, abs=0.02)
