import numpy as np
import pytest

from tests.assessment.forecasts.works import (
    BLANKET,
    INFLOW,
    MLSS,
    codes,
    known_flows,
    new_plant,
    records,
    step,
    time,
    width,
)
from tests.harness.storm_works import HOURS, SHOWER_HOUR, STORM_HOUR

FITTED = {"tank": "1", "from": time(SHOWER_HOUR - 30), "to": time(SHOWER_HOUR + 30)}
AT = STORM_HOUR - 1
NOTHING = np.full(HOURS.size, np.nan)


@pytest.fixture(scope="module")
def calibrated(sqlite_service):
    """A plant with the whole month, and its first tank's calibration on the days of the shower."""
    client = sqlite_service.client
    path = new_plant(client, records(0, HOURS[-1]))
    return path, client.result(f"{path}/tank-calibrations", FITTED)


@pytest.fixture
def forecast(sqlite_client, calibrated):
    return lambda request: sqlite_client.result(f"{calibrated[0]}/forecasts", request)


def test_a_calibration_finds_the_sludge_and_beats_the_blanket_staying_put(calibrated):
    fit = calibrated[1]
    true = {"v0_m_h": 6.2, "n_l_g": 0.39, "effective_area_m2": 491}
    for name, value in true.items():
        assert abs(fit["parameters"][name] - value) < 3 * fit["standard_errors"][name] < value
    assert fit["rmse_m"] < 0.4 * fit["persistence_rmse_m"]
    assert (
        fit["measured_m"] == BLANKET[step(SHOWER_HOUR - 30) : step(SHOWER_HOUR + 30) + 1].tolist()
    )
    assert np.std(np.subtract(fit["fitted_m"], fit["measured_m"])) < 0.04


def test_calibrations_are_listed_and_read(sqlite_client, calibrated):
    path, fit = calibrated
    [listed] = sqlite_client.ok("GET", f"{path}/tank-calibrations", tank="1")["items"]
    assert listed == {name: fit[name] for name in listed}
    assert (listed["current"], listed["to"]) == (True, "2025-03-11T16:00:00Z")
    assert sqlite_client.ok("GET", f"{path}/tank-calibrations", tank="2")["items"] == []
    assert sqlite_client.ok("GET", f"{path}/tank-calibrations/{fit['id']}") == fit
    for route, lines in (("", 2), (f"/{fit['id']}", 1 + fit["n_readings"])):
        table = sqlite_client.get(f"{path}/tank-calibrations{route}?format=csv")
        assert len(table.text.splitlines()) == lines


def test_a_storm_twice_the_size_of_any_that_was_fitted_is_forecast(forecast, calibrated):
    result = forecast(known_flows(AT, 12))
    hours = step(AT + np.arange(13))
    assert (result["calibration_id"], result["closed_loop"]) == (calibrated[1]["id"], True)
    assert result["blanket_height_m"] == pytest.approx(BLANKET[hours], abs=0.25)
    held = (result["blanket_lower_m"] < BLANKET[hours]) & (
        BLANKET[hours] < result["blanket_upper_m"]
    )
    assert held.mean() > 0.9
    assert result["mlss_g_l"] == pytest.approx(MLSS[hours], abs=0.2)


def test_a_forecast_is_the_same_whether_or_not_later_measurements_exist(sqlite_client, forecast):
    at, request = SHOWER_HOUR + 29, {"at": time(SHOWER_HOUR + 29)}
    cut_off = new_plant(sqlite_client, records(0, at))
    result = forecast(request)
    assert result | {"notices": []} == sqlite_client.result(f"{cut_off}/forecasts", request) | {
        "notices": []
    }
    assert result["calibration_id"] is None
    assert "no_calibration" in codes(result)


def test_with_no_inputs_the_usual_day_is_assumed_and_the_band_is_wider(forecast):
    at = 20 * 24
    assumed, known = forecast({"at": time(at)}), forecast(known_flows(at, 24))
    came = INFLOW[step(at) : step(at + 24) + 1]
    assert (codes(assumed), codes(known)) == ({"usual_flow_assumed"}, set())
    assert assumed["inflow_m3_h"][0] == came[0]
    assert assumed["inflow_m3_h"] == pytest.approx(came, rel=0.15)
    assert width(assumed)[-1] > width(known)[-1]
    assert (assumed["hours_to_limit"], assumed["probability_of_limit"]) == (None, 0)


def test_the_loop_slows_the_blanket_and_the_limit_is_timed(forecast):
    request = {"at": time(AT), "inputs": {"inflow_m3_h": [2400], "underflow_m3_h": [400]}}
    looped = forecast(request)
    request["inputs"]["mlss_g_l"] = looped["mlss_g_l"][:1]
    fixed = forecast(request)
    assert 0 < fixed["hours_to_limit"] < looped["hours_to_limit"]
    assert fixed["probability_of_limit"] > 0.95
    reached = np.interp(looped["hours_to_limit"], looped["times_h"], looped["blanket_height_m"])
    assert reached == pytest.approx(2.5, abs=0.15)
    assert fixed["blanket_height_m"][-1] == 4.0
    assert fixed["effluent_g_l"][-1] > 1.0


def test_the_advice_holds_when_it_is_followed(forecast):
    def peak(inflow, underflow, tank="1"):
        inputs = {"inflow_m3_h": [inflow], "underflow_m3_h": [underflow]}
        result = forecast({"at": time(AT), "tank": tank, "times_h": [6], "inputs": inputs})
        return result["peak_blanket_m"] - result["blanket_limit_m"]

    storm = {"inflow_m3_h": 1900, "duration_h": 6}
    advice = forecast({"at": time(AT), "times_h": [6], "storm": storm})["advice"]

    best = peak(1900, advice["underflow_m3_h"])
    assert advice["underflow_m3_h"] <= 900
    assert best + 2.5 == pytest.approx(advice["peak_blanket_m"], abs=1e-3)
    assert all(best < peak(1900, other) for other in (200, 400))
    most, underflow = advice["max_inflow_m3_h"], advice["underflow_at_max_inflow_m3_h"]
    assert max(peak(0.98 * most, underflow, tank) for tank in "12") < 0
    assert max(peak(1.02 * most, underflow, tank) for tank in "12") > 0
    assert advice["safe_inflow_m3_h"] < most


def spoiled(values, first, last, fault):
    values = values.copy()
    values[step(AT - first) : step(AT - last) + 1] = fault
    return values


@pytest.mark.parametrize(
    ("quantity", "values", "code"),
    [
        ("blanket_height_m", spoiled(BLANKET, 12, 0, BLANKET[step(AT - 12)]), "sensor_frozen"),
        ("blanket_height_m", spoiled(BLANKET, 0, 0, 3.4), "sensor_spike"),
        ("blanket_height_m", spoiled(BLANKET, 1, 0, 9.9), "sensor_spike"),
        ("blanket_height_m", spoiled(BLANKET, 24, 0, np.nan), "sensor_gap"),
        ("blanket_height_m", spoiled(BLANKET, 2, 0, 0.0), "sensor_zero"),
        ("inflow_m3_h", spoiled(INFLOW, 24, 0, np.nan), "sensor_gap"),
        ("inflow_m3_h", spoiled(INFLOW, 3, 0, 0.0), "sensor_zero"),
        ("inflow_m3_h", spoiled(INFLOW, 0.5, 0.5, 65535.0), "sensor_spike"),
        ("mlss_g_l", spoiled(MLSS, 2, 0, 0.01), "sensor_zero"),
        ("mlss_g_l", spoiled(MLSS, 0, 0, 20.0), "sensor_spike"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_sensor_is_told_of_and_leaves_the_forecast_sane(
    sqlite_client, quantity, values, code
):
    path = new_plant(
        sqlite_client, records(AT - 72, AT, **{quantity: values}), aeration_volume_m3=None
    )
    result = sqlite_client.result(f"{path}/forecasts", known_flows(AT, 1))
    assert codes(result, quantity) == {code}
    assert result["blanket_height_m"] == pytest.approx(BLANKET[step([AT, AT + 1])], abs=0.15)


def test_the_band_widens_with_no_calibration_and_again_with_no_sensor(sqlite_client, forecast):
    request = known_flows(AT - 24, 4)
    sensed, blind = (
        sqlite_client.result(f"{new_plant(sqlite_client, measurements)}/forecasts", request)
        for measurements in (records(AT - 96, AT), records(AT - 96, AT, blanket_height_m=NOTHING))
    )
    assert (codes(sensed), codes(blind)) == ({"no_calibration"}, {"no_calibration", "no_sensor"})
    assert (width(forecast(request)) < width(sensed)).all()
    assert (width(sensed) < width(blind)).all()


def test_advice_says_when_it_rests_on_no_calibration(sqlite_client):
    request = {"at": time(AT), "times_h": [1], "storm": {"inflow_m3_h": 1500, "duration_h": 1}}
    path = new_plant(sqlite_client, records(AT - 24, AT))
    assert "uncalibrated_advice" in codes(sqlite_client.result(f"{path}/forecasts", request))


def test_depths_below_the_surface_and_a_share_of_a_works_give_the_same_forecast(sqlite_client):
    def forecast(share, **columns):
        path = new_plant(sqlite_client, records(AT - 48, AT, **columns), inflow_share=share)
        request = {"at": time(AT), "times_h": [0, 3], "inputs": {"inflow_m3_h": [1500 / share]}}
        return sqlite_client.result(f"{path}/forecasts", request)

    plain = forecast(1.0)
    shared = forecast(
        0.25, blanket_height_m=NOTHING, blanket_depth_m=4 - BLANKET, inflow_m3_h=4 * INFLOW
    )
    assert shared["inflow_m3_h"] == [1500, 1500]
    assert shared["blanket_height_m"] == pytest.approx(plain["blanket_height_m"], abs=1e-3)


def test_a_tank_with_no_flows_is_told_what_to_send_and_can_be_given_them(sqlite_client):
    path = new_plant(
        sqlite_client, [{"measured_at": time(0), "tank": "1", "blanket_height_m": 0.8}]
    )
    for route in ("forecasts", "tank-calibrations"):
        reply = sqlite_client.post(f"{path}/{route}")
        assert reply.status_code == 422
        assert "Send inflow_m3_h and underflow_m3_h to POST" in reply.json()["detail"]
    inputs = {"inflow_m3_h": [600], "underflow_m3_h": [400]}
    result = sqlite_client.result(f"{path}/forecasts", {"at": time(0), "inputs": inputs})
    assert {"no_history", "assumed_mlss"} <= codes(result)
    assert result["blanket_height_m"][0] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("forecasts", {"tank": "3"}, "its tanks are '1', '2'"),
        ("forecasts", {"at": time(-1)}, "no inflow_m3_h"),
        ("forecasts", {"at": "2999-01-01T00:00:00Z"}, "at most a day"),
        ("forecasts", {"times_h": [2, 1]}, "must rise"),
        ("forecasts", {"times_h": [337]}, "336"),
        ("forecasts", {"times_h": [0], "advice": True}, "needs a storm"),
        ("forecasts", {"inputs": {"time_h": [0, 1], "inflow_m3_h": [900]}}, "equally long"),
        ("forecasts", {"storm": {"inflow_m3_h": 60_000, "duration_h": 3}}, "Check its unit"),
        ("tank-calibrations", {"from": time(800)}, "no blanket reading"),
        (
            "tank-calibrations",
            {"from": time(50), "to": time(55)},
            "needs 12 sound blanket readings",
        ),
        ("tank-calibrations", {"from": time(50), "to": time(40)}, "later than"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(sqlite_client, calibrated, route, body, cause):
    reply = sqlite_client.post(f"{calibrated[0]}/{route}", json=body)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]
