import json
import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from kynch.demo import operation
from kynch.demo.examples import de_clercq
from kynch.times import now, rfc3339
from tests.assessment.forecasts import works
from tests.harness import storm_works
from tests.harness.waiting import eventually

CASES = json.loads((Path(__file__).parents[1] / "data" / "batch-cases.json").read_text())


def test_the_demo_is_labelled_refitted_and_loaded_once(site, long_form):
    server = site.serve("--demo")

    def refitted():
        plants = server.client.ok("GET", "/v1/plants")["items"]
        plants = [plant for plant in plants if plant["id"] != "demo-storm"]
        return all(plant["last_refit"] for plant in plants) and plants

    plants = eventually(refitted)
    assert [plant["last_refit"]["outcome"] for plant in plants] == ["fitted"] * 3
    assert all("computed" in plant["name"] for plant in plants)
    assert server.client.ok("GET", "/v1/plants/demo-pitman/fits/current")["n_used"] == 89
    advised = server.client.get(re.search(r"curl '(.+)'", server.log)[1]).json()
    assert (advised["parameter_source"], advised["warnings"]) == ("fit", [])
    works = "/v1/plants/demo-storm"
    assert "computed" in server.client.ok("GET", works)["name"]
    assert server.client.ok("GET", f"{works}/assessment")["status"] in ("ok", "watch")
    if long_form:
        eventually(lambda: server.client.get(f"{works}/forecasts/latest?tank=2").is_success, 240)
    server.kill()

    again = site.serve("--demo", workers=0).client
    assert len(again.ok("GET", "/v1/plants/demo-pitman/batch-tests")["items"]) == 112
    assert len(again.ok("GET", "/v1/jobs", kind="refit")["items"]) == 3
    assert len(again.ok("GET", "/v1/jobs", kind="tank_calibration")["items"]) == 2


@pytest.mark.parametrize("sludge", ["deinze", "destelbergen"])
def test_the_demos_curves_are_the_converged_solutions(sludge):
    cases = [case for case in CASES if re.fullmatch(f"{sludge}-.*-relaxing", case["name"])]
    for case, test in zip(cases, de_clercq(sludge, now()).tests, strict=True):
        assert test["concentration_g_l"] == case["request"]["concentration_g_l"]
        heights = np.interp(case["request"]["times_min"], *test["curve"].values())
        np.testing.assert_allclose(heights, case["blanket_height_m"], atol=0.001)


@pytest.mark.long
def test_the_works_month_is_what_the_solver_computes():
    stored = [works.INFLOW, works.UNDERFLOW, works.MLSS, works.BLANKET, works.OTHER_BLANKET]
    np.testing.assert_allclose(np.transpose(stored), storm_works.month(), atol=0.03)


@pytest.mark.parametrize(("days", "half_hours"), [(0, 0), (2, 96), (400, 1440)])
def test_the_works_is_brought_up_to_date_however_much_later_it_is_loaded(days, half_hours):
    created = works.START + timedelta(hours=9)
    first = operation.records(created, None, created)
    later = operation.records(created, created, created + timedelta(days=days))
    assert sum("inflow_m3_h" in record for record in later) == half_hours
    assert (first + later)[-1]["measured_at"] == rfc3339(created + timedelta(days=days))
