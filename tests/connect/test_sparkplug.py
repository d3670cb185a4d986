"""Payloads are made with the connector's own schema here; test_peers.py uses Eclipse Tahu's."""

import pytest

from kynch.connect.config import MqttRead
from kynch.connect.intake import Intake
from kynch.connect.mqtt import sparkplug
from kynch.connect.mqtt.sparkplug_payload import Payload

MS = 1_773_388_800_000
INT8, INT16, INT32, INT64, UINT16, FLOAT = 1, 2, 3, 4, 6, 9


class Node:
    """An edge node with one device, as the connector hears it."""

    def __init__(self, spool, metric="T"):
        self.spool, self.sent = spool, 0
        self.read = MqttRead(topic="spBv1.0/g/DDATA/n/d", metric=metric, quantity="temperature_c")
        self.restart_connector()

    def restart_connector(self):
        self.intake = Intake(self.spool, "mqtt")
        self.follower = sparkplug.EdgeNode("g/n", [self.read], self.intake)
        assert self.asked_for_rebirth()

    def asked_for_rebirth(self):
        return self.follower.rebirth_request() is not None

    def send(self, kind, *metrics):
        payload = Payload(timestamp=MS + 1000 * self.sent, metrics=metrics)
        if kind != "NDEATH":
            self.seq = payload.seq = 0 if kind == "NBIRTH" else (self.seq + 1) % 256
        self.sent += 1
        device = "d" if kind.startswith("D") else ""
        self.follower.receive(kind, device, payload.SerializeToString(), retained=False)
        self.intake.commit()

    def be_born(self, alias=7, datatype=FLOAT, session=0, **value):
        self.send("NBIRTH", {"name": "bdSeq", "long_value": session})
        metric = {"name": "T", "alias": alias, "datatype": datatype, **(value or {"is_null": True})}
        self.send("DBIRTH", metric, {"name": "pH", "alias": 15 - alias, "float_value": 7})


@pytest.fixture
def node(spool, monkeypatch):
    monkeypatch.setattr(sparkplug, "_SECONDS_BETWEEN_REBIRTHS", 0)
    return Node(spool)


@pytest.fixture
def values(waiting):
    return lambda: [record["temperature_c"] for record in waiting()]


def test_each_birth_gives_the_aliases_anew(node, values):
    node.be_born(alias=7, float_value=12.1)
    node.send("DDATA", {"alias": 7, "float_value": 12.2}, {"alias": 8, "float_value": 7.1})
    node.be_born(alias=8, float_value=12.2)
    node.send("DDATA", {"alias": 7, "float_value": 7.2}, {"alias": 8, "float_value": 12.3})
    assert values() == [12.1, 12.2, 12.3]
    assert not node.asked_for_rebirth()


@pytest.mark.parametrize(
    ("datatype", "value", "number"),
    [
        (INT8, {"int_value": 2**8 - 2}, -2),
        (INT16, {"int_value": 2**16 - 2}, -2),
        (INT16, {"int_value": 2**32 - 2}, -2),
        (INT32, {"int_value": 2**32 - 2}, -2),
        (INT64, {"long_value": 2**64 - 2}, -2),
        (INT16, {"int_value": 0}, 0),
        (UINT16, {"int_value": 2**16 - 2}, 65_534),
    ],
)
def test_an_integer_takes_its_sign_from_the_birth(node, values, datatype, value, number):
    node.be_born(datatype=datatype)
    node.send("DDATA", {"alias": 7, **value})
    assert values() == [number]


def test_historical_values_keep_their_times_and_quality(node, waiting):
    node.be_born()
    stale = {"keys": ["Quality"], "values": [{"int_value": 500}]}
    old = {"alias": 7, "is_historical": True, "float_value": 9}
    node.send(
        "DDATA", old | {"timestamp": MS - 60_000}, old | {"timestamp": MS, "properties": stale}
    )
    assert [(record["measured_at"][11:19], record["quality"]) for record in waiting()] == [
        ("07:59:00", "good"),
        ("08:00:00", "bad"),
    ]


@pytest.mark.parametrize("death", ["NDEATH", "DDEATH"])
def test_after_a_death_the_aliases_are_not_believed(node, values, spool, death):
    node.be_born()
    node.send(death, {"name": "bdSeq", "long_value": 0})
    node.send("DDATA", {"alias": 7, "float_value": 7.2})
    assert (values(), spool.counts()["unreadable"]) == ([], 1)
    assert node.asked_for_rebirth()


def test_the_late_will_of_an_older_session_is_no_death(node, values):
    node.be_born(session=5)
    node.send("NDEATH", {"name": "bdSeq", "long_value": 4})
    node.send("DDATA", {"alias": 7, "float_value": 12})
    assert values() == [12]


@pytest.mark.parametrize(("missed", "expected"), [(0, [12]), (3, [])])
def test_aliases_outlive_a_restart_unless_a_birth_may_have_been_missed(
    node, values, missed, expected
):
    node.be_born()
    node.restart_connector()
    node.seq += missed
    node.send("DDATA", {"alias": 7, "float_value": 12})
    assert values() == expected
    assert node.asked_for_rebirth() == bool(missed)


def test_a_rebirth_is_asked_for_once_however_much_is_unknown(spool):
    node = Node(spool)
    node.seq = 0
    node.send("DDATA", {"alias": 7, "float_value": 12})
    assert not node.asked_for_rebirth()


def test_a_template_s_member_is_named_by_its_path(spool, values):
    def probe(**member):
        return {"alias": 1, "template_value": {"metrics": [{"name": "T", **member}]}}

    node = Node(spool, metric="Probe/T")
    node.send("NBIRTH")
    node.send("DBIRTH", {"name": "Probe", **probe(datatype=INT16, int_value=3)})
    node.send("DDATA", probe(int_value=2**16 - 1))
    assert values() == [3, -1]


def test_a_misspelt_metric_is_reported_with_those_of_the_birth(spool, caplog):
    Node(spool, metric="Temp").be_born()
    assert "it has 'T', 'pH'" in caplog.text
