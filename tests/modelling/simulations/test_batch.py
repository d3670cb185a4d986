import numpy as np
import pytest

from tests.science.batch.reference_cases import DOCUMENTS

PATH = "/v1/simulations/batch"
REQUEST = DOCUMENTS[0]["request"]
COLUMN = {"column_height_m": 1.0, "concentration_g_l": 3.0, "times_min": [0, 2]}
TAIL = {"max_velocity_m_h": 10.4, "rh_l_g": 0.576, "rp_l_g": 2.86, "nonsettleable_fraction": 0.0}
C = np.linspace(1e-6, 3.0, 3000)
TAKACS_SHAPE = np.exp(-0.576 * C) - np.exp(-2.86 * C)


def largest_error(result, case):
    return np.max(np.abs(np.subtract(result["blanket_height_m"], case["blanket_height_m"])))


def assert_keeps_its_solids(result, request):
    profiles = np.array(result["profiles"]["concentration_g_l"])
    assert profiles.shape == (len(request["times_min"]), len(result["profiles"]["depth_m"]))
    assert profiles.min() >= 0.0
    np.testing.assert_allclose(profiles.mean(axis=1), request["concentration_g_l"], rtol=1e-10)
    assert result["diagnostics"]["mass_error"] < 1e-10


@pytest.mark.parametrize("case", DOCUMENTS, ids=lambda case: case["name"])
def test_reference_cases_are_within_a_millimetre_by_default(sqlite_client, case):
    result = sqlite_client.result(PATH, case["request"])
    assert largest_error(result, case) < 0.001
    assert result["times_min"] == case["request"]["times_min"]
    assert result["warnings"] == []
    assert_keeps_its_solids(result, case["request"])


@pytest.mark.parametrize("case", DOCUMENTS, ids=lambda case: case["name"])
def test_reference_cases_are_within_a_centimetre_by_the_papers_scheme(sqlite_client, case):
    result = sqlite_client.result(PATH, case["request"] | {"method": "explicit"})
    assert largest_error(result, case) < 0.01
    assert result["diagnostics"]["method"] == "explicit"
    assert len(result["profiles"]["depth_m"]) == 200
    assert_keeps_its_solids(result, case["request"])


@pytest.mark.parametrize(
    ("law", "velocity"),
    [
        ({"law": "vesilind", "v0_m_h": 8, "n_l_g": 0.4}, 8 * np.exp(-0.4 * C)),
        ({"law": "cole", "a": 18, "b": 1}, np.minimum(18 / C**2, 250 / 24)),
        ({"law": "diehl", "v0_m_h": 6, "x_bar_g_l": 3, "q": 3}, 6 / (1 + (C / 3) ** 3)),
        (
            {"law": "modified_vesilind", "nu": 0.5, "n_l_g": 0.3, "ssvi_ml_g": 100},
            5 * np.exp(-0.3 * C),
        ),
        ({"law": "renko", "c_m_h": 0.7, "beta": 1, "ssvi_ml_g": 100}, 7 * C / (C**2 + 1) - 0.7),
        ({"law": "takacs", "v0_m_h": 10, **TAIL}, 10 * TAKACS_SHAPE),
        ({"law": "modified_takacs", "nu": 1, "ssvi_ml_g": 125, **TAIL}, 8 * TAKACS_SHAPE),
    ],
    ids=lambda value: value["law"] if isinstance(value, dict) else "",
)
def test_every_law_starts_to_fall_at_the_speed_of_its_shock(sqlite_client, law, velocity):
    """That is the steepest chord of the flux: the zone velocity, unless a dilute tail is left."""
    flux = C * np.maximum(velocity, 0.0)
    speed = np.max((flux[-1] - flux[:-1]) / (C[-1] - C[:-1]))
    heights = sqlite_client.result(PATH, COLUMN | {"hindered": law})["blanket_height_m"]
    assert heights == pytest.approx([1.0, 1.0 - speed / 30], abs=0.001)


def test_a_plant_lends_its_latest_ssvi(client, plant):
    reading = {"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": 125}
    client.ok("POST", f"{plant}/ssvi-readings", reading)
    law = {"law": "plant", "plant": plant.rpartition("/")[2], "model": "modified_vesilind"}
    result = client.result(PATH, COLUMN | {"hindered": law})
    assert result["sludge"]["hindered"]["ssvi_ml_g"] == 125
    published = 1000 * 0.50 / 125 * np.exp(-0.34 * 3)
    assert result["blanket_height_m"][1] == pytest.approx(1.0 - published / 30, abs=1e-4)


def test_a_table_that_follows_the_relaxation_gives_the_same_curve(sqlite_client):
    case = DOCUMENTS[1]
    minutes = np.arange(0.0, 240.0, 2.0)
    values = 8.0 - (8.0 - 2.4) * np.exp(-minutes / 30)
    table = {"kind": "table", "time_min": minutes.tolist(), "value_g_l": values.tolist()}
    compression = case["request"]["compression"] | {"critical": table}
    result = sqlite_client.result(PATH, case["request"] | {"compression": compression})
    assert largest_error(result, case) < 0.001


def test_a_sludge_too_thick_for_its_law_stands_still_with_a_warning(sqlite_client):
    law = {"law": "renko", "c_m_h": 0.69, "beta": 0.71, "ssvi_ml_g": 400}
    result = sqlite_client.result(PATH, COLUMN | {"hindered": law})
    assert result["blanket_height_m"] == [1.0, 1.0]
    assert "does not settle" in result["warnings"][0]


def test_the_blanket_curve_comes_as_csv(sqlite_client):
    job = sqlite_client.job(PATH, REQUEST)
    rows = sqlite_client.get(f"/v1/jobs/{job['id']}", params={"format": "csv"}).text.splitlines()
    assert rows[0].endswith("times_min,blanket_height_m")
    assert float(rows[1].split(",")[1]) == pytest.approx(0.89, abs=0.001)


def zigzag(points):
    table = {"kind": "table", "time_min": list(range(points)), "value_g_l": [1, 90] * (points // 2)}
    return {"compression": REQUEST["compression"] | {"critical": table}, "times_min": [points]}


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"method": "explicit", "layers": 4000}, "2e+10"),
        ({"method": "explicit", "times_min": [1e6]}, "2e+10"),
        (zigzag(2000), "4e+08"),
        ({"times_min": list(range(1000)), "layers": 4000}, "2,000,000"),
        ({"layers": 10**6}, "4000"),
        ({"times_min": [5, 2]}, "must rise"),
    ],
)
def test_what_cannot_finish_is_refused_on_submission(sqlite_client, change, limit):
    reply = sqlite_client.post(PATH, json=REQUEST | change)
    assert reply.status_code == 422
    assert limit in reply.text


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ({"law": "cole", "a": 433, "b": 0.94}, "per day"),
        ({"law": "takacs", "v0_m_h": 474, **TAIL}, "per day"),
        ({"law": "vesilind", "v0_m_h": 7, "n_l_g": 0.00042}, "mg/L"),
        ({"law": "cole", "a": 30, "b": 0.5}, "no sludge does"),
    ],
)
def test_a_slip_of_units_in_the_law_is_warned_of(sqlite_client, law, cause):
    result = sqlite_client.result(PATH, COLUMN | {"hindered": law, "times_min": [600]})
    assert any(cause in warning for warning in result["warnings"])
