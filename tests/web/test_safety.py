"""Users' text, keys, and the ways in which a plant may install the service."""

import pytest
from playwright.sync_api import expect

MARKUP = '=<b>x</b><img src=x onerror=alert(1)><a href="#">&amp;%{y}</a>'


def test_markup_in_a_name_or_a_label_stays_text(dashboard, sqlite_client, new_plant):
    plant, page = new_plant(name=MARKUP), dashboard.page
    curve = {"time_min": [0, 2, 4, 6, 8, 20], "height_m": [1.0, 0.9, 0.8, 0.7, 0.6, 0.5]}
    test = {"tested_at": "2025-07-01T08:00:00Z", "concentration_g_l": 3, "curve": curve}
    sqlite_client.ok("POST", f"{plant}/batch-tests", test | {"label": MARKUP})
    dashboard.open(f"{plant}/tests")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("tbody")).to_contain_text(MARKUP)
    expect(page.locator(".legendtext").first).to_contain_text(MARKUP)
    page.locator(".scatterlayer .point").last.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text(MARKUP)
    expect(page.locator("main img, main b, main svg a")).to_have_count(0)
    assert dashboard.rows("Latest curves")[0]["Series"] == f"3\u00a0g/L, {MARKUP}"

    csv = page.evaluate(
        """async (name) => {
            const {csvOf} = await import("./static/plots/downloads.js");
            return csvOf([{name, x: [-1], y: [2]}], {x: {title: "x"}, y: {title: "y"}}).text();
        }""",
        "=1+1",
    )
    assert csv.splitlines()[1] == "'=1+1,-1,2"


def test_the_browser_refuses_a_script_in_the_page(dashboard):
    dashboard.open("new-plant")
    dashboard.page.evaluate(
        """() => document.body.append(
            Object.assign(document.createElement("script"), {text: "window.ran = true"})
        )"""
    )
    assert dashboard.page.evaluate("window.ran") is None
    assert "Content Security Policy" in dashboard.faults.pop()


@pytest.mark.long
def test_it_works_under_the_path_prefix_of_a_proxy(visit, sqlite_service, fitted_plant):
    dashboard = visit(f"{sqlite_service.url}/works/kynch")

    def proxy(route):
        reply = route.fetch(url=route.request.url.replace("/works/kynch/", "/"))
        route.fulfill(response=reply)

    dashboard.page.route(f"{dashboard.url}**", proxy)
    dashboard.open(f"{fitted_plant}/models")
    expect(dashboard.plot("Settling flux").locator(".ytitle")).to_be_visible()


def test_it_asks_for_a_key_and_cancels_a_job_that_no_worker_takes(sqlite_site, visit):
    key = sqlite_site.run("keys", "create", "viewer", "--scope", "read").stdout.strip()
    dashboard = visit(sqlite_site.serve(workers=0).url)
    page = dashboard.page
    page.goto(f"{dashboard.url}#/simulate/batch")
    expect(page.get_by_label("Key", exact=True)).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.get_by_text("unknown or has been revoked")).to_be_visible()
    page.keyboard.type(f"{key}\n")
    dashboard.settle()
    assert set(dashboard.take_refusals()) == {401}

    page.reload()
    dashboard.button("Run simulation").click()
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    dashboard.button("Cancel").click()
    expect(page.get_by_role("heading", name="Cancelled")).to_be_visible()
    assert key not in page.url

    dashboard.open("new-plant")
    dashboard.enter({"Id": "north"})
    dashboard.button("Create plant").click()
    expect(page.get_by_role("dialog")).to_contain_text("needs a key of scope admin")
    page.keyboard.press("Escape")
    dashboard.button("Forget key").click()
    dashboard.follow("Jobs")
    expect(page.get_by_text("This service needs a key.")).to_be_visible()
    assert set(dashboard.take_refusals()) == {401, 403, 404}
