import numpy as np

from kynch.measurements.readings.series import MAX_FETCHED_READINGS

START = 1_700_000_000


def post_every_five_minutes(client, plant, values, first=0):
    body = [
        {"measured_at": START + 300 * n, "ssvi_ml_g": value}
        for n, value in enumerate(values.tolist(), start=first)
    ]
    client.ok("POST", f"{plant}/ssvi-readings", body)


def test_a_short_series_comes_whole(client, plant):
    post_every_five_minutes(client, plant, np.array([90.0, 80.0, 100.0]))
    series = client.ok("GET", f"{plant}/ssvi-readings/series")
    assert (series["ssvi_ml_g"], series["count"]) == ([90, 80, 100], 3)


def test_a_long_series_keeps_its_peaks_through_spans_and_withdrawals(client, plant):
    values = np.random.default_rng(3).uniform(90.0, 110.0, MAX_FETCHED_READINGS + 2000).round(1)
    values[[100, 101, 20_000]] = 400.0, 300.0, 20.0
    post_every_five_minutes(client, plant, values[:101])
    post_every_five_minutes(client, plant, values[101:], first=101)

    def summary(**span):
        series = client.ok("GET", f"{plant}/ssvi-readings/series", points=200, **span)
        assert 150 <= len(series["ssvi_ml_g"]) <= 200
        assert series["measured_at"] == sorted(series["measured_at"])
        return min(series["ssvi_ml_g"]), max(series["ssvi_ml_g"]), series["count"]

    assert summary() == (20, 400, values.size)
    assert summary(**{"from": START + 300 * 101}) == (20, 300, values.size - 101)
    peak = client.ok("GET", f"{plant}/ssvi-readings", limit=101)["items"][100]
    client.ok("DELETE", f"{plant}/ssvi-readings/{peak['id']}")
    assert summary() == (20, 300, values.size - 1)
