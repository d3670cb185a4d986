import numpy as np
import pytest

from kynch.modelling.calibrations.flocculation.schemas import FlocCalibrationRequest
from kynch.science.flocculation.flocs import Kinetics
from tests.measurements.size_distributions.made_up_files import as_csv, mastersizer_rows
from tests.science.flocculation.cases import MASTERSIZER_EDGES, computed_experiment

ROUTE = "/v1/calibrations/flocculation"
SLUDGE = {"floc_density_kg_m3": 1040, "solids_density_kg_m3": 1700}
STIRRING = {"shear_rate_per_s": 19.4, "concentration_g_l": 3}
TRUTH = {"collision_efficiency": 6.5e-3, "breakage_coefficient": 201.5}
TIMES = np.array([0.0, 120, 300, 600, 1200, 2000])
(EXAMPLE,) = FlocCalibrationRequest.model_json_schema()["examples"]


def as_test(experiment):
    return STIRRING | {
        "times_s": experiment.times.tolist(),
        "edges_um": (experiment.edges * 1e6).tolist(),
        "volume_percent": (experiment.shares * 100).tolist(),
    }


def test_the_documented_example_is_fitted_on_all_four_variables(sqlite_client):
    result = sqlite_client.result(ROUTE, EXAMPLE)
    assert result["parameters"] == result["fits"]["weighted_numbers"]["parameters"]
    assert len(result["fits"]) == 4
    for fit in result["fits"].values():
        assert fit["parameters"] == pytest.approx(TRUTH, rel=0.05)
        assert fit["agreement"].keys() == result["fits"].keys()
        assert min(fit["standard_errors"].values()) > 0
    assert result["warnings"] == []


def test_an_export_is_read_and_calibrated_and_its_fit_simulated(sqlite_client):
    shares = computed_experiment(TIMES, 2 ** (1 / 8), MASTERSIZER_EDGES).shares
    export = as_csv(mastersizer_rows(TIMES, shares))
    file = sqlite_client.post("/v1/size-distributions", content=export).json()
    request = SLUDGE | {"tests": [file["series"] | STIRRING], "fitting_variable": "d43"}
    result = sqlite_client.result(ROUTE, request | {"compare": False})
    assert result["parameters"] == pytest.approx(TRUTH, rel=0.05)
    assert list(result["fits"]) == ["d43"]

    reported = [each["reported_d43_um"] for each in file["measurements"]]
    assert result["tests"][0]["measured"]["d43_um"] == pytest.approx(reported, rel=1e-3)
    assert result["tests"][0]["fitted"]["d43_um"] == pytest.approx(reported, rel=0.01)
    start = {"initial": file["measurements"][0]["distribution"], "times_s": TIMES.tolist()}
    again = SLUDGE | STIRRING | start | result["parameters"] | {"grid": result["grid"]}
    simulated = sqlite_client.result("/v1/simulations/flocculation", again)
    assert simulated["d43_um"] == pytest.approx(reported, rel=0.01)


def test_a_test_may_begin_late_under_stepwise_shear(sqlite_client):
    late = as_test(computed_experiment(TIMES, 2)) | {
        "times_s": (TIMES + 500).tolist(),
        "shear_rate_per_s": [300, 19.4],
        "shear_times_s": [0, 400],
    }
    result = sqlite_client.result(ROUTE, SLUDGE | {"tests": [late], "compare": False})
    assert result["parameters"] == pytest.approx(TRUTH, rel=0.005)


def test_sizes_that_never_change_are_not_passed_off_as_a_fit(sqlite_client):
    unchanging = as_test(computed_experiment(TIMES, 2, kinetics=Kinetics(0, 0)))
    result = sqlite_client.result(ROUTE, SLUDGE | {"tests": [unchanging], "compare": False})
    assert "hardly determine" in result["warnings"][0]


@pytest.mark.parametrize(
    ("test", "changes", "cause"),
    [
        ({"times_s": [0, 60]}, {}, "one for each time"),
        ({"times_s": [0], "volume_percent": [[60, 40]]}, {}, "two or more times"),
        ({"volume_percent": [[60, 40], [50, 30], [40, 60]]}, {}, "sum to 80"),
        ({"edges_um": [10, 40, 20]}, {}, "must rise"),
        ({"edges_um": [10, 20], "volume_percent": [[100]] * 3}, {}, "two or more classes"),
        ({"shear_rate_per_s": 0}, {}, "only under shear"),
        ({}, {"fitting_variable": "d43"}, "three or more"),
        ({}, {"solids_density_kg_m3": 1020}, "out of order"),
        ({}, {"grid": {"volume_ratio": 1.016}}, "past the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(sqlite_client, test, changes, cause):
    series = {"times_s": [0, 60, 120], "edges_um": [10, 20, 40], "volume_percent": [[60, 40]] * 3}
    reply = sqlite_client.post(ROUTE, json=SLUDGE | {"tests": [STIRRING | series | test]} | changes)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]
