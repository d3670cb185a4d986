import sqlite3
from datetime import UTC, datetime, timedelta

import pytest

from kynch.connect import averaging
from kynch.connect import intake as intakes
from kynch.connect.config import MqttRead
from kynch.connect.intake import Intake
from kynch.connect.samples import Occasion, Sample
from kynch.connect.spool import Batch, SetAside, open_spool
from kynch.errors import Conflict, Invalid

AT = datetime(2026, 3, 13, 8, tzinfo=UTC)
MLSS = MqttRead(topic='north/"mlss"', quantity="mlss_g_l")
FLOW = MqttRead(topic="flow", quantity="inflow_m3_h", average_seconds=60)


def after(seconds):
    return AT + timedelta(seconds=seconds)


def test_a_full_spool_drops_its_oldest_values_and_says_so(spool, caplog):
    for start in range(0, 1_500, 100):
        spool.commit(Batch(records=[str(n) for n in range(start, start + 100)]))
    assert spool.oldest(5_000)[1] == [str(n) for n in range(500, 1_500)]
    assert spool.counts()["dropped"] == 500
    assert caplog.text.count("The spool is full") == 1


def test_values_that_come_during_a_post_are_not_released_with_it(spool):
    spool.commit(Batch(records=["1"] * 10))
    position, _ = spool.oldest(5_000)
    spool.commit(Batch(records=["2"] * 1_000))
    spool.release(position, 10, [])
    assert spool.oldest(5_000)[1] == ["2"] * 1_000
    assert spool.counts()["waiting"] == 1_000


def test_a_commit_that_the_disk_refuses_leaves_nothing_behind(spool):
    spool._connection.execute("PRAGMA max_page_count = 20")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        spool.commit(Batch(records=["1"], receipts=[7], memory={"large": "x" * 10**6}))
    assert (spool.counts()["waiting"], spool.oldest(9)[1], spool.receipts()) == (0, [], set())


def test_what_is_set_aside_is_bounded_and_logged_sparingly(spool, caplog):
    spool.commit(Batch(set_aside=[SetAside("unreadable", "topic", "why \ud800", "?")] * 10_500))
    assert spool._rows("SELECT count(*) FROM set_aside") == [(10_000,)]
    assert spool.counts()["unreadable"] == 10_500
    assert len(caplog.records) == 1


def test_a_spool_serves_one_connector_and_one_plant(tmp_path):
    path = tmp_path / "spool.db"
    with open_spool(path, "north", 1_000) as spool:
        spool.commit(Batch(records=["1"]))
        with pytest.raises(Conflict, match="another connector"), open_spool(path, "north", 1_000):
            pass
    with pytest.raises(Conflict, match="another plant"), open_spool(path, "south", 1_000):
        pass
    path.write_text("no database, but somebody's notes" * 20)
    with pytest.raises(Invalid, match=r"kynch\.spool"), open_spool(path, "north", 1_000):
        pass


def test_equal_values_with_no_time_are_all_kept(intake, waiting):
    for _ in range(500):
        intake.add(MLSS, Sample(3.4, None))
    intake.commit()
    assert len({record["measured_at"] for record in waiting()}) == 500
    assert waiting()[0]["source"] == 'north/"mlss"'


def test_a_restated_value_is_new_only_if_it_changed(spool, waiting):
    for seconds, value in enumerate([3.4, 3.4, 3.5]):
        intake = Intake(spool, "mqtt")
        intake.add(MLSS, Sample(value, after(seconds), occasion=Occasion.RESTATEMENT))
        intake.commit()
    assert [record["mlss_g_l"] for record in waiting()] == [3.4, 3.5]


def test_a_mean_outlives_a_restart_and_takes_each_good_sample_once(spool, waiting, monkeypatch):
    monkeypatch.setattr(intakes, "_SECONDS_BETWEEN_MEANS", 0)
    first = Intake(spool, "mqtt")
    first.add(FLOW, Sample(900, after(0)))
    first.add(FLOW, Sample(1000, after(20)))
    first.commit()

    monkeypatch.setattr(averaging, "_QUIET_SECONDS", 0)
    second = Intake(spool, "mqtt")
    second.commit()
    assert waiting() == []
    second.add(FLOW, Sample(900, after(0)))
    second.add(FLOW, Sample(0, after(30), "bad"))
    second.add(FLOW, Sample(-9999, after(35)))
    second.add(FLOW, Sample(1400, after(40)))
    second.add(FLOW, Sample(5000, after(60)))
    second.commit()

    [mean] = waiting()
    assert (mean["measured_at"], mean["inflow_m3_h"]) == (after(60).isoformat(), 1100)
    assert spool.counts()["refused"] == 1
    assert [interval.ends_at for interval in spool.intervals("mqtt")] == [after(120).isoformat()]


def test_the_last_interval_ends_without_a_later_sample(intake, waiting, monkeypatch):
    monkeypatch.setattr(intakes, "_SECONDS_BETWEEN_MEANS", 0)
    monkeypatch.setattr(averaging, "_QUIET_SECONDS", 0)
    intake.add(FLOW, Sample(900, after(59.999999).replace(tzinfo=None)))
    intake.commit()
    assert [record["measured_at"] for record in waiting()] == ["2026-03-13T08:01:00"]
