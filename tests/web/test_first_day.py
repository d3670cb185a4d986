"""What a new user does, from an empty service on."""

import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.web.browser import to_three_digits

LAB_SHEET = Path(__file__).parents[1] / "data" / "samples" / "tests-lab-sheet.csv"


def operating_sheet():
    """Three made-up weeks of two lines, which end now. The lab works every third day."""
    rows = [
        "Weekly figures;;;;;;",
        "Time;Flow_influent_[m3/d];SS_influent_[mg/l];SS_tank_Line_A_[g/l];SS_tank_Line_B_[g/l];"
        "DSVI_Line_A_[ml/g];DSVI_Line_B_[ml/g]",
    ]
    for age in range(20, -1, -1):
        time = (datetime.now(UTC) - timedelta(days=age, minutes=5)).strftime("%Y-%m-%dT%H:%MZ")
        indices = (140, 95) if age % 3 == 0 else ("", "")
        cells = (time, round(14_400 + 900 * math.sin(age)), 310, "3,6", "2,9", *indices)
        rows.append(";".join(map(str, cells)))
    return {"name": "works.csv", "mimeType": "text/csv", "buffer": "\r\n".join(rows).encode()}


def test_from_an_empty_service_to_an_assessment_and_a_simulation(sqlite_site, visit):
    server = sqlite_site.serve(workers=1)
    dashboard = visit(server.url)
    page = dashboard.page
    dashboard.open()
    dashboard.follow("Create a plant")
    dashboard.enter({"Id": "north", "Name": "North works", "Time zone": "Europe/Brussels"})
    dashboard.enter({"Surface area (m²)": 1000, "Usual return flow (m³/h)": 500})
    page.keyboard.press("Enter")

    page.get_by_label("Drop a file here").set_input_files(operating_sheet())
    page.get_by_label("Line").select_option("A")
    dashboard.button("Continue").click()
    expect(page.get_by_label("Meaning of SS_tank_Line_A")).to_have_value("mlss_g_l")
    expect(page.get_by_text("0.5 if they share it evenly")).to_be_visible()
    dashboard.run("Store 49 values")
    assessment = server.client.ok("GET", "/v1/plants/north/assessment")
    inputs = {name: each["value"] for name, each in assessment["inputs"].items()}
    assert (inputs["dsvi_ml_g"], inputs["mlss_g_l"], inputs["inflow_m3_h"]) == (140, 3.6, 600)
    assert assessment["status"] == "ok"
    expect(dashboard.status).to_have_text("Safe")
    assert dashboard.number("Safe inflow") == to_three_digits(assessment["safe_inflow_m3_h"])

    dashboard.follow("Upload")
    page.get_by_label("Drop a file here").set_input_files(LAB_SHEET)
    dashboard.enter({"Column height (m)": "0,36"})
    dashboard.button("Continue").click()
    dashboard.button("Store 3 tests").click()
    expect(page.get_by_text("Used", exact=True)).to_have_count(3)
    assert server.client.ok("GET", "/v1/plants/north/assessment")["basis"] == "own_tests"
    assert dashboard.take_refusals() == [404, 422, 422, 422]

    # The lab's sheet was drawn up from a velocity of 1.2 m/h at the plant's 3.6 g/L.
    dashboard.open("simulate/batch?plant=north")
    dashboard.enter({"Duration (min)": 10})
    page.get_by_label("SSVI model").select_option("modified_vesilind")
    dashboard.run()
    assert dashboard.number("Blanket height") == pytest.approx(1.0 - 1.2 * 10 / 60, abs=0.02)
