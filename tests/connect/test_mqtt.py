import json
import select
import socket
import socketserver
import sqlite3
import subprocess
import threading

import pytest
from paho.mqtt.client import MQTTv5, PacketTypes, Properties

from kynch.connect.command import check_config
from kynch.connect.config_file import load_config
from kynch.connect.mqtt.broker import Broker
from kynch.connect.outages import PeerError
from kynch.connect.spool import Spool
from tests.harness.certificates import self_signed
from tests.harness.connector import Connector
from tests.harness.mosquitto import Device, Mosquitto, program
from tests.harness.waiting import eventually, free_port

MLSS = {"topic": "mlss", "quantity": "mlss_g_l", "unit": "mg/L"}
ISO = "2026-03-13T08:00:00Z"


@pytest.fixture
def subscribed(connector, broker, device):
    """A connector that is stopped, and whose session the broker keeps."""
    connector.configure(mqtt={"url": broker.url, "read": [MLSS]})
    device.publish("mlss", json.dumps({"value": 1000, "timestamp": ISO}), retain=True)
    with connector.running():
        connector.stored("mlss_g_l", 1)
    device.publish("mlss", "", retain=True)
    return connector


def advice(messages, **wanted):
    while not wanted.items() <= (found := json.loads(messages.get(timeout=60).payload)).items():
        pass
    return found


def test_what_is_unreadable_or_refused_is_set_aside_and_blocks_nothing(subscribed, device, caplog):
    conflicting = json.dumps({"value": 2000, "timestamp": ISO})
    for payload in (b"\xff", "3400", "{", "-5", conflicting, "9" * 3_000_000, "3500"):
        device.publish("mlss", payload)
    with subscribed.running():
        assert subscribed.values("mlss_g_l", 3) == [1.0, 3.4, 3.5]
    kinds = subscribed.spooled("SELECT kind, count(*) FROM set_aside GROUP BY 1")
    assert kinds == [("refused", 2), ("unreadable", 3)]
    assert "set aside as refused" in caplog.text
    assert subscribed.client.ok("GET", f"{subscribed.path}/uploads")["items"] == []


def test_a_message_may_have_properties(subscribed, broker):
    properties = Properties(PacketTypes.PUBLISH)
    properties.ContentType = "text/plain"
    with Device(broker, protocol=MQTTv5) as device:
        device.client.publish("mlss", "3400", qos=2, properties=properties).wait_for_publish(60)
    with subscribed.running():
        assert subscribed.values("mlss_g_l", 2) == [1.0, 3.4]


def test_a_retained_value_with_no_time_is_stored_once_when_it_is_news(subscribed, device):
    device.publish("mlss", "3400", retain=True)
    for count, value in enumerate(("3500", "3600"), 3):
        with subscribed.running():
            device.publish("mlss", value)
            subscribed.stored("mlss_g_l", count)
    assert subscribed.values("mlss_g_l") == [1.0, 3.4, 3.5, 3.6]


@pytest.mark.parametrize("moment", ["before the commit", "before the acknowledgement"])
def test_a_failure_neither_loses_nor_doubles_a_bare_number(subscribed, device, monkeypatch, moment):
    owner, name, error = {
        "before the commit": (Spool, "commit", sqlite3.OperationalError("disk is full")),
        "before the acknowledgement": (Broker, "acknowledge", PeerError("cut off")),
    }[moment]
    original, failures = getattr(owner, name), []

    def fail_once(self, *batch):
        if not failures and (batch[0].records if batch else self._unacknowledged):
            failures.append(error)
            raise error
        original(self, *batch)

    monkeypatch.setattr(owner, name, fail_once)
    for _ in range(3):
        device.publish("mlss", "3400")
    with subscribed.running():
        eventually(lambda: failures)
        device.publish("mlss", "3500")
        eventually(lambda: 3.5 in subscribed.values("mlss_g_l"))
    assert subscribed.values("mlss_g_l") == [1.0, 3.4, 3.4, 3.4, 3.5]


def test_values_wait_while_the_service_is_away_and_the_advice_is_not_valid(
    subscribed, broker, device
):
    mqtt, messages = {"url": broker.url, "read": [MLSS], "publish": "out"}, device.listen("out")
    device.publish("mlss", "3400")
    with subscribed.configure({"url": f"http://127.0.0.1:{free_port()}"}, mqtt=mqtt).running():
        first = advice(messages, valid=False, status="unknown")
        later = advice(messages, valid=False, heartbeat=first["heartbeat"] + 2)
    assert later["connector"]["waiting"] == 1
    assert "safe_inflow_m3_h" not in later
    with subscribed.configure(mqtt=mqtt).running():
        assert subscribed.values("mlss_g_l", 2) == [1.0, 3.4]


def test_a_local_time_is_placed_in_the_plant_s_zone(tmp_path, sqlite_client, broker, device):
    connector = Connector(tmp_path, sqlite_client, timezone="Europe/Brussels")
    device.publish("mlss", '{"value": 3400, "time": "2026-03-13 09:00"}', retain=True)
    with connector.configure(mqtt={"url": broker.url, "read": [MLSS]}).running():
        assert connector.stored("mlss_g_l", 1)[0]["measured_at"] == ISO


def test_the_retained_advice_stops_being_valid_when_the_connector_is_killed(
    connector, assessed, broker, device, sqlite_site
):
    connector.configure(mqtt={"url": broker.url, "publish": "out"})
    messages = device.listen("out")
    sqlite_site.command = [sqlite_site.command[0], "-X", "importtime", *sqlite_site.command[1:]]
    process = sqlite_site.start("connect", connector.file)
    assert advice(messages, valid=True)["safe_inflow_m3_h"] == assessed["safe_inflow_m3_h"]
    with Device(broker) as latecomer:
        assert latecomer.listen("out").get(timeout=60).retain

    process.kill()
    advice(messages, valid=False)
    with Device(broker) as latecomer:
        assert json.loads(latecomer.listen("out").get(timeout=60).payload)["valid"] is False
    imported = {line.rpartition("|")[2].strip() for line in process.log.splitlines()}
    assert "paho" in imported
    assert not imported & {"scipy", "numba", "sqlalchemy", "fastapi", "asyncua"}


def test_check_prints_what_it_read_and_leaves_the_session_alone(subscribed, broker, device, capsys):
    device.publish("flow", "250", retain=True)
    device.publish("mlss", "3400", retain=True)
    flow = {"topic": "flow", "quantity": "inflow_m3_h", "unit": "L/s"}
    unitless = {"topic": "mlss", "quantity": "mlss_g_l"}
    subscribed.configure(mqtt={"url": broker.url, "read": [flow, unitless]})
    assert not check_config(load_config(subscribed.file))
    printed = capsys.readouterr().out
    assert "mqtt.read[1] (flow): inflow_m3_h = 900 m³/h; retained with no time" in printed
    assert "FAILED mqtt.read[2] (mlss): mlss_g_l = 3400 g/L, which the service refuses" in printed
    assert subscribed.values("inflow_m3_h") == []
    with subscribed.configure(mqtt={"url": broker.url, "read": [MLSS]}).running():
        assert subscribed.values("mlss_g_l", 2) == [1.0, 3.4]


@pytest.mark.long
def test_a_broker_that_knows_only_mqtt_3_keeps_the_session_too(subscribed, broker, device):
    class OldBroker(socketserver.BaseRequestHandler):
        def handle(self):
            data = self.request.recv(4096)
            if b"MQTT\x05" in data:
                self.request.sendall(b"\x20\x02\x00\x01")
                return
            with socket.create_connection(("127.0.0.1", broker.port)) as real:
                other, sender = {real: self.request, self.request: real}, self.request
                while data:
                    other[sender].sendall(data)
                    sender = select.select(other, [], [])[0][0]
                    data = sender.recv(4096)

    device.publish("mlss", "3400")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), OldBroker) as old:
        threading.Thread(target=old.serve_forever, args=[0.05]).start()
        try:
            mqtt = {"url": f"mqtt://127.0.0.1:{old.server_address[1]}", "read": [MLSS]}
            with subscribed.configure(mqtt=mqtt).running():
                assert subscribed.values("mlss_g_l", 2) == [1.0, 3.4]
        finally:
            old.shutdown()


def test_tls_and_a_password(connector, tmp_path, monkeypatch, capsys):
    (certificate, key), (stranger, _) = self_signed(tmp_path, "broker"), self_signed(tmp_path, "x")
    users = tmp_path / "users"
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", users, "me", "hunter2"], check=True)
    settings = [f"certfile {certificate}", f"keyfile {key}", f"password_file {users}"]

    def sign_in(client):
        client.username_pw_set("me", "hunter2")
        client.tls_set(str(certificate))

    def check(password, ca_file):
        monkeypatch.setenv("KYNCH_MQTT_PASSWORD", password)
        url = broker.url.replace("mqtt:", "mqtts:")
        connector.configure(mqtt={"url": url, "username": "me", "ca_file": ca_file, "read": [MLSS]})
        check_config(load_config(connector.file))
        printed = capsys.readouterr().out
        assert password not in printed
        return printed

    with Mosquitto(tmp_path, *settings) as broker, Device(broker, sign_in) as device:
        device.publish("mlss", json.dumps({"value": 3400, "timestamp": ISO}), retain=True)
        assert "Not authorized" in check("hunter3", certificate)
        assert "certificate verify failed" in check("hunter2", stranger)
        assert "No check failed" in check("hunter2", certificate)
        with connector.running():
            assert connector.values("mlss_g_l", 1) == [3.4]


@pytest.mark.long
def test_one_key_posts_and_reads_and_values_wait_while_it_is_wrong(
    tmp_path, sqlite_site, broker, device
):
    server = sqlite_site.serve(workers=0)
    connector = Connector(
        tmp_path, server.client, tanks=[{"id": "1", "area_m2": 500, "depth_m": 4}]
    )
    scopes = ("--scope", "ingest", "--scope", "read", "--plant", connector.plant)
    key = sqlite_site.run("keys", "create", "connector", *scopes).stdout.strip()
    server.client.headers["X-API-Key"] = key
    connector.configure(mqtt={"url": broker.url, "read": [MLSS], "publish": "out"})
    device.publish("mlss", json.dumps({"value": 3400, "timestamp": ISO}), retain=True)

    sqlite_site.settings["api_key"] = "mistyped-key"
    process = sqlite_site.start("connect", connector.file)
    eventually(lambda: f"delivery: {server.url} answers 401" in process.log)
    assert process.terminate() == 0
    assert "1 waiting" in process.log
    assert "mistyped-key" not in process.log

    device.publish("mlss", "", retain=True)
    sqlite_site.settings["api_key"] = key
    assert sqlite_site.run("connect", connector.file, "--check").returncode == 0
    sqlite_site.start("connect", connector.file)
    assert connector.values("mlss_g_l", 1) == [3.4]
