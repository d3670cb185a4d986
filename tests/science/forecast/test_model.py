import numpy as np
import pytest

from kynch.science.forecast.misfit import TYPICAL, Misfit, fit_misfit
from kynch.science.forecast.outlook import hours_until
from kynch.science.forecast.parameters import Belief, Parameters, prior_belief
from kynch.science.forecast.tank_model import Flows, Geometry, Record, replay
from tests.science.clarifier.tanks import steady_blanket


def covariance_of(misfit, times, loadings):
    apart = np.abs(times[:, None] - times)
    return misfit.noise**2 * np.eye(times.size) + sum(
        np.outer(loading, loading) * np.exp(-apart / hours)
        for loading, hours in zip(loadings.T, misfit.time_constants, strict=True)
    )


def steady_course(inflow, underflow, mlss):
    times = np.arange(0.0, 400.0, 20.0)
    flows = Flows(times, *(np.full(times.size, float(each)) for each in (inflow, underflow, mlss)))
    vector = Parameters(3.47, 0.37, 4.0, 6.0, 1.0, 1.0, 0.5, 0.0).vector
    return replay(Record(Geometry(400.0, 4.0), flows, times * np.nan), vector)


def test_the_filter_gives_the_likelihood_of_the_whole_covariance_matrix():
    random = np.random.default_rng(1)
    times, residuals = np.cumsum(random.uniform(0.1, 2.0, 40)), random.normal(0, 0.2, 40)
    residuals[[0, 7, 8, 39]] = np.nan
    loadings, seen = TYPICAL.loadings(times, np.sin(times)), ~np.isnan(residuals)

    filtered = TYPICAL.filter(times, loadings, residuals)

    covariance, known = covariance_of(TYPICAL, times[seen], loadings[seen]), residuals[seen]
    assert filtered.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])
    assert np.sum(filtered.innovations**2) == pytest.approx(
        known @ np.linalg.solve(covariance, known)
    )


def test_the_size_of_a_made_up_misfit_is_recovered():
    times, true = np.arange(700) / 2, Misfit(0.08, 0.1, 0.5, 2.0, 40.0, 5.0, 0.05)
    heights = 1 + 0.6 * np.sin(times / 3)
    root = np.linalg.cholesky(covariance_of(true, times, true.loadings(times, heights)))
    found = fit_misfit(times, heights, root @ np.random.default_rng(2).standard_normal(times.size))
    assert (found.ripple, found.swing, found.noise) == pytest.approx((0.08, 0.5, 0.05), rel=0.3)


def test_members_have_the_mean_and_covariance_of_their_belief():
    belief = prior_belief(6.0, 0.4, np.array([[0.04, 0.01], [0.01, 0.02]]))
    belief = Belief(belief.mean, belief.covariance / 4)  # So that no member meets a bound.
    members = belief.draw(16, np.random.default_rng(0))
    assert members.mean(axis=0) == pytest.approx(belief.mean)
    assert np.cov(members.T, bias=True) == pytest.approx(belief.covariance)


def test_the_sensed_blanket_is_near_the_steady_one_by_quadrature(monkeypatch):
    monkeypatch.setattr("kynch.science.forecast.tank_model._BETA_PER_CRITICAL", 4 / 6)
    assert steady_course(170, 80, 4).heights[-1] == pytest.approx(steady_blanket(), abs=0.15)


def test_a_tank_that_spills_thin_sludge_reads_as_full():
    course = steady_course(1100, 300, 1.5)
    assert course.last_profile[0, 0] > 0.5
    assert course.heights[-1] == pytest.approx(4.0)


@pytest.mark.parametrize(("limit", "hours"), [(0.5, 0.0), (1.5, 1.0), (2.0, 2.0), (2.1, None)])
def test_the_hours_to_a_limit_are_those_of_its_first_crossing(limit, hours):
    assert hours_until(limit, np.array([0.0, 2, 4, 6]), np.array([1.0, 2, 1, 2])) == hours
