import json
from datetime import timedelta

import pytest

from kynch.connect.intake import Intake
from kynch.connect.spool import open_spool
from kynch.times import now
from tests.harness.connector import TANKS, Connector
from tests.harness.mosquitto import Device, Mosquitto


@pytest.fixture(autouse=True)
def _no_secrets(monkeypatch):
    for name in ("KYNCH_API_KEY", "KYNCH_MQTT_PASSWORD", "KYNCH_OPCUA_PASSWORD"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def spool(tmp_path):
    with open_spool(tmp_path / "spool.db", "north", 1_000) as opened:
        yield opened


@pytest.fixture
def intake(spool):
    return Intake(spool, "mqtt")


@pytest.fixture
def waiting(spool):
    """The records in the spool."""
    return lambda: [json.loads(record) for record in spool.oldest(10_000)[1]]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def device(broker):
    with Device(broker) as connected:
        yield connected


@pytest.fixture
def connector(tmp_path, sqlite_client):
    return Connector(tmp_path, sqlite_client, tanks=TANKS)


@pytest.fixture
def assessed(connector):
    """The assessment of the connector's plant, once it has all its inputs."""
    inputs = {"dsvi_ml_g": 120, "mlss_g_l": 3.0, "inflow_m3_h": 200, "underflow_m3_h": 300}
    at = (now() - timedelta(minutes=5)).isoformat()
    connector.client.ok("POST", f"{connector.path}/measurements", {"measured_at": at, **inputs})
    return connector.client.ok("GET", f"{connector.path}/assessment")
