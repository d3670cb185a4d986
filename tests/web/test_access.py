"""Every view has a URL, fits a phone and passes axe-core."""

import pytest

from kynch.modelling.calibrations.example import BATCH_CALIBRATION

PAGES = {
    "": "Now",
    "coming": "Coming",
    "what-if": "What if",
    "history": "History",
    "report": "Report",
    "readings": "Measurements",
    "tests": "Batch tests",
    "new-test": "Batch tests",
    "upload": "Upload",
    "models": "Models",
    "calibrate": "Models",
    "settings": "Settings",
}
OTHERS = {
    "plants": "Plants",
    "new-plant": "New plant",
    "jobs": "Jobs",
    "simulate/batch": "Batch",
    "simulate/clarifier": "Clarifier",
    "simulate/flocculation": "Floc",
    "simulate/floc-calibration": "",
}
SHEET = b"Date,MLSS (g/L),Inflow (m3/h),pH\n2025-07-13,3.5,800,7\n"


def views_of(plant):
    name = plant.split("/")[-1]
    return {f"plants/{name}/{page}": f"{title} · {name}" for page, title in PAGES.items()}


def show(dashboard, path, title):
    dashboard.page.evaluate("document.querySelector('main')?.setAttribute('aria-busy', true)")
    dashboard.page.goto(f"{dashboard.url}#/{path}")
    dashboard.settle()
    assert dashboard.page.title().startswith(title)


def faults_at(dashboard, width):
    dashboard.page.set_viewport_size({"width": width, "height": 900})
    dashboard.page.wait_for_function(f"document.documentElement.scrollWidth <= {width}")
    return dashboard.serious_findings()


def test_every_view_of_a_bare_plant_has_a_url_and_fits_a_phone(visit, sqlite_service, new_plant):
    dashboard = visit(sqlite_service.url, width=390)
    for path, title in views_of(new_plant()).items():
        show(dashboard, path, title)
        assert dashboard.page.evaluate("document.documentElement.scrollWidth") <= 390, path


@pytest.mark.long
@pytest.mark.timeout(600)
@pytest.mark.parametrize("width", [1280, 390])
def test_no_view_has_a_serious_finding(dashboard, sqlite_client, running_plant, new_plant, width):
    tested_at = sqlite_client.ok("GET", f"{running_plant}/assessment")["at"]
    tests = [test | {"tested_at": tested_at} for test in BATCH_CALIBRATION["tests"]]
    sqlite_client.ok("POST", f"{running_plant}/batch-tests", tests)
    sqlite_client.result(f"{running_plant}/refits")
    test = sqlite_client.ok("GET", f"{running_plant}/batch-tests")["items"][0]
    plant, findings = running_plant.removeprefix("/v1/"), {}
    views = views_of(running_plant) | OTHERS | {f"{plant}/tests/{test['id']}": "Batch tests"}
    for path, title in (views | {new_plant().removeprefix("/v1/"): "Now"}).items():
        show(dashboard, path, title)
        findings[path] = faults_at(dashboard, width)

    show(dashboard, f"{plant}/upload", "Upload")
    sheet = {"name": "works.csv", "mimeType": "text/csv", "buffer": SHEET}
    dashboard.page.get_by_label("Drop a file here").set_input_files(sheet)
    dashboard.button("Store 2 values").wait_for()
    findings["a file that was read"] = faults_at(dashboard, width)
    show(dashboard, "simulate/batch", "Batch")
    dashboard.run()
    findings["a result"] = faults_at(dashboard, width)
    assert {view: found for view, found in findings.items() if found} == {}
