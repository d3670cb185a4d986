import json
import re
from pathlib import Path

import numpy as np
import pytest

from kynch.demo.examples import de_clercq
from kynch.times import now
from tests.harness.waiting import eventually

CASES = json.loads((Path(__file__).parents[1] / "data" / "batch-cases.json").read_text())


def test_the_demo_is_labelled_refitted_and_loaded_once(site):
    server = site.serve("--demo")

    def refitted():
        plants = server.client.ok("GET", "/v1/plants")["items"]
        return all(plant["last_refit"] for plant in plants) and plants

    plants = eventually(refitted)
    assert [plant["last_refit"]["outcome"] for plant in plants] == ["fitted"] * 3
    assert all("computed" in plant["name"] for plant in plants)
    assert server.client.ok("GET", "/v1/plants/demo-pitman/fits/current")["n_used"] == 89
    advised = server.client.get(re.search(r"curl '(.+)'", server.log)[1]).json()
    assert (advised["parameter_source"], advised["warnings"]) == ("fit", [])
    server.kill()

    again = site.serve("--demo", workers=0).client
    assert len(again.ok("GET", "/v1/plants/demo-pitman/batch-tests")["items"]) == 112
    assert len(again.ok("GET", "/v1/jobs")["items"]) == 3


@pytest.mark.parametrize("sludge", ["deinze", "destelbergen"])
def test_the_demos_curves_are_the_converged_solutions(sludge):
    cases = [case for case in CASES if re.fullmatch(f"{sludge}-.*-relaxing", case["name"])]
    for case, test in zip(cases, de_clercq(sludge, now()).tests, strict=True):
        assert test["concentration_g_l"] == case["request"]["concentration_g_l"]
        heights = np.interp(case["request"]["times_min"], *test["curve"].values())
        np.testing.assert_allclose(heights, case["blanket_height_m"], atol=0.001)
