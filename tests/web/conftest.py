import secrets
from datetime import UTC, datetime, timedelta

import pytest

from tests.harness import pitman
from tests.web.browser import Dashboard, chromium


# Playwright keeps an event loop in this thread, which must be gone before other tests need one.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    """Open a dashboard. The test fails on any fault, and on a refusal that it did not take."""
    visits = []

    def new_visit(url, width=1280):
        # Far from every plant here, so that a time shown by the browser's clock stands out.
        page = browser.new_page(timezone_id="Asia/Tokyo", viewport={"width": width, "height": 900})
        visits.append(Dashboard(page, url))
        return visits[-1]

    yield new_visit
    for each in visits:
        each.page.context.close()
    assert [each.faults + each.refusals for each in visits] == [[]] * len(visits)


@pytest.fixture
def dashboard(visit, sqlite_service):
    return visit(sqlite_service.url)


@pytest.fixture
def new_plant(sqlite_client):
    def create(**settings):
        path = f"/v1/plants/plant-{secrets.token_hex(6)}"
        sqlite_client.ok("PUT", path, {"timezone": "Europe/Brussels", **settings})
        return path

    return create


@pytest.fixture
def fitted_plant(sqlite_client, new_plant):
    """Pitman's points and their fit, a clarifier, and a reading that is three hours old."""
    path = new_plant(clarifier={"area_m2": 1000, "underflow_m3_h": 500})
    time = (datetime.now(UTC) - timedelta(hours=3, minutes=1)).isoformat()
    reading = {"measured_at": time, "ssvi_ml_g": 100, "mlss_g_l": 3.5}
    sqlite_client.ok("POST", f"{path}/ssvi-readings", reading)
    sqlite_client.ok("POST", f"{path}/batch-tests", pitman.points())
    sqlite_client.result(f"{path}/refits")
    return path


@pytest.fixture
def running_plant(sqlite_client, new_plant):
    """Two tanks at an easy load, measured every hour until half an hour ago."""
    tank = {"area_m2": 500, "depth_m": 4.0, "blanket_limit_m": 2.5}
    path = new_plant(tanks=[tank | {"id": name} for name in "12"], max_underflow_m3_h=900)
    sludge = {"dsvi_ml_g": 140, "mlss_g_l": 3.4, "inflow_m3_h": 500, "underflow_m3_h": 450}
    blankets = [{"tank": name, "blanket_height_m": 0.8} for name in "12"]
    times = [datetime.now(UTC) - timedelta(hours=hours, minutes=30) for hours in range(3)]
    records = [
        values | {"measured_at": time.isoformat()}
        for time in times
        for values in (sludge, *blankets)
    ]
    sqlite_client.ok("POST", f"{path}/measurements", records)
    return path
