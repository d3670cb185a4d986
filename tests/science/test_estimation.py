import numpy as np
import pytest
from scipy import stats

from kynch.science.errors import FitError
from kynch.science.estimation import fit_positive

X = np.linspace(1.0, 9.0, 20)
Y = 3.0 + 2.0 * X + np.random.default_rng(1).normal(0.0, 0.3, X.size)
START = {"intercept": 1.0, "slope": 1.0}


def test_a_straight_line_gets_the_textbook_standard_errors():
    expected = stats.linregress(X, Y)
    estimate = fit_positive(lambda p: p["intercept"] + p["slope"] * X - Y, START)
    assert estimate.parameters == pytest.approx(
        {"intercept": expected.intercept, "slope": expected.slope}
    )
    assert estimate.standard_errors == pytest.approx(
        {"intercept": expected.intercept_stderr, "slope": expected.stderr}, rel=1e-5
    )
    assert estimate.leverages.sum() == pytest.approx(2.0)
    assert estimate.poorly_determined == []


def test_a_parameter_without_effect_has_no_standard_error():
    estimate = fit_positive(lambda p: p["slope"] * X - Y, START)
    assert estimate.standard_errors["intercept"] is None
    assert estimate.poorly_determined == ["intercept"]


def test_a_parameter_held_by_its_bound_is_poorly_determined():
    estimate = fit_positive(
        lambda p: p["intercept"] + p["slope"] * X - Y, START, {"slope": (0.1, 1.9)}
    )
    assert estimate.poorly_determined == ["slope"]


def test_a_fit_that_runs_out_of_steps_raises_with_the_reason():
    with pytest.raises(FitError, match="maximum number of function evaluations"):
        fit_positive(lambda p: p["intercept"] + p["slope"] * X - Y, START, max_evaluations=1)
