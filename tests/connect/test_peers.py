"""Against node-opcua and Eclipse Tahu's sparkplug-payload, which share no code with Kynch."""

import time

import pytest

from tests.harness import node_peers
from tests.harness.node_peers import NodePeer
from tests.harness.waiting import eventually, free_port

pytestmark = pytest.mark.long
MS = 1_773_388_800_000


@pytest.fixture(scope="module")
def peers(request):
    return node_peers.install(request.config.cache.mkdir("node-peers"))


def test_an_edge_node_by_tahu(peers, connector, broker, device):
    def send(kind, seq, *metrics):
        topic = f"spBv1.0/works/{kind}/edge" + ("/probes" if kind.startswith("D") else "")
        payload = codec.ask({"timestamp": MS + 1000 * (seq or 0), "seq": seq, "metrics": metrics})
        device.publish(topic, bytes.fromhex(payload), qos=0)

    topic = "spBv1.0/works/DDATA/edge/probes"
    reads = [
        {"topic": topic, "metric": "Air/T", "quantity": "temperature_c"},
        {"topic": topic, "metric": "Probe/MLSS", "quantity": "mlss_g_l"},
        {"topic": "spBv1.0/works/NDATA/edge", "metric": "Q", "quantity": "inflow_m3_h"},
    ]
    session = {"name": "bdSeq", "type": "UInt64", "value": 3}
    temperature = {"alias": 1, "type": "Int16"}
    member = {"name": "MLSS", "type": "Float", "value": 3.4}
    bad = {"Quality": {"type": "Int32", "value": 0}}
    commands = device.listen("spBv1.0/works/NCMD/edge")
    connector.configure(mqtt={"url": broker.url, "read": reads})
    with NodePeer(peers / "sparkplug_codec.js") as codec, connector.running():
        [command] = codec.ask(commands.get(timeout=60).payload.hex())["metrics"]
        assert (command["name"], command["value"]) == ("Node Control/Rebirth", True)
        send("NBIRTH", 0, session, {"name": "Q", "alias": 9, "type": "UInt32", "value": 900})
        send(
            "DBIRTH",
            1,
            temperature | {"name": "Air/T", "value": 2},
            {"name": "Probe", "alias": 2, "type": "Template", "value": {"metrics": [member]}},
        )
        send("DDATA", 2, temperature | {"value": -3})
        send("DDATA", 3, temperature | {"value": -1, "isHistorical": True, "timestamp": MS - 9000})
        send("DDATA", 4, temperature | {"value": None})
        send("DDATA", 5, temperature | {"value": 40, "properties": bad})
        send("NDATA", 6, {"alias": 9, "type": "UInt32", "value": 950})
        send("NDEATH", None, session)
        send("DDATA", 7, temperature | {"value": 30})
        commands.get(timeout=60)
        assert connector.values("inflow_m3_h", 2) == [900, 950]
    stored = [(item["value"], item["quality"]) for item in connector.stored("temperature_c")]
    assert stored == [(-1, "good"), (2, "good"), (-3, "good"), (40, "bad")]
    assert connector.values("mlss_g_l") == [3.4]


@pytest.mark.parametrize("secure", [False, True])
def test_a_server_by_node_opcua_through_a_kill_of_each_side(
    peers, connector, assessed, sqlite_site, tmp_path, secure
):
    pytest.importorskip("asyncua")

    def measure(minute, **status):
        plc.ask({"name": "Flow", "value": 100.1 + minute, "at": MS + 60_000 * minute, **status})
        # The server reports only the last change of each sampling interval.
        time.sleep(0.5)

    port = free_port()
    fields = {"Safe": "safe_inflow_m3_h", "Valid": "valid", "Beat": "heartbeat"}
    opcua = {
        "url": f"opc.tcp://127.0.0.1:{port}",
        "read": [{"node": "ns=1;s=Flow", "quantity": "inflow_m3_h"}],
        "write": [{"node": f"ns=1;s={name}", "field": field} for name, field in fields.items()],
    }
    with NodePeer(peers / "opcua_server.js", port, tmp_path) as plc:
        pinned = {"security": "Basic256Sha256", "server_certificate": plc.answer()}
        own = {"certificate": "own.der", "private_key": "own.pem", "username": "me"}
        connector.configure(opcua=opcua | (pinned | own if secure else {}))
        sqlite_site.settings["opcua_password"] = "hunter2"
        measure(0)
        checked = sqlite_site.run("connect", connector.file, "--check")
        assert checked.returncode == 0, checked.stdout + checked.stderr

        process = sqlite_site.start("connect", connector.file)
        connector.stored("inflow_m3_h", 2)
        eventually(lambda: plc.ask({"name": "Valid"}) and plc.ask({"name": "Beat"}) > 1)
        assert plc.ask({"name": "Safe"}) == pytest.approx(assessed["safe_inflow_m3_h"])
        measure(1)
        process.kill()
        measure(2, status="UncertainSensorNotAccurate")
        measure(3)
        process = sqlite_site.start("connect", connector.file)
        connector.stored("inflow_m3_h", 5)
        assert "in a resumed session" in process.log

        plc.kill()
        plc.start()
        plc.answer()
        measure(4)
        *stored, _ = connector.stored("inflow_m3_h", 6)
        eventually(lambda: plc.ask({"name": "Valid"}))
        assert process.terminate() == 0
        assert plc.ask({"name": "Valid"}) is False
    assert [item["value"] for item in stored] == [100.1, 101.1, 102.1, 103.1, 104.1]
    assert (stored[2]["measured_at"], stored[2]["quality"]) == ("2026-03-13T08:02:00Z", "uncertain")
    assert "hunter2" not in process.log
    assert "Traceback" not in process.log
