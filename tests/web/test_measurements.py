"""Entering, uploading and withdrawing measurements."""

import csv
import io

import pytest
from playwright.sync_api import expect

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


def stored(client, plant):
    items = client.ok("GET", f"{plant}/measurements")["items"]
    return {(item["measured_at"], item["quantity"]): item["value"] for item in items}


def drop(dashboard, plant, text):
    dashboard.open(f"{plant}/upload")
    dashboard.page.locator(".drop").evaluate(DROP, text)


def test_measurements_are_entered_corrected_and_withdrawn(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(), dashboard.page
    ssvi, mlss = ("2025-07-01T06:00:00Z", "ssvi_ml_g"), ("2025-07-01T06:00:00Z", "mlss_g_l")

    def add(index, solids):
        dashboard.enter({"Measured at (Europe/Brussels)": "2025-07-01T08:00"})
        dashboard.enter({"SSVI (mL/g)": index, "MLSS": solids})
        dashboard.run("Add measurements")

    dashboard.open(f"{plant}/readings")
    add(95, 3500)
    expect(page.get_by_label("MLSS", exact=True)).to_be_focused()
    expect(page.get_by_text("is it mg/L?")).to_be_visible()
    page.get_by_label("Unit of MLSS").select_option("mg/L")
    add(95, "3,500")
    add(97, "3,5")
    assert stored(sqlite_client, plant) == {ssvi: 95, mlss: 3.5}
    expect(page.get_by_label("It corrects a measurement")).to_be_focused()
    page.keyboard.press("Space")
    dashboard.run("Add measurements")
    assert stored(sqlite_client, plant) == {ssvi: 97, mlss: 3.5}
    assert dashboard.take_refusals() == [422, 409]

    page.get_by_role("button", name="Withdraw the SSVI").press("Enter")
    page.keyboard.press("Escape")
    dashboard.settle()
    assert len(stored(sqlite_client, plant)) == 2
    page.keyboard.press("Enter")
    dashboard.button("Withdraw").press("Enter")
    expect(page.get_by_role("button", name="Withdraw the")).to_have_count(1)
    assert stored(sqlite_client, plant) == {mlss: 3.5}


def test_pasted_cylinder_volumes_give_their_straight_stretch(dashboard, new_plant):
    page = dashboard.page
    dashboard.open(f"{new_plant(units='us')}/new-test")
    dashboard.enter({"MLSS": "3,000", "Cylinder’s volume (mL)": 2000})
    dashboard.enter({"Height of its top mark (ft)": "1,5"})
    volumes = [max(2000 - 80 * minute, 1000 - 4 * minute) for minute in range(25)]
    lines = (f"{minute}\t{volume}" for minute, volume in enumerate(volumes))
    page.get_by_label("Time (min)").first.evaluate(PASTE, "\r\n".join(lines))
    dashboard.button("Add test").click()

    stretch = [row for row in dashboard.rows("Blanket curve") if "stretch" in row["Series"]]
    # 80 mL a minute is 4 % of 1.5 ft.
    assert stretch[0]["Series"] == "Straight stretch, 3.6\u00a0ft/h"
    assert 5 <= float(stretch[-1]["Time (min)"]) <= 13
    expect(page.get_by_role("heading", name="Test at 3 000 mg/L")).to_be_visible()


def test_an_upload_asks_shows_failing_rows_and_waits_for_a_yes(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(), dashboard.page
    text = "Date,SSVI\n03/04/2025 08:00,95\n04/04/2025 08:00,9500\n05/04/2025 08:00,99\n"
    drop(dashboard, plant, text)
    expect(page.get_by_label("Order of dates")).to_be_focused()
    expect(page.locator("main")).not_to_contain_text("date_order=")
    page.get_by_label("Order of dates").select_option(label="Day, month, year")
    dashboard.button("Continue").click()
    expect(page.get_by_role("row", name="3 SSVI 9500 mL/g is not plausible")).to_be_visible()
    dashboard.button("Skip the faulty rows").click()
    expect(page.get_by_role("cell", name="2025-04-05 08:00")).to_be_visible()
    assert (dashboard.number("New"), dashboard.number("Skipped")) == (2, 1)
    assert stored(sqlite_client, plant) == {}

    dashboard.run("Store 2 values")
    assert list(stored(sqlite_client, plant).values()) == [95, 99]
    assert dashboard.take_refusals() == [422, 422]


def test_a_corrected_column_is_remembered_and_an_upload_undone(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(timezone="UTC"), dashboard.page
    header = "Date,MLSS (g/L),<b>P7</b>\n"
    drop(dashboard, plant, f"{header}2025-04-01,3.4,250\n")
    page.get_by_text("1 column left out").click()
    page.get_by_label("Meaning of <b>P7</b>").select_option(label="Inflow")
    expect(dashboard.button("Store 1 value")).to_be_disabled()
    dashboard.button("Read it again with these corrections").click()
    expect(page.get_by_role("alert")).to_have_text("Choose the unit of “<b>P7</b>”.")
    page.get_by_label("Unit of <b>P7</b>").select_option("L/s")
    dashboard.button("Read it again with these corrections").click()
    dashboard.run("Store 2 values")
    first = stored(sqlite_client, plant)
    assert first["2025-04-01T00:00:00Z", "inflow_m3_h"] == pytest.approx(900)

    drop(dashboard, plant, f"{header}2025-05-01,3.6,275\n")
    dashboard.run("Store 2 values")
    assert stored(sqlite_client, plant)["2025-05-01T00:00:00Z", "inflow_m3_h"] == pytest.approx(990)

    dashboard.open(f"{plant}/upload")
    page.get_by_role("button", name="Undo the upload").first.click()
    dashboard.button("Undo it").click()
    expect(page.get_by_role("button", name="Undo the upload")).to_have_count(1)
    assert stored(sqlite_client, plant) == first


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("operating-sheet.csv", "2025-04-01,24000,12000,3.4,120,400,8.1,0.6,7"),
        ("operating-sheet-us.csv", "2025-04-01,6.3,3.1,3400,120,400,8100,2.0,7"),
    ],
)
def test_every_column_of_an_operating_template_is_read(sqlite_client, new_plant, name, row):
    sheet = sqlite_client.get(f"/static/templates/{name}").text + row
    receipt = sqlite_client.post(f"{new_plant()}/measurements", content=sheet).json()
    assert (len(receipt["inserted_by_quantity"]), receipt["warnings"]) == (8, [])


def test_the_template_of_a_settling_test_is_read(sqlite_client, new_plant):
    template = sqlite_client.get("/static/templates/settling-test.csv").text
    date, ssvi, mlss, header, *times = csv.reader(io.StringIO(template))
    date[1], ssvi[1], mlss[1:] = "2025-04-01", 100, [2.5, 3.5, 4.5]
    for row in times:
        row[1:] = [max(1000 - fall * int(row[0]), 400 - int(row[0])) for fall in (50, 40, 25)]
    sheet = "\n".join(",".join(map(str, row)) for row in (date, ssvi, mlss, header, *times))
    path, cylinder = (
        f"{new_plant()}/batch-tests",
        {"column_height_m": 0.4, "column_volume_ml": 1000},
    )
    assert sqlite_client.post(path, content=sheet, params=cylinder).is_success
    tests = sorted(sqlite_client.ok("GET", path)["items"], key=lambda t: t["concentration_g_l"])
    assert [test["zone_velocity_m_h"] for test in tests] == pytest.approx(
        [1.2, 0.96, 0.6], rel=0.02
    )


@pytest.mark.long
def test_a_wrong_url_says_so(dashboard):
    for path in ("nowhere", "simulate/nothing", "plants/nobody", "jobs/none"):
        dashboard.open(path)
        expect(dashboard.page.get_by_role("heading", name="Not found")).to_be_visible()
    assert dashboard.take_refusals() == [404, 404]
