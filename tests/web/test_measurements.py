"""Entering, uploading and withdrawing measurements, and a plant's settings."""

import pytest
from playwright.sync_api import expect

from kynch.plants.schemas import PlantSettings

PASTE = """(input, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    input.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
}"""
DROP = """(zone, text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "ssvi.csv"));
    zone.dispatchEvent(new DragEvent("drop", {dataTransfer}));
}"""


def test_a_reading_is_entered_corrected_and_withdrawn(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(), dashboard.page

    def stored():
        items = sqlite_client.ok("GET", f"{plant}/ssvi-readings")["items"]
        return [(item["measured_at"], item["ssvi_ml_g"], item["mlss_g_l"]) for item in items]

    def add(ssvi, mlss):
        dashboard.enter({"Measured at (Europe/Brussels)": "2025-07-01T08:00"})
        dashboard.enter({"SSVI (mL/g)": ssvi, "MLSS (g/L)": mlss})
        dashboard.run("Add reading")

    dashboard.open(f"{plant}/readings")
    add(95, "3,500")
    expect(page.get_by_label("MLSS")).to_have_accessible_description("Write 3500 or 3.500.")
    add(95, 3500)
    expect(page.get_by_label("MLSS")).to_be_focused()
    expect(page.get_by_text("is it mg/L?")).to_be_visible()
    add(95, "3,5")
    expect(page.get_by_role("cell", name="2025-07-01 08:00", exact=True)).to_be_visible()
    add(97, 3.5)
    assert stored() == [("2025-07-01T06:00:00Z", 95, 3.5)]
    expect(page.get_by_label("It corrects a reading")).to_be_focused()
    page.keyboard.press("Space")
    dashboard.run("Add reading")
    assert stored() == [("2025-07-01T06:00:00Z", 97, 3.5)]
    assert dashboard.take_refusals() == [422, 409]

    page.get_by_role("button", name="Withdraw the reading").press("Enter")
    page.keyboard.press("Escape")
    dashboard.settle()
    assert len(stored()) == 1
    page.keyboard.press("Enter")
    dashboard.button("Withdraw").press("Enter")
    expect(page.get_by_text("No readings yet")).to_be_visible()
    assert stored() == []


def test_a_pasted_curve_shows_its_straight_stretch(dashboard, new_plant):
    page = dashboard.page
    dashboard.open(f"{new_plant()}/new-test")
    dashboard.enter({"Concentration (g/L)": 3})
    heights = [max(1.0 - 0.04 * minute, 0.5 - 0.002 * minute) for minute in range(25)]
    lines = (f"{minute}\t{height:.3f}".replace(".", ",") for minute, height in enumerate(heights))
    page.get_by_label("Time (min)").first.evaluate(PASTE, "\r\n".join(lines))
    dashboard.button("Add test").click()

    stretch = [row for row in dashboard.rows("Blanket curve") if "stretch" in row["Series"]]
    assert stretch[0]["Series"] == "Straight stretch, 2.4\u00a0m/h"
    assert 5 <= float(stretch[-1]["Time (min)"]) <= 13
    dashboard.button("Refit now").click()
    expect(page.locator("#announcement")).to_contain_text("A fit needs")


def test_an_upload_asks_shows_failing_rows_and_waits_for_a_yes(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(), dashboard.page
    text = "Date,SSVI\n03/04/2025 08:00,95\n04/04/2025 08:00,9500\n05/04/2025 08:00,99\n"
    dashboard.open(f"{plant}/upload")
    page.locator(".drop", has_text="readings").evaluate(DROP, text)
    expect(page.get_by_label("Order of dates")).to_be_focused()
    expect(page.locator("main")).not_to_contain_text("date_order=")
    page.get_by_label("Order of dates").select_option(label="Day, month, year")
    dashboard.button("Continue").click()
    expect(page.get_by_role("row", name="3 SSVI 9500 mL/g is not plausible")).to_be_visible()
    dashboard.button("Skip the faulty rows").click()
    expect(page.get_by_role("cell", name="2025-04-05 08:00")).to_be_visible()
    assert (dashboard.number("New"), dashboard.number("Skipped")) == (2, 1)
    assert sqlite_client.ok("GET", f"{plant}/ssvi-readings")["items"] == []

    dashboard.button("Store 2 readings").click()
    expect(page.get_by_role("button", name="Withdraw")).to_have_count(2)
    assert dashboard.take_refusals() == [422, 422]


def test_settings_change_only_where_they_are_edited(dashboard, sqlite_client, new_plant):
    settings = {
        "name": "North",
        "timezone": "America/Chicago",
        "refit": {"cron": "30 2 * * 1", "window_days": 45.5, "pairing_hours": 0},
        "clarifier": {"area_m2": 1234.5, "underflow_m3_h": 600},
        "dsvi_factor": 0.7,
        "svi_factor": 0.6,
    }
    assert settings.keys() == PlantSettings.model_fields.keys()
    plant, page = new_plant(**settings), dashboard.page
    dashboard.open(f"{plant}/settings")
    dashboard.enter({"Name": "South"})
    dashboard.run("Save settings")

    dashboard.open("new-plant")
    dashboard.enter({"Id": plant.split("/")[-1]})
    dashboard.run("Create plant")
    expect(page.get_by_text("A plant already has this id.")).to_be_visible()
    saved = sqlite_client.ok("GET", plant)
    assert {name: saved[name] for name in settings} == settings | {"name": "South"}


@pytest.mark.long
def test_a_wrong_url_says_so(dashboard):
    for path in ("nowhere", "simulate/nothing", "plants/nobody", "jobs/none"):
        dashboard.open(path)
        expect(dashboard.page.get_by_role("heading", name="Not found")).to_be_visible()
    assert dashboard.take_refusals() == [404, 404]
