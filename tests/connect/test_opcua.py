import logging
import secrets
import sqlite3
from datetime import UTC, datetime, timedelta

import pytest

pytest.importorskip("asyncua")

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole

from kynch.connect.command import check_config
from kynch.connect.config import OpcuaWrite
from kynch.connect.config_file import load_config
from kynch.connect.opcua.writing import Unwritable, variant_of
from kynch.connect.spool import Spool
from tests.harness.certificates import self_signed
from tests.harness.plc import Plc
from tests.harness.waiting import eventually, free_port

AT = datetime(2026, 3, 13, 8, tzinfo=UTC)


class Users:
    def get_user(self, _, username=None, password=None, certificate=None):
        if username is None or (username, password) == ("me", "hunter2"):
            return User(role=UserRole.User)
        return None


@pytest.fixture(scope="module")
def plc(tmp_path_factory):
    certificate, key = self_signed(tmp_path_factory.mktemp("plc"), "plc")

    async def secure(server):
        await server.load_certificate(certificate)
        await server.load_private_key(key)
        policies = ua.SecurityPolicyType
        server.set_security_policy([policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt])

    with Plc(secure, user_manager=Users()) as running:
        running.certificate = certificate
        yield running


@pytest.fixture
def flow(plc, connector):
    """The name of a node of 100 m³/h, which the connector reads."""
    name = f"FIT{secrets.token_hex(4)}"
    read = {"node": plc.add(name, 100.0, at=AT), "quantity": "inflow_m3_h"}
    connector.configure(opcua={"url": plc.url, "read": [read]})
    return name


def after(minutes):
    return AT + timedelta(minutes=minutes)


def test_values_keep_the_source_s_time_and_status(plc, connector, caplog):
    plc.add("AIT", 3.4, "Float", at=AT)
    reads = [{"node": f"nsu=urn:plant;s={name}", "quantity": "mlss_g_l"} for name in ("No", "AIT")]
    with connector.configure(opcua={"url": plc.url, "read": reads}).running():
        connector.stored("mlss_g_l", 1)
        plc.set("AIT", 3.5, "Float", at=after(1), status="UncertainSensorNotAccurate")
        plc.set("AIT", 0.0, "Float", at=after(2), status="BadSensorFailure")
        plc.set("AIT", 3.6, "Float", at=after(3), status="GoodLocalOverride")
        stored = connector.stored("mlss_g_l", 3)
    assert [(item["measured_at"][11:16], item["value"], item["quality"]) for item in stored] == [
        ("08:00", 3.4, "good"),
        ("08:01", 3.5, "uncertain"),
        ("08:03", 3.6, "good"),
    ]
    assert "s=No: its status is BadNodeIdUnknown" in caplog.text


def test_a_steady_value_is_repeated_if_the_file_asks(plc, connector, flow):
    read = {"node": f"ns=2;s={flow}", "quantity": "underflow_m3_h", "repeat_seconds": 1}
    started = datetime.now(UTC)
    with connector.configure(opcua={"url": plc.url, "read": [read]}).running():
        first, second, *_ = connector.stored("underflow_m3_h", 2)
    assert first["value"] == second["value"] == 100
    assert datetime.fromisoformat(second["measured_at"]) > started


def test_changes_during_a_restart_or_a_failed_commit_are_stored(plc, connector, flow, monkeypatch):
    with connector.running():
        connector.stored("inflow_m3_h", 1)
    for minutes in (1, 2, 3):
        plc.set(flow, 100.0 + minutes, at=after(minutes))
    commit, failures = Spool.commit, []

    def fail_twice(spool, batch):
        if batch.records and len(failures) < 2:
            failures.append(batch)
            raise sqlite3.OperationalError("disk is full")
        commit(spool, batch)

    monkeypatch.setattr(Spool, "commit", fail_twice)
    with connector.running():
        assert connector.values("inflow_m3_h", 4) == [100, 101, 102, 103]
    assert len(failures) == 2


def test_when_the_session_is_gone_the_server_s_history_fills_the_gap(plc, connector, flow):
    plc.run(plc.server.historize_node_data_change(plc.server.get_node(f"ns=2;s={flow}"), None))
    with connector.running():
        connector.stored("inflow_m3_h", 1)
    plc.end_sessions()
    for minutes in (1, 2, 3):
        plc.set(flow, 100.0 + minutes, at=after(minutes))
    with connector.running():
        assert connector.values("inflow_m3_h", 4) == [100, 101, 102, 103]


@pytest.mark.long
def test_a_session_is_given_up_if_the_server_hangs_up_on_its_token(
    plc, connector, flow, monkeypatch
):
    def hang_up(_):
        for client in plc.server.bserver.clients:
            client.transport.abort()

    with connector.running():
        connector.stored("inflow_m3_h", 1)
    monkeypatch.setattr(plc.server.iserver, "lookup_external_session", hang_up)
    plc.set(flow, 101.0, at=after(1))
    with connector.running():
        assert connector.values("inflow_m3_h", 2) == [100, 101]


@pytest.mark.long
def test_a_restarted_server_s_session_is_left_alone_and_its_fresh_stamp_is_no_news(
    plc, connector, flow, caplog
):
    caplog.set_level(logging.INFO, "kynch.connect")
    with connector.running():
        connector.stored("inflow_m3_h", 1)
    plc.run(plc.server.write_attribute_value(ua.NodeId(2257), ua.DataValue(datetime.now(UTC))))
    plc.set(flow, 100.0, at=after(1))
    before = connector.spooled("SELECT value FROM memory WHERE key = 'subscription'")
    with connector.running():
        heard = """SELECT value FROM memory WHERE value LIKE '%"heard": [0]%'"""
        eventually(lambda: connector.spooled(heard) not in ([], before))
        plc.set(flow, 102.0, at=after(2))
        assert connector.values("inflow_m3_h", 2) == [100, 102]
    assert "resumed" not in caplog.text


def test_the_advice_goes_to_the_listed_nodes_in_their_own_types(plc, connector, assessed):
    nodes = {
        "safe_inflow_m3_h": plc.add("Safe", 0.0, "Float", writable=True),
        "tanks.1.capacity_m3_h": plc.add("Capacity", 0, "UInt16", writable=True),
        "status": plc.add("Status", 0, "Int16", writable=True),
        "heartbeat": plc.add("Beat", 0, "Int16", writable=True),
        "valid": plc.add("Valid", False, "Boolean", writable=True),
    }
    writes = [{"node": node, "field": field} for field, node in nodes.items()]
    opcua = {"url": plc.url, "write": [writes[0] | {"unit": "L/s"}, *writes[1:]]}
    plc.writes.clear()
    with connector.configure(opcua=opcua).running():
        eventually(lambda: plc.get("Beat") > 1)
    assert plc.writes[:4] == [
        ("Safe", pytest.approx(assessed["safe_inflow_m3_h"] / 3.6)),
        ("Capacity", round(assessed["tanks"][0]["capacity_m3_h"])),
        ("Status", 1),
        ("Valid", True),
    ]
    assert (plc.get("Valid"), plc.get("Status")) == (False, 0)

    plc.set("Valid", True, "Boolean")
    plc.writes.clear()
    with connector.configure({"url": f"http://127.0.0.1:{free_port()}"}, opcua=opcua).running():
        eventually(lambda: len({value for name, value in plc.writes if name == "Beat"}) > 1)
        assert plc.get("Valid") is False
    assert {name for name, _ in plc.writes} == {"Valid", "Status", "Beat"}


def test_a_figure_that_cannot_be_written_takes_the_flag_down(plc, connector, assessed):
    writes = [
        {"node": plc.add("Small", 0, "SByte", writable=True), "field": "capacity_m3_h"},
        {"node": plc.add("Flag", True, "Boolean", writable=True), "field": "valid"},
    ]
    with connector.configure(opcua={"url": plc.url, "write": writes}).running():
        eventually(lambda: plc.get("Flag") is False)
    assert assessed["status"] == "ok"
    assert plc.get("Small") == 0


@pytest.mark.parametrize(
    ("field", "value", "kind", "written"),
    [
        ("heartbeat", 257, "Byte", 1),
        ("heartbeat", 3, "Boolean", True),
        ("valid", True, "Int16", 1),
        ("status", "overloaded", "String", "overloaded"),
        ("status", "overloaded", "Float", 3.0),
        ("utilisation", 0.7, "Boolean", None),
        ("utilisation", None, "Float", None),
        ("limited_by", "thickening", "Int16", None),
    ],
)
def test_a_field_takes_the_node_s_type_or_is_not_written(field, value, kind, written):
    arguments = (
        OpcuaWrite(node="i=1", field=field),
        {field: value, "status_code": 3},
        ua.VariantType[kind],
    )
    if written is None:
        with pytest.raises(Unwritable):
            variant_of(*arguments)
    else:
        assert variant_of(*arguments) == ua.Variant(written, ua.VariantType[kind])


def test_check_names_each_node_at_fault_and_writes_nothing(plc, connector, assessed, capsys):
    reads = [
        {"node": plc.add("Q", 250, "Int32", at=AT), "quantity": "inflow_m3_h", "unit": "L/s"},
        {"node": "ns=2;s=Missing", "quantity": "mlss_g_l"},
    ]
    writes = [
        {"node": plc.add("Locked", 0.0), "field": "utilisation"},
        {"node": plc.add("Open", 0.0, writable=True), "field": "safe_inflow"},
    ]
    connector.configure(opcua={"url": plc.url, "read": reads, "write": writes})
    plc.writes.clear()
    assert not check_config(load_config(connector.file))
    printed = capsys.readouterr().out
    for line in (
        "ok     opcua.read[1] (ns=2;s=Q): inflow_m3_h = 900 m³/h at 2026-03-13T08:00:00Z",
        "FAILED opcua.read[2] (ns=2;s=Missing): the server answers BadNodeIdUnknown",
        "FAILED opcua.write[1] (ns=2;s=Locked): this user may not write",
        "FAILED opcua.write[2] (ns=2;s=Open): there is no field 'safe_inflow'",
        "note   opcua.write: without the fields heartbeat and valid",
    ):
        assert line in printed
    assert plc.writes == []


def test_security_needs_the_pinned_certificate_and_the_password(
    plc, connector, flow, tmp_path, capsys, monkeypatch
):
    def check(password, server_certificate):
        (tmp_path / "password").write_text(f"{password}\n")
        opcua = {
            "url": plc.url,
            "security": "Basic256Sha256",
            "server_certificate": server_certificate,
            "certificate": "own.der",
            "private_key": "own-key.pem",
            "username": "me",
            "password_file": "password",
            "read": [{"node": f"ns=2;s={flow}", "quantity": "inflow_m3_h"}],
        }
        check_config(load_config(connector.configure(opcua=opcua).file))
        return capsys.readouterr().out

    assert "BadUserAccessDenied" in check("hunter3", plc.certificate)
    assert "No check failed" in check("hunter2", plc.certificate)
    assert (tmp_path / "own-key.pem").stat().st_mode & 0o077 == 0
    # This server is silent when it cannot decrypt a request.
    monkeypatch.setattr("kynch.connect.opcua.session.PATIENCE_SECONDS", 1)
    assert "Is server_certificate the server's" in check("hunter2", self_signed(tmp_path, "x")[0])
