"""How close the assessment's model comes, and what its refits and its history cost.

Its request rate is in bench_api.
"""

import statistics
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from kynch.science.ssvi import tracking
from kynch.science.ssvi.models import MODIFIED_VESILIND, RENKO
from tests.harness.imports import as_csv, import_seconds, made_up
from tests.science.ssvi import sludges
from tests.science.ssvi.sludges import rms

DAMHUSAEN = (
    Path(__file__).parents[3] / "shared/samples/public/damhusaen/Damhusaen_metadata_2017_2019.txt"
)
CLARIFIER = {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}}
RIVALS = {"Renko": RENKO, "modified Vesilind": MODIFIED_VESILIND}


def test_capacity_against_pitmans_groups(figure):
    """The prior was fitted to these groups, so the first figures are no independent check."""
    errors, held = zip(*sludges.against_pitmans_groups(), strict=True)
    figure("Capacity with no tests, worst error", 100 * max(map(abs, errors)), "%", at_most=20)
    figure("Capacity with no tests, groups inside the range", sum(held), at_least=8)
    for blunder, which in ((1.0, "18 tests"), (24.0, "18 tests, one in m/d")):
        trials = [
            each
            for seed in range(25)
            for each in sludges.against_pitmans_groups(np.random.default_rng(seed), blunder)
        ]
        errors, held = zip(*trials, strict=True)
        figure(f"Capacity with {which}, worst error", 100 * max(map(abs, errors)), "%", at_most=8)
        figure(f"Capacity with {which}, inside the range", 100 * np.mean(held), "%")


def test_capacity_of_drifting_sludges_tested_only_at_their_own_mlss(figure):
    """The slope then rests on the prior, which is not that of these sludges."""
    errors, held = zip(*sludges.against_drifting_sludges(range(60), 300), strict=True)
    figure("Capacity from a test a day, mean error", 100 * np.mean(errors), "%")
    figure("Capacity from a test a day, RMS error", 100 * rms(errors), "%")
    figure("Capacity from a test a day, inside the range", 100 * np.mean(held), "%", at_least=90)


def compare(figure, name, plants, first, every, *, error_share, held_between):
    """Each test from number `first` on, as predicted from those before it."""
    ours = [sludges.indexed_errors(tests, first) for tests in plants]
    errors, held = (np.concatenate(part) for part in zip(*ours, strict=True))
    figure(f"{name}, RMS error of ln V in {errors.size:,} tests", rms(errors))
    for rival, model in RIVALS.items():
        theirs = [sludges.refitted_errors(model, tests, first, every) for tests in plants]
        share = rms(errors) / rms(np.concatenate(theirs))
        figure(f"{name}, that over the error of {rival}, refitted", share, at_most=error_share)
    least, most = held_between
    figure(f"{name}, held by the band", 100 * held.mean(), "%", at_least=least)
    figure(f"{name}, missed by the band", 100 * (1 - held.mean()), "%", at_least=100 - most)


@pytest.mark.skipif(not DAMHUSAEN.exists(), reason="Damhusåen's sheet is not part of the project")
def test_each_next_velocity_at_damhusaen(sqlite_client, figure):
    """Measured data, published in the repository KasperSkytte/ASMC-prediction."""
    lines = []
    for line in "ABCD":
        plant = f"/v1/plants/damhusaen-{line}"
        sqlite_client.ok("PUT", plant, {})
        sheet = DAMHUSAEN.read_bytes()
        sqlite_client.post(f"{plant}/measurements?line={line}", content=sheet).raise_for_status()
        sqlite_client.result(f"{plant}/refits")
        fit = sqlite_client.ok("GET", f"{plant}/fits/current", model="indexed_vesilind")
        rows = [
            (
                datetime.fromisoformat(test["tested_at"]).toordinal(),
                test["concentration_g_l"],
                test["index_ml_g"],
                test["velocity_m_h"],
            )
            for test in fit["indexed_tests"]
        ]
        lines.append(tracking.Tests(*np.array(rows).T))
    compare(figure, "Damhusåen", lines, 5, 1, error_share=1.0, held_between=(90, 98))


@pytest.mark.parametrize(
    ("name", "blunders", "share"), [("Drifting", 0.0, 0.75), ("Drifting, 3 % blunders", 0.03, 0.85)]
)
def test_each_next_velocity_of_a_made_up_drifting_sludge(figure, name, blunders, share):
    plants = [sludges.drifting_tests(seed, 500, blunders) for seed in range(4)]
    compare(figure, name, plants, 20, 7, error_share=share, held_between=(91, 98))


def test_a_refit_grows_in_line_with_its_tests(sqlite_client, figure):
    """Each test has only an SV30 beside it, which is the most work to pair."""

    def seconds(count, name):
        plant, tests = f"/v1/plants/refit-{name}", sludges.drifting_tests(0, count)
        sqlite_client.ok("PUT", plant, {"svi_factor": 0.7})
        rows = zip(tests.day, tests.concentration, tests.index, tests.velocity, strict=True)
        body = [
            {
                "measured_at": 1_200_000_000 + 86_400 * day,
                "mlss_g_l": mlss,
                "sv30_ml_l": min(mlss * index, 1000.0),
                "zone_velocity_m_h": velocity,
            }
            for day, mlss, index, velocity in rows
        ]
        sqlite_client.ok("POST", f"{plant}/measurements", body)
        job = sqlite_client.job(f"{plant}/refits")
        assert job["result"]["models"]["indexed_vesilind"] == "fitted"
        started, ended = (datetime.fromisoformat(job[key]) for key in ("started_at", "ended_at"))
        return (ended - started).total_seconds()

    small = statistics.median(seconds(500, trial) for trial in range(3))
    large = seconds(5000, "large")
    figure("Refit of 5,000 tests", large, "s")
    figure("Refit of 5,000 tests over that of 500", large / small, at_most=12)
    summary = median_seconds(sqlite_client, "/v1/plants/refit-large/summary")
    figure("Summary at 5,000 tests", 1000 * summary, "ms")


def median_seconds(client, path, count=5):
    def once():
        started = time.perf_counter()
        client.get(path).raise_for_status()
        return time.perf_counter() - started

    return statistics.median(once() for _ in range(count))


def test_the_history_at_five_million_values(sqlite_client, figure):
    quantities = ("dsvi_ml_g", "mlss_g_l", "inflow_m3_h", "underflow_m3_h", "blanket_height_m")
    plant = "/v1/plants/long-history"
    sqlite_client.ok("PUT", plant, CLARIFIER | {"timezone": "Europe/Brussels"})
    body = as_csv(*made_up(1_000_000, quantities))
    import_seconds(sqlite_client, f"{plant}/measurements", body, len(quantities))
    year = median_seconds(sqlite_client, f"{plant}/assessment/history")
    figure("A year of the assessment's history at five million values", 1000 * year, "ms")


def test_a_page_of_plants(sqlite_client, figure):
    since = time.time()
    for number in range(100):
        plant = f"/v1/plants/one-of-many-{number}"
        sqlite_client.ok("PUT", plant, CLARIFIER)
        values = {"measured_at": since, "dsvi_ml_g": 150, "mlss_g_l": 3.5, "inflow_m3_h": 900}
        sqlite_client.ok("POST", f"{plant}/measurements", values)
    page = median_seconds(sqlite_client, f"/v1/assessments?from={since:.3f}")
    figure("The assessments of 100 plants", 1000 * page, "ms")
