import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

from kynch.science import hindered
from kynch.science.errors import FitError
from kynch.science.hindered_fit import LAWS, fit_hindered

CONCENTRATIONS = np.array([0.1, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 4, 6, 8])


def measured_points(sludge):
    with (Path(__file__).parents[1] / "data" / "de-clercq-2008.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["sludge"] == sludge]
    concentration = np.array([float(row["concentration_g_l"]) for row in rows])
    return concentration, np.array([float(row["measured_velocity_m_d"]) / 24 for row in rows])


@pytest.mark.parametrize(
    ("sludge", "law", "expected"),
    [
        ("Destelbergen", "vesilind", {"v0": 10.60, "n": 0.5419}),
        ("Destelbergen", "cole", {"a": 13.29, "b": 0.7261}),
        ("Deinze", "vesilind", {"v0": 20.15, "n": 0.4814}),
        ("Deinze", "cole", {"a": 81.47, "b": 1.430}),
    ],
)
def test_flux_fits_to_the_three_points_of_de_clercq(sludge, law, expected):
    fit = fit_hindered(law, *measured_points(sludge), objective="flux")
    assert fit.estimate.parameters == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("vesilind", {"v0": 7.0, "n": 0.45}),
        ("cole", {"a": 18.0, "b": 0.94}),
        ("takacs", {"v0": 19.75, "max_velocity": 10.0, "rh": 0.576, "rp": 2.86}),
        ("diehl", {"v0": 6.3, "x_bar": 1.9, "q": 3.6}),
    ],
)
@pytest.mark.parametrize("objective", ["velocity", "flux"])
def test_each_law_is_recovered_from_its_own_velocities(law, truth, objective):
    velocity = LAWS[law].with_values(truth, 250 / 24).velocity(CONCENTRATIONS)
    fit = fit_hindered(law, CONCENTRATIONS, velocity, objective)
    assert fit.estimate.parameters == pytest.approx(truth, rel=1e-5)


def test_standard_errors_match_a_second_method():
    velocity = hindered.vesilind(CONCENTRATIONS, v0=7, n=0.45)
    velocity += np.random.default_rng(0).normal(0, 0.05, velocity.size)
    _, covariance = optimize.curve_fit(
        lambda c, v0, n: v0 * np.exp(-n * c), CONCENTRATIONS, velocity, (7, 0.45)
    )
    errors = fit_hindered("vesilind", CONCENTRATIONS, velocity).estimate.standard_errors
    assert list(errors.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_a_fit_is_never_worse_than_the_law_that_made_the_points():
    random = np.random.default_rng(3)
    for _ in range(6):
        concentration = np.sort(random.uniform(0.5, 10, 8))
        v0, rate = random.uniform(3, 20), random.uniform(0.2, 0.8)
        truth = {"v0": v0, "n": rate, "a": v0, "b": 2 * rate, "x_bar": 1 / rate, "q": 3.0}
        truth |= {"max_velocity": 10.0, "rh": rate, "rp": 5 * rate}
        for name, law in LAWS.items():
            exact = law.with_values(truth, 10.0).velocity(concentration)
            velocity = exact * random.normal(1, 0.03, 8)
            fit = fit_hindered(name, concentration, velocity, max_velocity=10.0)
            assert fit.estimate.ss_res <= np.sum((velocity - exact) ** 2)


def test_takacs_on_thick_sludge_alone_says_what_it_cannot_see():
    concentration = np.arange(3.0, 10.0)
    velocity = hindered.vesilind(concentration, v0=7, n=0.45).round(2)
    poor = fit_hindered("takacs", concentration, velocity).estimate.poorly_determined
    assert "max_velocity" in poor
    assert "rh" not in poor


def test_a_law_with_more_parameters_than_points_is_refused():
    with pytest.raises(FitError, match="3 parameters, which is more than the 2 points"):
        fit_hindered("diehl", np.array([2.0, 2.0, 4.0]), np.array([3.0, 3.1, 1.0]))
