import pytest

from kynch.modelling.calibrations.hindered import HinderedCalibrationRequest

PATH = "/v1/calibrations/hindered"
EXAMPLE = HinderedCalibrationRequest.model_json_schema()["examples"][0]


def test_the_example_gives_the_three_point_fits_of_destelbergen(sqlite_client):
    laws = sqlite_client.result(PATH, EXAMPLE)["laws"]
    assert laws["vesilind"]["parameters"] == pytest.approx({"v0_m_h": 10.6, "n_l_g": 0.5419}, 1e-3)
    assert laws["cole"]["parameters"] == pytest.approx({"a": 13.29, "b": 0.7261}, 1e-3)
    for fit in laws.values():
        assert fit["ss_res"] == pytest.approx(sum(miss**2 for miss in fit["residuals"]))
        assert all(error > 0 for error in fit["standard_errors"].values())


def test_by_default_every_law_that_the_points_allow_is_fitted(sqlite_client):
    result = sqlite_client.result(PATH, EXAMPLE | {"laws": None})
    assert list(result["laws"]) == ["vesilind", "cole", "diehl"]
    assert "'takacs' has 4 parameters" in result["warnings"][0]
    assert set(result["laws"]["diehl"]["standard_errors"].values()) == {None}
    assert "as many parameters as points" in result["laws"]["diehl"]["warnings"][0]


@pytest.mark.parametrize(
    "velocities", [[1, 2, 3, 4, 5], [1, 1, 1, 1, 1], [100, 0, 0, 0, 0], [0, 0, 0, 0, 0.01]]
)
def test_points_that_no_law_follows_get_warnings(sqlite_client, velocities):
    request = {"concentration_g_l": [1, 2, 3, 4, 5], "velocity_m_h": velocities}
    laws = sqlite_client.result(PATH, request)["laws"]
    assert all("do not determine" in fit["warnings"][0] for fit in laws.values())


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"laws": ["cole", "takacs"]}, "4 parameters, which is more than the 3 points"),
        ({"concentration_g_l": [3, 3, 3]}, "more than the 1 points"),
        ({"concentration_g_l": [2400, 3230, 4300]}, "mg/L"),
        ({"velocity_m_h": [269, 44, 24]}, "m/d"),
        ({"velocity_m_h": [0, 0, 0]}, "no velocity"),
        ({"velocity_m_h": [2, 1]}, "equally long"),
    ],
)
def test_refusals(sqlite_client, change, reason):
    reply = sqlite_client.post(PATH, json=EXAMPLE | change)
    assert reply.status_code == 422
    assert reason in reply.json()["detail"]
