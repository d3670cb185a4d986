import numpy as np
import pytest

from kynch.modelling.calibrations.example import BATCH_CALIBRATION
from tests.modelling.simulations.clarifier_requests import PATH, constant_feed, example
from tests.science.clarifier.tanks import BSM1_PROFILE

STEADY = example("storm") | {"feed": constant_feed(250, 80, 4), "times_h": [0, 2]}
CLASSES = [{"v0_m_h": 0.2, "feed_fraction": 0.1}, {"v0_m_h": 4, "feed_fraction": 0.9}]
MULTICLASS = STEADY | {"model": "multiclass", "classes": CLASSES, "layers": 20}
FLOCS = example("flocculating")
BSM1 = {
    "model": "takacs",
    "tank": {"area_m2": 1500, "depth_m": 4, "feed_depth_m": 1.8},
    "feed": constant_feed(36892 / 24, 18831 / 24, 3.269837),
    "times_h": [0],
    "hindered": {
        "law": "takacs",
        "v0_m_h": 474 / 24,
        "max_velocity_m_h": 250 / 24,
        "rh_l_g": 0.576,
        "rp_l_g": 2.86,
        "nonsettleable_fraction": 0.00228,
    },
}
MODELS = pytest.mark.parametrize(
    "request_", [BSM1, STEADY, MULTICLASS], ids=lambda request: request["model"]
)


def with_flocs(**changes):
    return FLOCS | {"flocculation": FLOCS["flocculation"] | changes}


def assert_balances(result, request):
    tank, balance = request["tank"], result["mass_balance"]
    profiles = np.array(result["profiles"]["concentration_g_l"])
    stored = profiles.mean(axis=1) * tank["area_m2"] * tank["depth_m"]
    np.testing.assert_allclose(result["stored_mass_kg"], stored, rtol=1e-12)
    left = balance["effluent_kg"] + balance["underflow_kg"]
    assert balance["initial_kg"] + balance["fed_kg"] - left == pytest.approx(stored[-1], rel=1e-9)
    assert result["diagnostics"]["mass_error"] < 1e-10
    assert profiles.min() >= 0.0


def test_the_benchmark_settler_needs_no_options(sqlite_client):
    result = sqlite_client.result(PATH, BSM1)
    np.testing.assert_allclose(result["profiles"]["concentration_g_l"][0], BSM1_PROFILE, rtol=1e-4)
    assert result["warnings"] == result["classes"] == []


def test_burger_diehl_starts_steady_by_default(client):
    result = client.result(PATH, STEADY)
    np.testing.assert_allclose(result["blanket_height_m"], 2.267, atol=0.003)
    np.testing.assert_allclose(result["underflow_g_l"], 12.5)
    assert_balances(result, STEADY)


def test_the_example_in_the_schema_runs(sqlite_client):
    schemas = sqlite_client.ok("GET", "/openapi.json")["components"]["schemas"]
    request = schemas["ClarifierRequest"]["examples"][0]
    assert_balances(sqlite_client.result(PATH, request), request)


def test_the_primary_example_loses_its_slow_classes(sqlite_client):
    result = sqlite_client.result(PATH, request := example("primary"))
    velocities = np.array([each["v0_m_h"] for each in result["classes"]])
    fractions = np.diff([0, *request["velocity_distribution"]["percent_slower"], 100]) / 100
    escaping = 0.22 * fractions * np.maximum(0, 0.98 - velocities) / 0.98
    effluent = [each["effluent_g_l"][0] for each in result["classes"]]
    np.testing.assert_allclose(effluent, escaping, atol=1e-8)
    assert_balances(result, request)


def test_the_secondary_example_loses_more_fines_at_the_peak(sqlite_client):
    result = sqlite_client.result(PATH, request := example("secondary"))
    assert result["effluent_g_l"][2] > result["effluent_g_l"][0] > 0.005
    assert max(result["classes"][-1]["effluent_g_l"]) < 1e-12
    assert_balances(result, request)


def test_the_granular_example_sorts_granules_under_flocs(sqlite_client):
    result = sqlite_client.result(PATH, request := example("granular"))
    profiles = np.array([each["concentration_g_l"][-1] for each in result["classes"]])
    centres = profiles @ result["profiles"]["depth_m"] / profiles.sum(axis=1)
    assert centres.tolist() == sorted(centres)
    np.testing.assert_allclose(profiles.mean(axis=1), [1.6, 2.4, 4.0])
    assert_balances(result, request)


def test_the_storm_example_spills_and_recovers(sqlite_client):
    result = sqlite_client.result(PATH, request := example("storm"))
    assert result["effluent_g_l"][0] < 1e-9 > result["effluent_g_l"][-1]
    assert max(result["effluent_g_l"]) > 1.0
    assert "at the weir" in result["warnings"][0]
    assert_balances(result, request)


def test_the_flocculating_example_clears_its_effluent(sqlite_client):
    result = sqlite_client.result(PATH, FLOCS)
    inert = sqlite_client.result(PATH, with_flocs(feed_well=None, in_layers=None))
    assert (np.array(result["effluent_g_l"]) < 0.5 * np.array(inert["effluent_g_l"])).all()
    smallest = result["classes"][0]
    assert smallest["diameter_um"] == pytest.approx(5)
    assert smallest["v0_m_h"] == pytest.approx(3600 * 9.81 * 0.04 * 25e-12 / 18e-6, rel=1e-3)
    assert result["warnings"] == []
    assert_balances(result, FLOCS)


def test_given_floc_velocities_replace_the_drag_law_and_a_short_grid_is_named(sqlite_client):
    request = with_flocs(
        velocities={"diameter_um": [10, 160], "v0_m_h": [0.1, 1.6]},
        grid={"smallest_um": 5, "largest_um": 160},
    )
    result = sqlite_client.result(PATH, request | {"times_h": [0], "layers": 10})
    for each in result["classes"]:
        assert each["v0_m_h"] == pytest.approx(max(0.1, each["diameter_um"] / 100))
    assert "too short" in result["warnings"][0]


@MODELS
@pytest.mark.parametrize("start", ["steady", "empty", 3])
@pytest.mark.parametrize("flows", [(0, 0), (300, 0), (300, 300), (20_000, 50)], ids=str)
def test_idle_outlets_and_overloads_run(sqlite_client, request_, start, flows):
    request = request_ | {"feed": constant_feed(*flows, 4), "initial": start, "times_h": [0, 1]}
    result = sqlite_client.result(PATH, request)
    assert_balances(result, request)
    if flows[0] == 20_000:
        assert result["effluent_g_l"][-1] > 3.0
    no_steady_state = start == "steady" and flows[1] == 0
    assert any("starts empty" in warning for warning in result["warnings"]) == no_steady_state


def test_a_run_goes_on_from_the_profiles_of_another(sqlite_client):
    request = STEADY | {"initial": "empty", "times_h": [5, 10]}
    whole = sqlite_client.result(PATH, request)
    first = sqlite_client.result(PATH, request | {"times_h": [1, 5]})
    rest = sqlite_client.result(PATH, request | {"initial": first["profiles"], "times_h": [5]})
    assert rest["stored_mass_kg"][0] == pytest.approx(whole["stored_mass_kg"][1], rel=1e-4)


@pytest.mark.parametrize(
    ("initial", "stored"),
    [
        ([0, 0, 0, 8], [320, 2880]),
        ({"depth_m": [0, 4], "concentration_g_l": [0, 4]}, [320, 2880]),
        ({"class_concentration_g_l": [[1, 0], [0, 3]]}, [800, 2400]),
    ],
)
def test_each_form_of_a_given_start(sqlite_client, initial, stored):
    request = MULTICLASS | {"initial": initial, "times_h": [0], "profiles": "none"}
    result = sqlite_client.result(PATH, request)
    np.testing.assert_allclose([each["stored_mass_kg"][0] for each in result["classes"]], stored)
    assert result["profiles"] is None


def test_the_plants_own_sludge_spills_just_above_its_capacity(client, plant):
    reading = {"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": 100}
    client.ok("POST", f"{plant}/ssvi-readings", reading)
    law = {"law": "plant", "plant": plant.rsplit("/", 1)[1], "model": "modified_vesilind"}
    tank = {"area_m2": 1000, "depth_m": 4, "feed_depth_m": 1}
    request = {"tank": tank, "hindered": law, "times_h": [0]}
    held, spilt = (
        client.result(PATH, request | {"feed": constant_feed(500 + share * 1388.1, 500, 3.5)})
        for share in (0.995, 1.005)
    )
    assert held["effluent_g_l"][0] < 1e-9
    assert spilt["effluent_g_l"][0] == pytest.approx(3.5 * 0.005, rel=0.1)
    assert held["sludge"]["hindered"]["ssvi_ml_g"] == 100


def test_a_calibration_stands_for_the_laws_that_it_found(sqlite_client):
    calibration = sqlite_client.result("/v1/calibrations/batch", BATCH_CALIBRATION)
    tank = {name: STEADY[name] for name in ("tank", "feed", "times_h")}
    result = sqlite_client.result(PATH, tank | {"calibration_id": calibration["calibration_id"]})
    sludge = result["sludge"]
    assert sludge["hindered"]["a"] == calibration["parameters"]["a"]
    critical = {"kind": "constant", "value_g_l": calibration["parameters"]["critical_g_l"]}
    laws = {
        "hindered": sludge["hindered"],
        "compression": sludge["compression"] | {"critical": critical},
    }
    assert sqlite_client.result(PATH, tank | laws)["profiles"] == result["profiles"]
    assert result["blanket_height_m"][0] > 0.0


@MODELS
def test_in_a_loop_a_storm_thins_the_feed_and_no_solids_are_lost(sqlite_client, request_):
    first = {name: values[0] for name, values in request_["feed"].items()}
    flow, mlss, volume = first["flow_m3_h"], first["concentration_g_l"], 5 * first["flow_m3_h"]
    storm = {name: [value, value] for name, value in first.items()}
    storm |= {"time_h": [0, 1], "flow_m3_h": [flow, 2 * flow]}
    request = request_ | {"feed": storm, "times_h": [0, 5]}
    fixed = sqlite_client.result(PATH, request)
    looped = sqlite_client.result(PATH, request | {"aeration_volume_m3": volume})
    assert fixed["mlss_g_l"] is None
    assert looped["mlss_g_l"][1] < 0.8 * looped["mlss_g_l"][0] == 0.8 * mlss
    assert looped["stored_mass_kg"][0] < looped["stored_mass_kg"][1] < fixed["stored_mass_kg"][1]
    before, after = volume * np.array(looped["mlss_g_l"]) + looped["stored_mass_kg"]
    assert after + looped["mass_balance"]["effluent_kg"] == pytest.approx(before, rel=1e-11)
    assert_balances(looped, request)


def test_a_loop_says_that_it_does_not_read_later_concentrations(sqlite_client):
    result = sqlite_client.result(PATH, example("storm") | {"aeration_volume_m3": 2000})
    assert "start at 4 g/L" in result["warnings"][0]


@pytest.mark.parametrize(
    ("loop", "last"), [({}, "stored_mass_kg"), ({"aeration_volume_m3": 2000}, "mlss_g_l")]
)
def test_the_csv_has_the_mlss_only_in_a_loop(sqlite_client, loop, last):
    job = sqlite_client.post(PATH, json=STEADY | loop, headers={"Prefer": "wait=60"}).json()
    table = sqlite_client.get(f"/v1/jobs/{job['id']}", params={"format": "csv"}).text
    assert table.splitlines()[0].split(",")[-1] == last


def test_warnings_name_unused_fields_in_words(sqlite_client):
    classes = [each | {"critical_g_l": 7} for each in CLASSES]
    request = BSM1 | {"classes": classes, "transition_g_l": 1, "layers": 10}
    for model in ("takacs", "multiclass"):
        warning = sqlite_client.result(PATH, request | {"model": model})["warnings"][0]
        assert "concentration" in warning
        assert "_" not in warning


def test_fields_of_another_model_are_named_in_a_warning(sqlite_client):
    result = sqlite_client.result(PATH, MULTICLASS | {"model": "takacs"})
    assert result["warnings"] == ["The model 'takacs' ran without classes, compression."]


@pytest.mark.parametrize(
    ("request_", "pointer", "words"),
    [
        (STEADY | {"feed": constant_feed(80, 250, 4)}, "/feed", "include the return flow"),
        (STEADY | {"feed": constant_feed(250, 80, 4000)}, "/feed/concentration_g_l/0", "mg/L"),
        (STEADY | {"feed": STEADY["feed"] | {"time_h": [0, 1]}}, "/feed", "equally long"),
        (STEADY | {"feed": STEADY["feed"] | {"time_h": [1]}}, "/times_h/0", "begins with the feed"),
        (STEADY | {"tank": STEADY["tank"] | {"feed_depth_m": 4.5}}, "/tank", "outside the tank"),
        (STEADY | {"tank": STEADY["tank"] | {"feed_depth_m": -1}}, "/tank", "outside the tank"),
        (STEADY | {"times_h": [2, 1]}, "/times_h", "must rise"),
        (STEADY | {"initial": "full"}, "/initial", "'steady' or 'empty'"),
        (STEADY | {"initial": [1, 3000]}, "/initial/1", "mg/L"),
        (STEADY | {"initial": {"depth_m": [1], "concentration_g_l": [1, 2]}}, "/initial", "long"),
        (
            STEADY | {"initial": {"depth_m": [1, 9], "concentration_g_l": [1, 2]}},
            "/initial/depth_m",
            "inside the tank",
        ),
        (
            MULTICLASS | {"initial": {"class_concentration_g_l": [[1], [1], [1]]}},
            "/initial/class_concentration_g_l",
            "2 classes",
        ),
        (MULTICLASS | {"classes": CLASSES[1:]}, "/classes", "sum to 0.9"),
        (MULTICLASS | {"classes": None}, "", "exactly one of"),
        (
            MULTICLASS | {"feed": STEADY["feed"] | {"class_fractions": [[1]]}},
            "/feed/class_fractions/0",
            "2 classes",
        ),
        (STEADY | {"layers": 2000, "times_h": [1e5]}, "/layers", "the limit is 1e+10"),
        (STEADY | {"layers": 2000, "times_h": [*range(2000)]}, "/times_h", "2,000,000"),
        (FLOCS | {"layers": 2000, "times_h": [0]}, "/initial", "1,000,000"),
        (STEADY | {"aeration_volume_m3": 0}, "/aeration_volume_m3", "0.001"),
        (STEADY | {"aeration_volume_m3": 0.01}, "/aeration_volume_m3", "limit is 1,000,000"),
        (FLOCS | {"aeration_volume_m3": 2000}, "/aeration_volume_m3", "feed well"),
        (with_flocs(floc_density_kg_m3=1800), "/flocculation", "out of order"),
        (with_flocs(floc_density_kg_m3=1001), "/flocculation/floc_density_kg_m3", "would fill"),
        (with_flocs(grid={"volume_ratio": 1.1}), "/flocculation/grid", "limit is 100"),
    ],
)
def test_refusals_name_the_field_and_the_cause(sqlite_client, request_, pointer, words):
    reply = sqlite_client.post(PATH, json=request_)
    assert reply.status_code == 422, reply.text
    fault = reply.json()["errors"][0]
    assert fault.get("pointer", "") == pointer
    assert words in fault["detail"]


def test_an_effluent_by_renkos_law_is_called_no_prediction(sqlite_client):
    law = {"law": "renko", "c_m_h": 0.69, "beta": 0.71, "ssvi_ml_g": 60}
    warnings = sqlite_client.result(PATH, STEADY | {"hindered": law, "layers": 20})["warnings"]
    assert any("no prediction" in warning for warning in warnings)
