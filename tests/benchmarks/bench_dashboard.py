"""How long a plant's page takes to open, with every plot drawn, as its readings pile up."""

import statistics
import time

import numpy as np

from tests.harness import pitman
from tests.web.browser import Dashboard, chromium

ROUNDS = 5
SPAN_SECONDS = 10**6 * 60
PEAK_ML_G = 400.0

ALL_DRAWN = """() => document.querySelectorAll("kynch-plot[aria-busy=false]").length === 9"""


def add_plant(client, count):
    """A fitted plant with `count` readings over 694 days. One more, from the lab, has an MLSS."""
    path = f"/v1/plants/readings-{count}"
    client.ok("PUT", path, {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}})
    client.ok("POST", f"{path}/batch-tests", pitman.points())
    client.result(f"{path}/refits")
    now = int(time.time())
    seconds = now - SPAN_SECONDS + np.arange(count) * (SPAN_SECONDS // count)
    ssvi = 110 + 30 * np.sin(seconds / 5e6) + np.random.default_rng(1).normal(0, 4, count)
    ssvi[count // 3] = PEAK_ML_G
    rows = (
        f"{at},{value:.1f}\n" for at, value in zip(seconds.tolist(), ssvi.tolist(), strict=True)
    )
    client.post(f"{path}/ssvi-readings", content="time,ssvi\n" + "".join(rows)).raise_for_status()
    lab = {"measured_at": now - 2 * 86_400, "ssvi_ml_g": 110, "mlss_g_l": 3.5, "source": "lab"}
    client.ok("POST", f"{path}/ssvi-readings", lab)
    return path.removeprefix("/v1/")


def seconds_to_open(dashboard, path):
    dashboard.page.goto("about:blank")
    started = time.perf_counter()
    dashboard.page.goto(f"{dashboard.url}#/{path}")
    dashboard.page.wait_for_function(ALL_DRAWN)
    return time.perf_counter() - started


def test_a_million_readings_open_about_as_fast_as_a_thousand(sqlite_site, figure):
    with chromium() as browser:
        server = sqlite_site.serve(workers=1)
        plants = [add_plant(server.client, count) for count in (1000, 10**6)]
        dashboard = Dashboard(browser.new_page(), server.url)
        # The first round fills the browser's cache, and is left out.
        rounds = [[seconds_to_open(dashboard, path) for path in plants] for _ in range(ROUNDS + 1)]
        drawn = [float(row["SSVI (mL/g)"]) for row in dashboard.rows("SSVI over time")]
    few, many = (statistics.median(times) for times in zip(*rounds[1:], strict=True))
    assert max(drawn) == PEAK_ML_G
    assert dashboard.faults + dashboard.refusals == []
    figure("Opening a plant with a thousand readings", few, "s")
    figure("Opening a plant with a million readings", many, "s")
    figure("A million readings against a thousand", many / few, "times as long", at_most=2.0)
