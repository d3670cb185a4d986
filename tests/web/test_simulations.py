import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from kynch.modelling.calibrations.example import BATCH_CALIBRATION

CASES = json.loads((Path(__file__).parents[1] / "data" / "batch-cases.json").read_text())
SIZES = b"lower_um,upper_um,0 min,10 min\n5,10,30,5\n10,20,50,25\n20,40,20,45\n40,80,0,25\n"


def reference_height(name, minutes):
    case = next(case for case in CASES if case["name"] == name)
    return case["blanket_height_m"][case["request"]["times_min"].index(minutes)]


def test_the_batch_example_gives_its_reference_and_its_url_brings_it_back(dashboard):
    page = dashboard.page
    dashboard.open("simulate/batch")
    page.get_by_label("Critical concentration").select_option("relaxing")
    dashboard.enter({"Duration (min)": 30})
    dashboard.run()
    page.reload()
    dashboard.settle()
    expected = reference_height("destelbergen-3.23-relaxing", 30)
    assert dashboard.number("Blanket height") == pytest.approx(expected, abs=0.003)
    expect(page.get_by_label("Duration")).to_have_value("30")

    last = [row for row in dashboard.rows("over depth and time") if row["Time (min)"] == "30"]
    solids = [float(row["Concentration (g/L)"]) for row in last]
    assert sum(solids) / len(solids) == pytest.approx(3.23)

    laws = page.get_by_label("Hindered settling")
    page.get_by_label("Compression", exact=True).select_option("off")
    expect(page.get_by_text("The form has changed")).to_be_visible()
    for law in ("vesilind", "takacs", "diehl", "renko", "modified_vesilind", "modified_takacs"):
        laws.select_option(law)
        dashboard.run()
        assert 0.05 < dashboard.number("Blanket height") < 0.9, law


@pytest.mark.long
def test_every_start_of_the_clarifier_runs(dashboard, fitted_plant):
    page = dashboard.page
    dashboard.open("simulate/clarifier")
    dashboard.enter({"Feed depth (m)": 9})
    dashboard.run()
    expect(page.get_by_label("Feed depth")).to_be_focused()
    dashboard.enter({"Feed depth (m)": 1, "Solids density (kg/m³)": 1050})
    dashboard.enter({"Liquid density (kg/m³)": 1100})
    page.evaluate("scrollTo(0, 0)")
    dashboard.run()
    expect(page.locator("[role=alert], .fault:not(:empty)")).to_be_in_viewport()
    assert dashboard.take_refusals() == [422, 422]
    for example, area in (("layered", 1500), ("classes", 400), ("storm", 400)):
        page.get_by_label("Start from").select_option(f"example={example}")
        expect(page.get_by_label("Area")).to_have_value(str(area))
        dashboard.run()
        assert dashboard.number("Peak return sludge solids") > 4.0
        assert dashboard.number("Peak effluent solids") > 1.0
        expect(dashboard.plot("by particle class")).to_have_count(int(example == "classes"))

    page.get_by_label("Start from").select_option(f"plant={fitted_plant.split('/')[-1]}")
    expect(page.get_by_label("Area")).to_have_value("1000")
    dashboard.run()
    # At the steady start, the underflow carries away all that is fed.
    flow = float(page.get_by_label("Flow (m³/h)", exact=True).first.input_value())
    underflow = float(dashboard.rows("Return sludge")[0]["Solids (g/L)"])
    assert underflow == pytest.approx(flow * 3.5 / 500, rel=1e-3)


def test_flocs_start_from_a_sizer_file_and_grow(dashboard):
    page = dashboard.page
    dashboard.open("simulate/flocculation")
    dashboard.run()
    sizes = [row for row in dashboard.rows("Floc size over time") if row["Series"] == "D[4,3]"]
    assert float(sizes[-1]["Diameter (µm)"]) > 2 * float(sizes[0]["Diameter (µm)"])

    file = {"name": "sizes.csv", "mimeType": "text/csv", "buffer": SIZES}
    page.get_by_label("particle sizer").set_input_files(file)
    page.get_by_label("Measurement in sizes.csv").select_option(index=1)
    expect(page.get_by_label("Volume in each class")).to_have_value("5, 25, 45, 25")
    dashboard.run()
    expect(dashboard.plot("Size distributions")).to_be_visible()


@pytest.mark.long
def test_flocs_are_calibrated_and_then_simulated(dashboard):
    page = dashboard.page
    dashboard.open("simulate/floc-calibration")
    dashboard.run("Calibrate")
    # The example's sizes were computed from these two values.
    assert dashboard.number("Collision efficiency") == pytest.approx(0.0065, rel=0.03)
    assert dashboard.number("Breakage coefficient") == pytest.approx(201.5, rel=0.03)
    data = [row for row in dashboard.rows("Fit over the data") if row["Series"] == "Data"]
    dashboard.follow("Simulate with it")
    dashboard.run()
    final = float(data[-1]["D[4,3] (µm)"])
    assert dashboard.number("Mean size D[4,3]") == pytest.approx(final, rel=0.03)

    dashboard.follow("Floc calibration")
    expect(page.get_by_text("Computed, not measured")).to_be_visible()
    chooser, file = page.get_by_label("particle sizer"), {"name": "a.csv", "mimeType": "text/csv"}
    chooser.set_input_files(file | {"buffer": b"lower_um,upper_um,volume\n5,10,30\n10,20,70\n"})
    expect(page.get_by_text("This file has no times")).to_be_visible()
    chooser.set_input_files(file | {"buffer": SIZES})
    expect(page.get_by_text("2 distributions in 600")).to_be_visible()
    dashboard.run("Calibrate")
    assert [row["Time (s)"] for row in dashboard.rows("Fit over the data")] == ["0", "600"] * 2


def test_ticked_tests_are_calibrated_and_then_simulated(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(), dashboard.page
    tests = [test | {"tested_at": "2025-07-01T08:00:00Z"} for test in BATCH_CALIBRATION["tests"]]
    spoilt = tests[0] | {"concentration_g_l": 9.0}
    sqlite_client.ok("POST", f"{plant}/batch-tests", [*tests, spoilt])
    dashboard.open(f"{plant}/calibrate")
    page.get_by_label("9 g/L").uncheck()
    dashboard.run("Calibrate")
    residuals = dashboard.rows("Residuals")
    assert len({row["Series"] for row in residuals}) == 3
    assert max(abs(float(row["Measured − fitted (mm)"])) for row in residuals) < 10

    dashboard.follow("Simulate with it")
    dashboard.run()
    expected = reference_height("destelbergen-3.23-relaxing", 120)
    assert dashboard.number("Blanket height") == pytest.approx(expected, abs=0.005)
    dashboard.open(f"{plant}/calibrate")
    page.locator("tbody a").click()
    expect(dashboard.plot("Fit over the data")).to_be_visible()
