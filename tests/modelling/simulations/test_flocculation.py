import numpy as np
import pytest

from kynch.modelling.simulations.flocculation.schemas import FlocculationRequest
from tests.science.flocculation.cases import FINE_D43_UM, lognormal

ROUTE = "/v1/simulations/flocculation"
CASE = {
    "shear_rate_per_s": 19.4,
    "collision_efficiency": 6.5e-3,
    "breakage_coefficient": 201.5,
    "concentration_g_l": 3,
    "floc_density_kg_m3": 1040,
    "solids_density_kg_m3": 1700,
    "initial": {
        "edges_um": (lognormal().edges * 1e6).tolist(),
        "volume_percent": (lognormal().shares * 100).tolist(),
    },
    "times_s": [0, 120, 300, 600, 2000],
}


@pytest.fixture
def run(sqlite_client):
    return lambda **changes: sqlite_client.result(ROUTE, CASE | changes)


def test_the_defaults_meet_the_computed_case(run):
    result = run()
    assert result["d43_um"] == pytest.approx(FINE_D43_UM, rel=0.05)
    assert result["floc_volume_fraction"] == pytest.approx([3 * 700 / 1700 / 40] * 5, rel=1e-9)
    assert result["diagnostics"]["method"] == "moving_pivot"
    assert result["diagnostics"]["mass_error"] < 1e-9
    assert result["warnings"] == []


def test_a_fine_grid_meets_it_closely_and_starts_on_the_lognormals_own_figures(run):
    grid = {"smallest_um": 1, "largest_um": 1000, "volume_ratio": 2 ** (1 / 8)}
    result = run(method="fixed_pivot", grid=grid)
    assert result["d43_um"] == pytest.approx(FINE_D43_UM, rel=0.01)
    percentiles = [result[f"d{percent}_um"][0] for percent in (10, 50, 90)]
    assert percentiles == pytest.approx(15 * 1.8 ** np.array([-1.2816, 0, 1.2816]), rel=0.005)
    mean_volume = np.pi / 6 * 15e-6**3 * np.exp(-4.5 * np.log(1.8) ** 2)
    number = result["floc_volume_fraction"][0] / mean_volume
    assert result["total_number_per_m3"][0] == pytest.approx(number, rel=0.01)


def test_the_distributions_add_up_to_the_series(run):
    result = run()
    classes = {name: np.array(values) for name, values in result["distributions"].items()}
    volumes = classes["number_per_m3"] * np.pi / 6 * (classes["diameter_um"] * 1e-6) ** 3
    assert 100 * volumes / result["floc_volume_fraction"][0] == pytest.approx(
        classes["volume_percent"]
    )
    assert classes["oversize_number_per_m3"][:, 0] == pytest.approx(result["total_number_per_m3"])
    assert (np.diff(classes["oversize_number_per_m3"]) <= 0).all()


def test_dissipation_in_steps_is_the_same_as_its_shear(run):
    steps = {"shear_times_s": [0, 450]}
    by_shear = run(shear_rate_per_s=[20, 5], **steps)
    by_dissipation = run(
        shear_rate_per_s=None, dissipation_w_kg=[8e-4, 5e-5], kinematic_viscosity_m2_s=2e-6, **steps
    )
    assert by_shear["shear_rate_per_s"] == [20, 20, 20, 5, 5]
    assert by_dissipation["d43_um"] == pytest.approx(by_shear["d43_um"])
    assert by_shear["d43_um"][-1] < by_shear["d43_um"][-2]


@pytest.mark.parametrize("method", ["moving_pivot", "fixed_pivot"])
def test_a_short_grid_is_warned_of_with_the_share_in_its_last_class(run, method):
    result = run(grid={"largest_um": 40}, method=method)
    share = result["distributions"]["volume_percent"][-1][-1]
    assert share > 10
    assert f"{share:.3g} %" in result["warnings"][0]
    assert result["diagnostics"]["mass_error"] < 1e-9


def test_the_documented_example_runs_and_comes_as_csv(sqlite_client):
    (example,) = FlocculationRequest.model_json_schema()["examples"]
    job = sqlite_client.job(ROUTE, example)
    assert job["result"]["warnings"] == []
    lines = sqlite_client.get(f"/v1/jobs/{job['id']}?format=csv").text.splitlines()
    assert len(lines) == 1 + len(example["times_s"])


def classes(edges, percentages):
    return {"initial": {"edges_um": edges, "volume_percent": percentages}}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (classes([1, 2, 4], [30, 40]), "sum to 70"),
        (classes([1, 2, 4], [0.3, 0.7]), "fractions"),
        (classes([1, 2, 4], [60, 100]), "cumulative"),
        (classes([1, 2, 4], [110, -10]), "negative"),
        (classes([1, 4, 2], [50, 50]), "must rise"),
        (classes([1, 2], [50, 50]), "one edge more"),
        (classes([1e-6, 2e-6], [100]), "another unit"),
        ({"floc_density_kg_m3": 1800}, "out of order"),
        ({"floc_density_kg_m3": 1000}, "out of order"),
        ({"floc_density_kg_m3": 1.04}, "g/cm³"),
        ({"floc_density_kg_m3": 1001}, "would fill"),
        ({"dissipation_w_kg": 1e-4}, "either"),
        ({"shear_rate_per_s": None}, "either"),
        ({"shear_rate_per_s": [10, 20]}, "shear_times_s"),
        ({"shear_rate_per_s": [10, 20], "shear_times_s": [5, 10]}, "start at 0"),
        ({"breakage_shear_exponent": 1}, "reference_shear_per_s"),
        ({"grid": {"smallest_um": 50, "largest_um": 10}}, "must be above"),
        ({"grid": {"volume_ratio": 1.01}}, "limit of 1,000"),
        ({"grid": {"volume_ratio": 1.1}, "times_s": list(range(5000))}, "fewer times"),
        ({"collision_efficiency": 1, "shear_rate_per_s": 5000, "times_s": [1e7]}, "past the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(sqlite_client, changes, cause):
    reply = sqlite_client.post(ROUTE, json=CASE | changes)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]
