from dataclasses import replace

import numpy as np
import pytest

from kynch.science.batch.calibration import calibrate
from kynch.science.batch.calibration_beta import beta_at
from kynch.science.batch.calibration_experiments import Experiment
from kynch.science.compression import ConstantCritical
from kynch.science.errors import FitError
from kynch.science.hindered import HinderedLaw, diehl, vesilind
from tests.science.batch.made_up_sludges import CRITICALS, DEINZE, DESTELBERGEN, LAGS, TIMES
from tests.science.batch.reference_cases import CASES


def rmse(calibration):
    return np.sqrt(np.mean(calibration.estimate.residuals**2))


@pytest.mark.parametrize(("form", "lag_shape"), list(zip([*CRITICALS] * 2, LAGS, strict=True)))
@pytest.mark.parametrize(("sludge", "fourth"), [(DESTELBERGEN, 3.7), (DEINZE, 5.0)])
def test_three_noisy_curves_predict_a_fourth(sludge, fourth, form, lag_shape):
    sludge = replace(sludge, critical=CRITICALS[form])
    calibration = calibrate(sludge.curves(1, lag_shape), solids_density=sludge.density)
    assert rmse(calibration) < 1.5e-3
    assert sludge.prediction_error(calibration, fourth) < 5e-3
    assert type(calibration.tests[0].column.compression.critical) is type(sludge.critical)
    lags = [0, 0, 0] if lag_shape == "none" else [1, 1.5, 2]
    assert [60 * test.lag for test in calibration.tests] == pytest.approx(lags, rel=0.1, abs=0.1)


def test_the_reference_curves_give_back_the_parameters_of_the_paper():
    cases = [c for c in CASES if c.name.startswith("destelbergen") and "relaxing" in c.name]
    curves = [Experiment.of_curve(c.column.concentration, 1.0, c.times, c.heights) for c in cases]
    fitted = calibrate(curves, solids_density=1743).estimate.parameters
    expected = {"a": 433 / 24, "b": 0.94, "critical": 8.0, "time_constant": 0.5}
    assert {name: fitted[name] for name in expected} == pytest.approx(expected, rel=0.03)
    assert fitted["alpha"] == pytest.approx(7.0, rel=0.2)


@pytest.mark.parametrize(
    "law",
    [
        HinderedLaw(vesilind, {"v0": 7.0, "n": 0.35}),
        HinderedLaw(diehl, {"v0": 8.0, "x_bar": 2.0, "q": 2.5}),
    ],
    ids=["vesilind", "diehl"],
)
def test_other_hindered_laws(law):
    sludge = replace(DESTELBERGEN, hindered=law)
    calibration = calibrate(sludge.curves(), solids_density=1750, law=law.formula.__name__)
    assert rmse(calibration) < 1.5e-3
    assert calibration.tests[0].column.hindered.parameters == pytest.approx(law.parameters, rel=0.1)


def test_a_test_that_starts_above_the_critical_concentration():
    sludge = replace(DEINZE, critical=ConstantCritical(6.5))
    calibration = calibrate(sludge.curves(), solids_density=1900)
    assert rmse(calibration) < 1.5e-3
    assert calibration.estimate.parameters["critical"] == pytest.approx(6.5, rel=0.05)


def test_standard_errors_are_the_scatter_of_repeated_calibrations():
    estimates = [
        calibrate(DEINZE.curves(seed), solids_density=1900, critical="constant").estimate
        for seed in range(8)
    ]
    for name, truth in {"b": 1.7, "alpha": 18.24, "critical": 8.0}.items():
        misses = [(e.parameters[name] - truth) / e.standard_errors[name] for e in estimates]
        assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 2.0
    names = list(estimates[0].parameters)
    assert estimates[0].correlations[names.index("alpha"), names.index("beta_1")] > 0.9


def test_curves_that_end_before_the_bend_do_not_determine_compression():
    curves = DESTELBERGEN.curves(times=np.linspace(0, 0.1, 13))
    poor = set(calibrate(curves, solids_density=1750).estimate.poorly_determined)
    assert poor >= {"alpha", "beta_0", "beta_1", "beta_2"}
    assert not poor & {"a", "b"}


@pytest.mark.parametrize("form", CRITICALS)
def test_noisy_profiles_give_back_the_sludge(form):
    sludge = replace(DESTELBERGEN, critical=CRITICALS[form])
    tests = [
        Experiment.of_profiles(c, sludge.profiles(c, TIMES[::3], 100, 0.02, to_calibrate=True))
        for c in sludge.betas
    ]
    fitted = calibrate(tests, solids_density=1750).estimate.parameters
    expected = {"a": 433 / 24, "b": 0.94, "alpha": 7.0, "beta_0": 2.9, "critical": 8.0}
    assert {name: fitted[name] for name in expected} == pytest.approx(expected, rel=0.1)


def test_a_curve_that_does_not_fall_is_named():
    curves = DESTELBERGEN.curves()
    curves[1] = replace(curves[1], heights=np.ones_like(curves[1].heights))
    with pytest.raises(FitError, match=r"3\.23 g/L hardly settles"):
        calibrate(curves, solids_density=1750)


def test_times_in_the_wrong_unit_are_suspected():
    curves = [replace(curve, times=curve.times / 60) for curve in DESTELBERGEN.curves()]
    with pytest.raises(FitError, match="times in minutes"):
        calibrate(curves, solids_density=1750)


def test_raising_from_progress_stops_the_fit():
    def cancel(share):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        calibrate(DESTELBERGEN.curves(), solids_density=1750, progress=cancel)


@pytest.mark.parametrize("concentration", [1.0, 2.0, 2.5, 4.0, 9.0])
def test_beta_follows_a_power_law_between_and_beyond_the_tests(concentration):
    tested = np.array([4.0, 2.0, 3.0, 3.0])
    betas = 10 * tested**-1.5 * np.array([1, 1, 2, 0.5])
    assert beta_at(concentration, tested, betas) == pytest.approx(10 * concentration**-1.5)
