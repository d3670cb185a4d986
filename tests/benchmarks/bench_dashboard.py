"""How long pages take to open as a plant's values pile up, and as plants do."""

import statistics
import time

import numpy as np

from tests.harness.imports import as_csv, import_seconds, made_up
from tests.web.browser import Dashboard, chromium

ROUNDS = 7
QUANTITIES = ("dsvi_ml_g", "mlss_g_l", "inflow_m3_h", "underflow_m3_h", "blanket_height_m")
SPAN_SECONDS = 10**6 * 60
SETTINGS = {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}}

PLOTS_DRAWN = "document.querySelectorAll('kynch-plot[aria-busy=false]').length === {}".format
PAGES = {
    "Now": ("", "document.querySelector('.gauge') !== null"),
    "What if": ("what-if", PLOTS_DRAWN(1)),
    "History": ("history", PLOTS_DRAWN(2)),
}


def add_plant(client, rows):
    """Five values in each row, over the 694 days up to now."""
    path = f"/v1/plants/rows-{rows}"
    client.ok("PUT", path, SETTINGS)
    seconds = int(time.time()) - np.arange(rows)[::-1] * (SPAN_SECONDS // rows)
    _, columns = made_up(rows, QUANTITIES)
    import_seconds(client, f"{path}/measurements", as_csv(seconds, columns), len(QUANTITIES))
    return path.removeprefix("/v1/")


def seconds_to_open(dashboard, path, is_open):
    dashboard.page.goto("about:blank")
    started = time.perf_counter()
    dashboard.page.goto(f"{dashboard.url}#/{path}")
    dashboard.page.wait_for_function(f"() => {is_open}")
    return time.perf_counter() - started


def median_seconds(dashboard, paths, is_open):
    """The paths take turns. The first round fills the browser's cache, and is left out."""
    rounds = [
        [seconds_to_open(dashboard, path, is_open) for path in paths] for _ in range(ROUNDS + 1)
    ]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def test_five_million_values_open_about_as_fast_as_a_thousand(sqlite_site, figure):
    with chromium() as browser:
        server = sqlite_site.serve(workers=0)
        plants = [add_plant(server.client, rows) for rows in (200, 10**6)]
        dashboard = Dashboard(browser.new_page(), server.url)
        for name, (page, is_open) in PAGES.items():
            few, many = median_seconds(dashboard, [f"{plant}/{page}" for plant in plants], is_open)
            figure(f"Opening {name} at five million values", many, "s")
            figure(f"{name} at five million values over a thousand", many / few, at_most=2.0)
    assert dashboard.faults + dashboard.refusals == []


def test_ten_thousand_plants_are_listed_about_as_fast_as_a_hundred(sqlite_site, figure):
    is_listed = "document.querySelectorAll('tbody tr').length === 100"
    with chromium() as browser:
        server, took = sqlite_site.serve(workers=0), []
        dashboard = Dashboard(browser.new_page(), server.url)
        for numbers in (range(100), range(100, 10_000)):
            for number in numbers:
                server.client.ok("PUT", f"/v1/plants/works-{number}", SETTINGS)
            took += median_seconds(dashboard, ["plants"], is_listed)
        started = time.perf_counter()
        dashboard.enter({"Find a plant": "works-9999"})
        dashboard.page.get_by_role("link", name="works-9999").wait_for()
        figure("The first search among 10,000 plants", time.perf_counter() - started, "s")
    figure("Opening the list of 10,000 plants", took[1], "s")
    figure("The list at 10,000 plants over 100", took[1] / took[0], at_most=2.0)
    assert dashboard.faults + dashboard.refusals == []
