"""Fourteen days at 15-minute steps, against the ten-layer settler of bsm2-python.

That settler also carries eleven soluble states through its layers, which Kynch does not. Here they
start at their inlet values and stay there, which is its quickest case.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psutil
import pytest
from bsm2_python.bsm2.init import asm1init_bsm2, settler1dinit_bsm2
from bsm2_python.bsm2.settler1d_bsm2 import TSS, Q, Settler

from kynch.science.clarifier.problem import BurgerDiehl, Profile
from kynch.science.clarifier.simulation import simulate
from tests.modelling.simulations.clarifier_requests import PATH, example
from tests.science.clarifier.tanks import (
    BSM1,
    BSM1_PROFILE,
    COMPRESSION,
    SECONDARY,
    floats,
    steady_blanket,
    storm_fortnight,
    with_classes,
)

TIMES = np.arange(1, 14 * 96 + 1) / 4
BENCHMARK = storm_fortnight(BSM1)


def best_of_three(function, *arguments):
    """The result and the least CPU time, which leaves out compiling."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - started)
    return result, min(seconds)


def run_peer(feed):
    """Its profiles in g/L. It works in days and g/m³."""
    start, inflow, given = np.zeros(120), np.zeros(21), settler1dinit_bsm2
    start[70:80] = 1000 * BSM1_PROFILE
    settler = Settler(
        given.DIM, given.LAYER, 18446, 385, start, given.SETTLERPAR, asm1init_bsm2.PAR1, False, 0
    )
    profiles = []
    for hours, flow, solids in zip(feed.times, feed.flow, feed.concentration, strict=True):
        inflow[Q], inflow[TSS] = 24 * flow, 1000 * solids
        profiles.append(settler.output(1 / 96, hours / 24, inflow)[4] / 1000)
    return np.array(profiles)


@pytest.fixture(scope="module")
def peer():
    return best_of_three(run_peer, BENCHMARK.feed)


def test_takacs_against_the_peer(figure, peer):
    expected, peer_seconds = peer
    run, seconds = best_of_three(simulate, BENCHMARK, Profile(BSM1_PROFILE[None]), TIMES)
    percent = 100 * np.abs(run.concentration[:, 0] / expected - 1)
    figure("Takács against bsm2-python, outlets", percent[:, [0, -1]].max(), "%", at_most=0.5)
    figure("Takács against bsm2-python, any layer", percent.max(), "%", at_most=0.5)
    figure("bsm2-python, 14 days", peer_seconds, "s")
    figure("Takács, 14 days", peer_seconds / seconds, "times as fast", at_least=20)
    steady = simulate(BSM1, "steady", floats(0)).concentration[0, 0]
    figure("BSM1 steady profile", 100 * np.abs(steady / BSM1_PROFILE - 1).max(), "%", at_most=0.01)


@pytest.mark.parametrize(
    ("name", "clarifier"),
    [
        ("the BSM1 tank", replace(BENCHMARK, model=BurgerDiehl(COMPRESSION), layers=100)),
        ("a deep blanket", storm_fortnight(SECONDARY)),
    ],
)
def test_burger_diehl_against_the_peer(figure, peer, name, clarifier):
    _, seconds = best_of_three(simulate, clarifier, "steady", TIMES)
    figure(f"Bürger–Diehl, 100 layers, {name}", peer[1] / seconds, "times as fast", at_least=1)


def test_burger_diehl_converges(figure):
    for layers in (25, 50, 100, 200):
        height = simulate(replace(SECONDARY, layers=layers), "steady", floats(0)).blanket_height[0]
        error = 1000 * abs(height - steady_blanket())
        figure(f"Bürger–Diehl steady blanket, {layers} layers", error, "mm", at_most=30)


def test_ten_classes_against_one(figure):
    tank = storm_fortnight(SECONDARY)
    one, ten = (
        best_of_three(simulate, with_classes(tank, velocities, transitions=0.5), "steady", TIMES)[1]
        for velocities in ([6.0], np.linspace(1.5, 6.0, 10))
    )
    figure("Ten classes, 14 days", ten / one, "times the cost of one", at_most=12)


def test_memory_of_ten_classes_through_the_service(figure, sqlite_site):
    server, feed = sqlite_site.serve(workers=1), storm_fortnight(SECONDARY).feed
    request = example("secondary")
    server.client.result(PATH, request)
    api = psutil.Process(server.popen.pid)
    processes = [api, *api.children(recursive=True)]

    def megabytes():
        return sum(process.memory_info().rss for process in processes) / 2**20

    idle = peak = megabytes()
    request |= {
        "classes": [{"v0_m_h": v, "feed_fraction": 0.1} for v in np.linspace(1.5, 6.0, 10)],
        "times_h": TIMES.tolist(),
        "feed": {
            "time_h": feed.times.tolist(),
            "flow_m3_h": feed.flow.tolist(),
            "underflow_m3_h": feed.underflow.tolist(),
            "concentration_g_l": feed.concentration.tolist(),
        },
    }
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(server.client.result, PATH, request)
        while not job.done():
            peak = max(peak, megabytes())
            time.sleep(0.002)
    assert len(job.result()["classes"]) == 10
    figure("Ten classes, 14 days, API and worker", peak - idle, "MB above idle", at_most=200)
