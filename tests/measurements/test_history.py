"""Reading the history: the newest values, spans, and which index stands for a time."""

from datetime import UTC, datetime, timedelta

import pytest

from kynch.measurements import history
from kynch.measurements.index_history import daily_indices, index_at, index_nearest
from kynch.plants.store import get_plant

DAY = timedelta(days=1)


def march(day, hour=12):
    return datetime(2026, 3, day, hour, tzinfo=UTC)


@pytest.fixture
def stored(service, client, plant):
    """Stores (time, fields) pairs at a plant in Brussels, and gives a connection and the plant."""
    with service.site.open() as database, database.read() as connection:

        def store(*records, **settings):
            client.ok("PUT", plant, {"timezone": "Europe/Brussels", "dsvi_factor": 0.5, **settings})
            body = [{"measured_at": time.isoformat(), **fields} for time, fields in records]
            client.ok("POST", f"{plant}/measurements", body)
            return connection, get_plant(connection, plant.rpartition("/")[2])

        yield store


def test_each_local_day_has_its_preferred_index(stored):
    connection, plant = stored(
        (march(1, 6), {"ssvi_ml_g": 90}),
        (march(1, 22), {"dsvi_ml_g": 150, "svi_ml_g": 170}),
        (march(1, 23), {"dsvi_ml_g": 160}),  # Midnight in Brussels
        (march(2), {"svi_ml_g": 180}),
        (march(3, 6), {"svi_ml_g": 190}),
        (march(3), {"sv30_ml_l": 400, "mlss_g_l": 4}),
        (march(4, 6), {"sv30_ml_l": 360}),
        (march(4, 9), {"mlss_g_l": 3}),
        (march(5), {"sv30_ml_l": 500}),
    )
    found = list(daily_indices(connection, plant, None, None))
    assert [(each.quantity, each.value, each.ssvi_ml_g) for each in found] == [
        ("svi_ml_g", 120, None),
        ("svi_ml_g", 190, None),
        ("dsvi_ml_g", 160, 80),
        ("ssvi_ml_g", 90, 90),
    ]
    assert list(daily_indices(connection, plant, march(2, 0), march(3, 7))) == found[1:2]
    assert index_at(connection, plant, needs_ssvi=True).ssvi_ml_g == 80
    assert index_at(connection, plant, march(4, 8)).value == 190, "its MLSS was yet to come"
    assert index_at(connection, plant, march(1, 5)) is None


def test_the_index_nearest_a_test_is_the_preferred_one_of_the_nearest_day(stored):
    connection, plant = stored(
        (march(1), {"ssvi_ml_g": 90}),
        (march(3, 6), {"dsvi_ml_g": 160}),
        (march(3, 11), {"svi_ml_g": 200}),
        (march(6), {"sv30_ml_l": 450, "mlss_g_l": 3}),
        svi_factor=0.6,
    )

    def ssvi(time, within):
        index = index_nearest(connection, plant, time, within)
        return index and index.ssvi_ml_g

    assert ssvi(march(3), 5 * DAY) == 80
    assert ssvi(march(3), timedelta(hours=2)) == 120
    assert ssvi(march(2, 9), 5 * DAY) == 90, "of two as close, the earlier"
    assert ssvi(march(5), DAY) == 150 * 0.6
    assert ssvi(march(9), DAY) is None


def test_a_span_comes_as_arrays_and_as_means(stored):
    good = [(march(1, hour), {"underflow_m3_h": hour**2, "tank": "1"}) for hour in (1, 2, 3, 7)]
    bad = march(1, 4), {"underflow_m3_h": 999, "tank": "1", "quality": "uncertain"}
    connection, plant = stored(*good, bad, (march(1, 2), {"underflow_m3_h": 50}))
    span = connection, plant.id, "underflow_m3_h", march(1, 1), march(1, 7)

    assert history.values_between(*span, tank="1")[1].tolist() == [1, 4, 9, 49]
    assert history.values_between(*span)[1].tolist() == [50]
    bins = history.binned_values(*span, timedelta(hours=2), tank="1")
    assert bins.mean.tolist() == [2.5, 9, 49]
    assert bins.time.tolist() == [march(1, hour).timestamp() * 1e6 for hour in (1, 3, 7)]
    newest = history.newest_values(connection, plant.id, at=march(1, 6)).by_tank("underflow_m3_h")
    assert {tank: each.value for tank, each in newest.items()} == {"1": 9, "": 50}
