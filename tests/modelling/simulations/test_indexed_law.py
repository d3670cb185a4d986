import math

import pytest

PATH = "/v1/simulations/batch"
COLUMN = {"column_height_m": 1.0, "concentration_g_l": 3.0, "times_min": [0, 2]}
DAIGGERS_VELOCITY = math.exp(1.871 - 3.0 * (0.1646 + 0.001586 * 150))


def test_the_blanket_falls_at_the_published_velocity_of_a_given_or_a_plants_index(sqlite_client):
    plant = "/v1/plants/indexed-law"
    sqlite_client.ok("PUT", plant, {})
    index = {"measured_at": "2026-03-02T08:00:00Z", "svi_ml_g": 150}
    sqlite_client.ok("POST", f"{plant}/measurements", index)
    for law in (
        {"law": "indexed_vesilind", "svi_ml_g": 150},
        {"law": "plant", "plant": "indexed-law", "model": "indexed_vesilind"},
    ):
        heights = sqlite_client.result(PATH, COLUMN | {"hindered": law})["blanket_height_m"]
        assert heights[1] == pytest.approx(1.0 - DAIGGERS_VELOCITY / 30, abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "cause"), [({}, "give one of"), ({"ssvi_ml_g": 20, "p3_l_g": 1}, "would not fall")]
)
def test_a_law_without_an_index_or_a_slope_is_refused(sqlite_client, fields, cause):
    law = {"law": "indexed_vesilind", **fields}
    assert cause in sqlite_client.post(PATH, json=COLUMN | {"hindered": law}).json()["detail"]
