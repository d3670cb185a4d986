from dataclasses import replace

import numpy as np
import pytest

from kynch.science.errors import FitError
from kynch.science.flocculation.calibration import calibrate
from kynch.science.flocculation.experiments import VARIABLES, Comparison, grid_for
from kynch.science.flocculation.flocs import Kinetics
from kynch.science.flocculation.objective import Objective
from kynch.science.flocculation.simulation import ShearHistory
from tests.science.flocculation.cases import (
    KINETICS,
    MASTERSIZER_EDGES,
    VESSEL,
    computed_experiment,
    lognormal,
    with_noise,
)

EVERY_MINUTE = np.arange(0.0, 1921.0, 60.0)


def fit(experiments, variables=VARIABLES, method="moving_pivot"):
    grid = grid_for(experiments)
    comparisons = [Comparison(experiment, grid) for experiment in experiments]
    return calibrate(Objective(comparisons, Kinetics(1.0, 1.0), method), variables)


def parameters(fit):
    return list(fit.estimate.parameters.values())


@pytest.fixture(scope="module")
def fits():
    """Data from a far finer grid and the other scheme, as a Mastersizer would class them."""
    return fit([with_noise(computed_experiment(EVERY_MINUTE, 2 ** (1 / 8), MASTERSIZER_EDGES), 0)])


@pytest.mark.parametrize("variable", VARIABLES)
def test_each_variable_recovers_the_parameters_from_noisy_data(fits, variable):
    assert parameters(fits[variable]) == pytest.approx(KINETICS[:2], rel=0.05)


@pytest.mark.parametrize("variable", VARIABLES)
def test_no_other_fit_does_better_on_a_variable_than_its_own(fits, variable):
    assert min(fits, key=lambda other: fits[other].agreement[variable].ss_res) == variable


@pytest.mark.parametrize("truth", [(7.3e-3, 12.0), (1.36e-2, 195.0), (5e-4, 230.0), (0.03, 900.0)])
def test_parameters_decades_apart_are_found_without_a_start(truth):
    experiment = computed_experiment(EVERY_MINUTE[::2], 2, kinetics=Kinetics(*truth))
    found = fit([experiment], ["volume_percent"])["volume_percent"]
    assert parameters(found) == pytest.approx(truth, rel=0.01)
    assert not found.settled_at_once


def test_two_tests_with_different_sizers_share_one_fit():
    other = replace(VESSEL, initial=lognormal(40e-6, 1.5), shear=ShearHistory.constant(37.0))
    sieves = 1e-6 * 2.0 ** (np.arange(11) - 1 / 6)
    experiments = [
        computed_experiment(EVERY_MINUTE[::4], 2),
        computed_experiment(EVERY_MINUTE[:20:3], 2, sieves, other),
    ]
    found = fit(experiments, ["volume_percent"])["volume_percent"]
    assert parameters(found) == pytest.approx(KINETICS[:2], rel=0.02)
    assert found.series[1].shape == (7, 10)


def test_standard_errors_match_the_scatter_of_repeated_tests():
    exact = computed_experiment(EVERY_MINUTE[::4], 2)
    repeats = [
        fit([with_noise(exact, seed)], ["volume_percent"])["volume_percent"] for seed in range(12)
    ]
    misses = np.array([parameters(repeat) for repeat in repeats]) - KINETICS[:2]
    errors = [list(repeat.estimate.standard_errors.values()) for repeat in repeats]
    assert 0.6 < np.sqrt(np.mean((misses / errors) ** 2)) < 1.4


def test_a_test_that_is_steady_by_its_second_measurement_is_flagged():
    experiment = computed_experiment(np.arange(4) * 4000.0, 2, kinetics=Kinetics(0.02, 600.0))
    assert fit([experiment], ["d43"])["d43"].settled_at_once


def test_a_test_without_shear_cannot_show_the_collision_efficiency():
    still = replace(computed_experiment(EVERY_MINUTE[:3], 2), shear=ShearHistory.constant(0.0))
    with pytest.raises(FitError, match="shear"):
        fit([still])


def test_the_default_grid_shares_the_sizers_edges():
    experiment = computed_experiment(EVERY_MINUTE[:2], 2, MASTERSIZER_EDGES)
    comparison = Comparison(experiment, grid_for([experiment]))
    apart = np.abs(np.log(comparison.edges[:, None] / comparison.grid.edges))
    assert apart.min(axis=1).max() < 1e-9
    assert np.isin(comparison.edges, MASTERSIZER_EDGES).all()
