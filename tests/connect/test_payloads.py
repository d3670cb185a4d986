import json
import math
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kynch.connect.config import MqttRead
from kynch.connect.mqtt.payloads import PayloadReader
from kynch.errors import Problem

AT = datetime(2026, 3, 13, 8, tzinfo=UTC)
ISO, MS = "2026-03-13T08:00:00Z", 1_773_388_800_000
LOCAL = AT.replace(tzinfo=None)


def reader(**options):
    return PayloadReader(MqttRead(**{"topic": "t", "quantity": "mlss_g_l"} | options))


def read(payload, **options):
    data = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    samples, faults = reader(**options).samples(data)
    if faults:
        raise faults[0]
    return [sample[:3] for sample in samples]


@pytest.mark.parametrize(
    "payload", [b"3.4", b" 3.400\r\n", b"3,4", b'"3.4"', b"+3.4E0\0\0", b"3400 mg/l"]
)
def test_a_bare_number_has_no_time(payload):
    assert read(payload) == [(3.4, None, "good")]


@pytest.mark.parametrize("payload", [b"", {"value": None, "ts": MS}])
def test_a_source_may_say_that_it_has_no_value(payload):
    assert read(payload) == []


@pytest.mark.parametrize(
    ("fields", "at"),
    [
        ({"timestamp": ISO}, AT),
        ({"time": "2026-03-13T09:00:00+01:00"}, AT),
        ({"ts": MS}, AT),
        ({"ts": str(MS)}, AT),
        ({"t": MS / 1000}, AT),
        ({"timestamp": MS * 10**6}, AT),
        ({"serverTimestamp": "2026-03-14T00:00:00Z", "sourceTimestamp": ISO}, AT),
        ({"timestamp": "2026-03-13 08:00:00"}, LOCAL),
        ({"date": "13.03.2026", "time": "08:00"}, LOCAL),
        ({"uptime": 4000}, None),
        ({"timestamp": None}, None),
    ],
)
def test_a_value_keeps_its_own_time(fields, at):
    assert read({"value": 3400, **fields}, unit="mg/L") == [(3.4, at, "good")]


@pytest.mark.parametrize(
    ("payload", "options"),
    [
        ({"ts": MS, "d": {"AIT301": 3.4, "DO": 2}}, {"path": "d.AIT301"}),
        ({"ts": 1_900_000_000, "d": [{"x": 3.4, "time": ISO}]}, {"path": "$.d[0].x"}),
        ({"ts": MS, "a.b": {"value": 3.4}}, {"path": "/a.b"}),
        ({"x": 3.4, "meta": {"sampled": ISO}}, {"path": "x", "time_path": "meta.sampled"}),
        ({"ts": MS, "values": {"AIT301": 3.4, "DO": 2}}, {"tag": "AIT301"}),
        ({"A": [{"ts": MS, "value": "3.4"}], "DO": [{"ts": MS, "value": "2"}]}, {"tag": "A"}),
        ([{"tagid": 17, "intvalue": None, "floatvalue": 3.4, "t_stamp": MS}], {"tag": "17"}),
        ({"measured_at": ISO, "mlss_g_l": 3.4, "inflow_m3_h": 900}, {}),
        ({"time": ISO, "MLSS (mg/l)": 3400, "battery": 3.1}, {}),
        ({"time": ISO, "value": 3400, "unit": "mg/L"}, {}),
        ({"time": ISO, "value": 3.4, "unit": "mg/L"}, {"unit": "g/L"}),
        ({"metrics": [{"fields": {"MLSS": 3.4}, "tags": {"id": "A"}, "timestamp": MS}]}, {}),
        ({"value": [{"FQN": "A", "DateTime": ISO, "OpcQuality": 192, "Value": 3.4}]}, {"tag": "A"}),
        ({"topic": "A", "payload": 3.4, "statusCode": {"value": 0}, "sourceTimestamp": ISO}, {}),
    ],
)
def test_the_value_is_found_by_its_path_its_tag_or_its_name(payload, options):
    assert read(payload, **options) == [(3.4, AT, "good")]


@pytest.mark.parametrize(
    ("fields", "options", "quality"),
    [
        ({"q": False}, {}, "bad"),
        ({"quality": 192}, {}, "good"),
        ({"quality": 0}, {"quality": "opc_da"}, "bad"),
        ({"quality": 0}, {"quality": "opc_ua"}, "good"),
        ({"status": "UncertainLastUsableValue"}, {}, "uncertain"),
        ({"statusCode": {"value": 2156593152, "name": "BadDeviceFailure"}}, {}, "bad"),
        ({"Good": True, "Questionable": True}, {}, "bad"),
    ],
)
def test_a_value_keeps_its_quality(fields, options, quality):
    assert read({"v": 3.4, "t": MS, **fields}, **options) == [(3.4, AT, quality)]


def test_the_code_of_a_system_state_is_no_value_and_spoils_no_other():
    state = {"Timestamp": ISO, "Value": {"Name": "I/O Timeout", "Value": 246}, "Good": False}
    payload = json.dumps({"Items": [state, {"Timestamp": ISO, "Value": 3.4, "Good": True}]})
    [sample], [fault] = reader().samples(payload.encode())
    assert sample.value == 3.4
    assert "I/O Timeout" in fault.detail


def test_tags_that_share_a_topic_are_never_merged():
    def kepware(tag):
        return json.dumps({"timestamp": MS + 9, "values": [{"id": tag, "v": 3, "t": MS}]}).encode()

    picking, trusting = reader(tag="MLSS"), reader()
    assert picking.samples(kepware("DO")) == ([], [])
    assert picking.samples(kepware("MLSS")) == trusting.samples(kepware("MLSS")) != ([], [])
    with pytest.raises(Problem, match="name one with tag"):
        trusting.samples(kepware("DO"))


@pytest.mark.parametrize(
    ("payload", "options", "cause"),
    [
        (b"3,400", {}, "decimals or thousands"),
        (b"NaN", {}, "not a measurement"),
        (b"I/O Timeout", {}, "not a number"),
        (b"3_4", {}, "not a number"),
        (b"\x40\x59\x99\x9a", {}, "UTF-8"),
        (b'{"value": 3', {}, "JSON"),
        pytest.param(b"[" * 100_000, {}, "JSON", id="nested"),
        ({"value": True}, {}, "not a number"),
        ({"value": 3, "timestamp": "yesterday"}, {}, "not a time"),
        ({"value": 3, "timestamp": 0}, {}, "not a time"),
        ({"value": 3, "quality": 0}, {}, "quality=opc_da"),
        ({"value": 3, "unit": "m3/h"}, {}, "not a unit of mlss_g_l"),
        ({"battery": 3.4}, {}, "path or tag"),
        ({"d": {}}, {"path": "d.x"}, "no 'x'"),
        ([{"value": 3}, {"value": 4}], {}, "no time for each"),
    ],
)
def test_what_would_take_a_guess_is_refused(payload, options, cause):
    with pytest.raises(Problem, match=cause):
        read(payload, **options)


KEYS = st.sampled_from(["value", "values", "ts", "date", "q", "unit", "id", "rows", "columns", ""])
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just(ISO),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=8,
)


@given(DOCUMENTS)
def test_any_json_gives_finite_numbers_or_an_explained_refusal(document):
    with suppress(Problem):
        assert all(math.isfinite(value) for value, *_ in read(document))
