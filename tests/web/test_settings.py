"""Creating a plant and editing its settings."""

import secrets

import pytest
from playwright.sync_api import expect

from kynch.plants.schemas import PlantSettings

TANK = {"diameter_m": None, "blanket_limit_m": None, "flow_share": None, "in_service": True}
READ = """async (texts) => {
    const { parseNumber } = await import("./static/shell/numbers.js");
    return texts.map((text) => { try { return parseNumber(text); } catch { return null; } });
}"""


def test_settings_change_only_where_they_are_edited(dashboard, sqlite_client, new_plant):
    settings = {
        "name": "North",
        "timezone": "America/Chicago",
        "units": "us",
        "refit": {"cron": "30 2 * * 1", "window_days": 45.5, "pairing_hours": 0},
        "clarifier": None,
        "tanks": [
            TANK | {"id": "1", "area_m2": 612.345678, "depth_m": 4.125, "flow_share": 0.6},
            TANK | {"id": "B", "area_m2": 500, "depth_m": None, "in_service": False},
        ],
        "underflow_m3_h": 400,
        "max_underflow_m3_h": 800,
        "aeration_volume_m3": 9000,
        "inflow_share": 0.25,
        "derating": 0.75,
        "stale_after": {"index_hours": 200, "mlss_hours": None, "flow_hours": 1.125},
        "dsvi_factor": 0.7,
        "svi_factor": 0.6,
    }
    assert settings.keys() == PlantSettings.model_fields.keys()
    short = {"clarifier": {"area_m2": 1234.5, "underflow_m3_h": 600}, "tanks": []}
    for before in (settings, short):
        plant = new_plant(**before)
        dashboard.open(f"{plant}/settings")
        dashboard.enter({"Name": "South"})
        dashboard.run("Save settings")
        saved = sqlite_client.ok("GET", plant)
        assert {name: saved[name] for name in {*before, "name"}} == before | {"name": "South"}


def test_a_new_plants_numbers_are_never_guessed(dashboard, sqlite_client, new_plant):
    page, plant_id = dashboard.page, f"plant-{secrets.token_hex(6)}"
    dashboard.open("new-plant")
    typed = ["1,200", "1.200", "1.2", "0,125", "1 200", "1,200.5", "1.200,5", "1.200.000", "1,2,3"]
    assert page.evaluate(READ, typed) == [None, None, 1.2, 0.125, 1200, 1200.5, 1200.5, 1.2e6, None]

    dashboard.enter({"Id": new_plant().split("/")[-1], "Usual return flow (m³/h)": 500})
    dashboard.enter({"Surface area (m²)": "1.200"})
    dashboard.run("Create plant")
    expect(page.get_by_text("Write 1200 or 1.2.")).to_be_visible()
    dashboard.enter({"Surface area (m²)": "1.2"})
    dashboard.run("Create plant")
    expect(page.get_by_text("A plant already has this id.")).to_be_visible()
    dashboard.enter({"Id": plant_id})
    dashboard.run("Create plant")
    [warning, *_] = sqlite_client.ok("GET", f"/v1/plants/{plant_id}")["warnings"]
    expect(page.get_by_text(warning)).to_be_visible()

    page.get_by_label("Units").select_option("us")
    dashboard.enter({"Surface area (ft²)": 10000})
    dashboard.button("Add a tank").click()
    dashboard.run("Save settings")
    saved = sqlite_client.ok("GET", f"/v1/plants/{plant_id}")
    assert [tank["id"] for tank in saved["tanks"]] == ["1", "2"]
    assert [tank["area_m2"] for tank in saved["tanks"]] == pytest.approx([929.0304] * 2)
    assert saved["underflow_m3_h"] == 500
    assert dashboard.take_refusals() == [404]
