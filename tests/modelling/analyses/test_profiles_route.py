import numpy as np
import pytest

from kynch.modelling.analyses.example import PROFILE_ANALYSIS as EXAMPLE

PATH = "/v1/analyses/profiles"
PROFILES = EXAMPLE["profiles"]
VALUES = np.array(PROFILES["concentration_g_l"])


def with_values(values):
    return {"profiles": PROFILES | {"concentration_g_l": np.asarray(values).tolist()}}


def test_the_example_gives_back_the_sludge_that_made_it(sqlite_client):
    result = sqlite_client.result(PATH, EXAMPLE)
    expected = {"alpha_pa": 18.24, "beta_g_l": 2.6}
    assert result["stress_law"]["parameters"] == pytest.approx(expected, rel=0.1)
    assert result["critical_g_l"][-1] == pytest.approx(8, rel=0.06)
    assert result["warnings"] == []
    lines = result["isomass"]
    assert lines["mass_percent"] == list(range(1, 100))
    assert lines["height_m"][0] == pytest.approx(np.arange(99, 0, -1) / 100)
    assert lines["velocity_m_h"][1][20] == pytest.approx(149.5 * 6.12**-2.7, rel=0.02)
    assert lines["rest_stress_pa"][49] == pytest.approx(3.06 * 9.81 * 900 / 1900, rel=1e-3)
    assert lines["stress_pa"][-1] == pytest.approx(lines["rest_stress_pa"], rel=0.02)
    levels = result["isoconcentration"]
    at_start = dict(zip(levels["concentration_g_l"], levels["height_m"][0], strict=True))
    assert (at_start[6.0], at_start[7.0]) == (1.0, None)


def test_times_may_stand_inside_the_profiles_and_the_height_be_left_out(sqlite_client):
    inside = {"profiles": PROFILES | {"time_min": EXAMPLE["times_min"]}}
    request = EXAMPLE | inside | {"times_min": None, "column_height_m": None}
    assert sqlite_client.result(PATH, request) == sqlite_client.result(PATH, EXAMPLE)


def test_a_law_by_which_thick_sludge_cannot_move_leaves_the_stress_unknown(sqlite_client):
    renko = {"law": "renko", "c_m_h": 0.69, "beta": 0.71, "ssvi_ml_g": 200}
    result = sqlite_client.result(PATH, EXAMPLE | {"hindered": renko})
    assert result["stress_law"] is None
    assert set(result["isomass"]["stress_pa"][3]) == {None}
    assert "hindered settling law" in result["warnings"][0]


def test_lost_mass_is_warned_of(sqlite_client):
    values = VALUES.copy()
    values[4] *= 0.7
    result = sqlite_client.result(PATH, EXAMPLE | with_values(values))
    assert "profile at 20 min averages 4.28 g/L" in result["warnings"][0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (with_values(VALUES * 1000), "mg/L"),
        (with_values(VALUES[:, 1:]), "31 values for 32 depths"),
        (with_values(VALUES[1:]), "11 profiles for 12 times"),
        (with_values(VALUES * 0), "holds no solids"),
        ({"times_min": None}, "times once"),
        ({"column_height_m": 0.5}, "below the floor"),
    ],
)
def test_refusals(sqlite_client, change, reason):
    reply = sqlite_client.post(PATH, json=EXAMPLE | change)
    assert reply.status_code == 422
    assert reason in reply.json()["detail"]


def test_too_many_points_are_refused_with_the_limit(sqlite_client):
    profiles = {
        "depth_m": np.linspace(0, 1, 1001).tolist(),
        "concentration_g_l": [[1] * 1001] * 1000,
    }
    reply = sqlite_client.post(PATH, json=EXAMPLE | {"profiles": profiles})
    assert "limit of 1,000,000" in reply.json()["detail"]
