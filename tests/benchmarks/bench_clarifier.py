"""Fourteen days at 15-minute steps, against the ten-layer settler of bsm2-python.

That settler also carries eleven soluble states through its layers, which Kynch does not. So it is
timed twice: as it comes, with those states at rest, and with its solver given the ten solids alone.
Its right-hand side cannot be split, and works out all 120 rates either way.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numba
import numpy as np
import psutil
import pytest
from bsm2_python.bsm2.init import asm1init_bsm2, settler1dinit_bsm2
from bsm2_python.bsm2.settler1d_bsm2 import TSS, Q, Settler, settlerequations
from scipy.integrate import odeint

from kynch.science.clarifier.ensemble import run_many
from kynch.science.clarifier.problem import BurgerDiehl, Profile, Tank
from kynch.science.clarifier.simulation import simulate, simulate_together
from tests.modelling.simulations.clarifier_requests import PATH, example
from tests.science.clarifier.tanks import (
    BSM1,
    BSM1_PROFILE,
    COMPRESSION,
    SECONDARY,
    feed,
    floats,
    steady_blanket,
    steady_mlss,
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


def run_peer(fed):
    """Its profiles in g/L. It works in days and g/m³."""
    start, inflow, given = np.zeros(120), np.zeros(21), settler1dinit_bsm2
    start[70:80] = 1000 * BSM1_PROFILE
    settler = Settler(
        given.DIM, given.LAYER, 18446, 385, start, given.SETTLERPAR, asm1init_bsm2.PAR1, False, 0
    )
    profiles = []
    for hours, flow, solids in zip(fed.times, fed.flow, fed.concentration, strict=True):
        inflow[Q], inflow[TSS] = 24 * flow, 1000 * solids
        profiles.append(settler.output(1 / 96, hours / 24, inflow)[4] / 1000)
    return np.array(profiles)


@numba.njit
def peers_solids_rates(solids, _, inflow, parameters, size, layers):
    states = np.zeros(120)
    states[70:80] = solids
    return settlerequations(0.0, states, inflow, parameters, size, layers, 18446, 385, False, 0)[
        70:80
    ]


def run_peers_solids(fed):
    """The peer's own equations, solver and tolerances, for the solids alone."""
    inflow, given = np.zeros(21), settler1dinit_bsm2
    arguments, profiles = (inflow, given.SETTLERPAR, given.DIM, given.LAYER), [1000 * BSM1_PROFILE]
    for flow, solids in zip(fed.flow, fed.concentration, strict=True):
        inflow[Q], inflow[TSS] = 24 * flow, 1000 * solids
        profiles.append(odeint(peers_solids_rates, profiles[-1], [0, 1 / 96], arguments)[1])
    return np.array(profiles[1:]) / 1000


@pytest.fixture(scope="module")
def peer():
    """Its profiles, and its seconds as it comes and for its solids alone."""
    profiles, seconds = best_of_three(run_peer, BENCHMARK.feed)
    solids, solids_seconds = best_of_three(run_peers_solids, BENCHMARK.feed)
    np.testing.assert_allclose(solids, profiles, rtol=5e-3)
    return profiles, seconds, solids_seconds


def test_takacs_against_the_peer(figure, peer):
    expected, peer_seconds, solids_seconds = peer
    run, seconds = best_of_three(simulate, BENCHMARK, Profile(BSM1_PROFILE[None]), TIMES)
    percent = 100 * np.abs(run.concentration[:, 0] / expected - 1)
    figure("Takács against bsm2-python, outlets", percent[:, [0, -1]].max(), "%", at_most=0.5)
    figure("Takács against bsm2-python, any layer", percent.max(), "%", at_most=0.5)
    figure("bsm2-python, 14 days", peer_seconds, "s")
    figure("bsm2-python, 14 days, its solids alone", solids_seconds, "s")
    figure("Takács, 14 days", peer_seconds / seconds, "times as fast", at_least=20)
    figure("Takács, against the solids alone", solids_seconds / seconds, "times as fast")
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
    label = f"Bürger–Diehl, 100 layers, {name}"
    figure(label, peer[1] / seconds, "times as fast", at_least=10)
    figure(f"{label}, against the solids alone", peer[2] / seconds, "times as fast", at_least=1)


@pytest.mark.parametrize(("layers", "count"), [(100, 16), (30, 64)])
def test_an_ensemble_on_two_cores(figure, layers, count):
    tank = storm_fortnight(replace(SECONDARY, layers=layers))
    start = Profile(simulate(tank, "steady", floats(0)).concentration[0])
    laws = [{"v0": v0, "n": 0.37} for v0 in np.linspace(3.3, 3.7, count)]
    members = [replace(tank, hindered=replace(tank.hindered, parameters=law)) for law in laws]

    def seconds(threads):
        started = time.perf_counter()
        run_many(lambda member: simulate(member, start, TIMES), members, threads=threads)
        return time.perf_counter() - started

    one, two = np.min([(seconds(1), seconds(2)) for _ in range(5)], axis=0)
    figure(f"{count} runs of {layers} layers on two cores", one / two, "times one", at_least=1.7)


def test_the_loop(figure):
    volume, tanks = 6000.0, [(Tank(400.0, 4.0, 1.0), 250, 80), (Tank(900.0, 3.6, 0.9), 520, 190)]
    clarifiers = [replace(SECONDARY, tank=tank, feed=feed(*flows, 5.0)) for tank, *flows in tanks]
    runs = simulate_together(clarifiers, ["empty"] * 2, floats(400), aeration_volume=volume)
    error = abs(runs[0].mlss[0] / steady_mlss(volume * 5.0, volume, tanks) - 1)
    figure("The loop's steady MLSS against quadrature", 100 * error, "%", at_most=0.2)
    stormy = [storm_fortnight(each) for each in clarifiers]
    runs = simulate_together(stormy, ["empty"] * 2, TIMES, aeration_volume=volume)
    kept = volume * runs[0].mlss[-1] + sum(run.stored[-1] + run.balance.effluent for run in runs)
    figure("The loop's mass error in 14 days", abs(kept[0] / (volume * 5.0) - 1), at_most=1e-9)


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
    figure("Ten classes, 14 days", ten / one, "times the cost of one class", at_most=12)


def test_memory_of_ten_classes_through_the_service(figure, sqlite_site):
    server, fed = sqlite_site.serve(workers=1), storm_fortnight(SECONDARY).feed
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
            "time_h": fed.times.tolist(),
            "flow_m3_h": fed.flow.tolist(),
            "underflow_m3_h": fed.underflow.tolist(),
            "concentration_g_l": fed.concentration.tolist(),
        },
    }
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(server.client.result, PATH, request)
        while not job.done():
            peak = max(peak, megabytes())
            time.sleep(0.002)
    assert len(job.result()["classes"]) == 10
    figure("Ten classes, 14 days, API and worker", peak - idle, "MB above idle", at_most=200)
