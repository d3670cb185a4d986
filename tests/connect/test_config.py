import re
import subprocess
import sys
from pathlib import Path

import pytest

from kynch.connect.config_file import load_config, read_secret
from kynch.connect.quantities import LIMITS
from kynch.errors import Invalid
from kynch.measurements.quantities import QUANTITIES

FILE = """
[kynch]
url = "http://127.0.0.1:8000"
plant = "north"
publish_seconds = 60

[mqtt]
url = "mqtt://127.0.0.1:1883"
publish = "north/kynch/assessment"

[[mqtt.read]]
topic = "north/ait301"
quantity = "mlss_g_l"
unit = "mg/L"

[[mqtt.read]]
topic = "north/lit401"
quantity = "blanket_height_m"
unit = "ft"
tank = 1

[opcua]
url = "opc.tcp://127.0.0.1:4840"

[[opcua.read]]
node = "ns=2;s=FIT101.PV"
quantity = "inflow_m3_h"

[[opcua.write]]
node = "ns=2;s=Kynch.SafeInflow"
field = "safe_inflow_m3_h"
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "north.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "north.toml")

    return load


def test_the_connector_knows_the_quantities_that_the_service_does():
    assert {name: quantity.limits for name, quantity in QUANTITIES.items()} == LIMITS


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(load, tmp_path, encoding):
    config = load(FILE.replace("\n", "\r\n"), encoding)
    assert config.kynch.spool == tmp_path / "north-spool.db"
    assert config.reads["mqtt.read[2]"].labels == {"source": "north/lit401", "tank": "1"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"ft"', '"mg/L"', "mqtt.read[2].unit: 'mg/L' is not a unit of blanket_height_m"),
        ('"mlss_g_l"', '"mlsss_g_l"', "mqtt.read[1].quantity: 'mlsss_g_l' is not a quantity"),
        ('unit = "ft"', "units = 'ft'", "mqtt.read[2].units: there is no such key; the nearest"),
        ('plant = "north"', "", "kynch.plant: it is required"),
        ('"north"', '"../north"', "kynch.plant: a plant's id"),
        ("= 60", '= "60"', "kynch.publish_seconds: it must be a valid number"),
        ("= 60", "= nan", "kynch.publish_seconds"),
        ("mqtt://", "http://", "mqtt.url: write it as mqtt://HOST:PORT"),
        (":1883", ":188300", "mqtt.url"),
        ("north/ait301", "north/#/pv", "mqtt.read[1].topic"),
        ("north/ait301", "spBv1.0/g/DDATA/n/d", "mqtt.read[1].metric"),
        ("tank = 1", 'metric = "Level"', "mqtt.read[2].metric"),
        ("kynch/assessment", "+", "mqtt.publish"),
        ("[mqtt]", '[mqtt]\nca_file = "north.toml"', "mqtt.ca_file: it is for TLS"),
        ("[mqtt]", '[mqtt]\npassword_file = "lost"', "mqtt.password_file: there is no file"),
        ("[[opcua.read]]", "[opcua.read]", "opcua.read: write each as [[opcua.read]]"),
        ("ns=2;s=FIT101.PV", "FIT101.PV", "opcua.read[1].node"),
        ("Kynch.SafeInflow", "FIT101.PV", "opcua.write[1].node: it is also the node of opcua.read"),
        ("[opcua]", '[opcua]\nsecurity = "Basic256Sha256"', "opcua.server_certificate: it is req"),
        ("[opcua]", '[opcua]\nserver_certificate = "north.toml"', "no effect without security"),
        ("[opcua]", "[opcua", "at line 22"),
    ],
)
def test_a_mistake_is_named_by_its_key(load, old, new, message):
    with pytest.raises(Invalid, match=re.escape(message)):
        load(FILE.replace(old, new, 1))


def test_two_tags_may_not_be_stored_as_one_series(load):
    twin = '[[opcua.read]]\nnode = "i=5"\nquantity = "inflow_m3_h"\nsource = "ns=2;s=FIT101.PV"'
    with pytest.raises(Invalid, match=r"opcua.read\[2\].*source of opcua.read\[1\]"):
        load(FILE + twin)


@pytest.mark.parametrize(
    ("old", "new"), [("mqtt://", "mqtt://me:hunter2@"), ("[mqtt]", '[mqtt]\npassword = "hunter2"')]
)
def test_a_password_in_the_file_is_refused_and_not_repeated(load, old, new):
    with pytest.raises(Invalid, match="password") as refusal:
        load(FILE.replace(old, new))
    assert "hunter2" not in refusal.value.detail


def test_a_secret_in_a_file_wins_over_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("KYNCH_API_KEY", "old")
    (tmp_path / "key").write_bytes(b"new\r\n")
    assert read_secret("KYNCH_API_KEY", None) == "old"
    assert read_secret("KYNCH_API_KEY", tmp_path / "key") == "new"


def test_the_manual_s_file_is_valid(load):
    manual = (Path(__file__).parents[2] / "docs" / "connector.md").read_text()
    config = load(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert {"valid", "heartbeat"} < {write.field for write in config.writes.values()}


def test_without_asyncua_the_command_says_what_to_install(load, tmp_path, sqlite_site):
    load(FILE)
    hidden = "import sys; sys.modules['asyncua'] = None; from kynch.cli import main; main()"
    command = [sys.executable, "-c", hidden, "connect", tmp_path / "north.toml"]
    ended = subprocess.run(command, env=sqlite_site.environment, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "pip install 'kynch[opcua]'" in ended.stderr
