import numpy as np
import pytest

from kynch.science.ssvi.fitting import fit_velocities, outliers, scatter_of
from kynch.science.ssvi.models import MODIFIED_VESILIND, RENKO, Relation

CONCENTRATIONS = np.tile([1.0, 2.0, 3.0, 4.5], 3)
SSVIS = np.repeat([80.0, 100.0, 130.0], 4)
PROBES = np.array([1.5, 3.0, 5.0])
TRIALS = 400


@pytest.mark.parametrize("model", [RENKO, MODIFIED_VESILIND], ids=["renko", "modified_vesilind"])
def test_the_band_holds_the_true_curve_95_times_in_100(model):
    truth = Relation(model, model.published)
    random = np.random.default_rng(5)
    covered = np.zeros(PROBES.size)
    false_alarms = 0
    for _ in range(TRIALS):
        measured = truth.velocity(CONCENTRATIONS, SSVIS) + random.normal(0.0, 0.15, SSVIS.size)
        estimate = fit_velocities(model, CONCENTRATIONS, SSVIS, measured)
        fitted = Relation(
            model, estimate.parameters, estimate.covariance, estimate.degrees_of_freedom
        )
        lower, upper = fitted.velocity_band(PROBES, 110.0)
        covered += (lower <= truth.velocity(PROBES, 110.0)) & (
            truth.velocity(PROBES, 110.0) <= upper
        )
        false_alarms += outliers(estimate).any()
    # Three binomial standard deviations of 400 trials are 0.033.
    np.testing.assert_allclose(covered / TRIALS, 0.95, atol=0.033)
    assert false_alarms / TRIALS == pytest.approx(0.05, abs=0.033)


@pytest.mark.parametrize(("scatter", "relative"), [(0.1, 0.0), (0.0, 0.08)])
def test_the_prediction_band_holds_new_tests_of_thin_and_of_thick_sludge(scatter, relative):
    truth, random = Relation(MODIFIED_VESILIND, {"nu": 0.5, "n": 0.34}), np.random.default_rng(7)
    concentration = np.tile([1.0, 2.5, 4.0, 6.0], 10)
    exact, held = truth.velocity(concentration, 100.0), []

    def measure():
        return random.normal(exact, scatter + relative * exact)

    for _ in range(60):
        measured = measure()
        fit = fit_velocities(truth.model, concentration, np.full(40, 100.0), measured)
        spread = scatter_of(fit, measured - fit.residuals)
        fitted = Relation(truth.model, fit.parameters, fit.covariance, 38, *spread)
        (lower, upper), new = fitted.prediction_band(concentration, 100.0), measure()
        held.append((lower <= new) & (new <= upper))
    np.testing.assert_allclose(np.reshape(held, (-1, 4)).mean(axis=0), 0.95, atol=0.035)
