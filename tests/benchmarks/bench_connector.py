"""The connector against a bare subscriber, each draining the same backlog from Mosquitto.

The connector's time runs until the service has stored the last value.
"""

import json
import sqlite3
import statistics
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

pytest.importorskip("asyncua")

from tests.harness.connector import Connector
from tests.harness.mosquitto import Device, Mosquitto
from tests.harness.plc import Plc
from tests.harness.site import Process
from tests.harness.waiting import eventually

VALUES = 30_000
ROUNDS = 3
FIRST_MS = 1_773_388_800_000


def seconds_to_drain(process, is_done):
    """From its connection, since neither is meant to start quickly."""
    while "mqtt: connected" not in process.log:
        assert process.popen.poll() is None, process.log
        time.sleep(0.01)
    started = time.perf_counter()
    while not is_done():
        time.sleep(0.02)
    return time.perf_counter() - started


def peak_megabytes(process):
    status = Path(f"/proc/{process.popen.pid}/status")
    if not status.exists():
        return psutil.Process(process.popen.pid).memory_info().rss / 1e6
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def test_values_a_second_and_memory(figure, sqlite_site, tmp_path, request):
    def start_bare():
        script = Path(__file__).with_name("bare_subscriber.py")
        log = tmp_path / f"bare-{time.time_ns()}.log"
        command = [sys.executable, script, str(broker.port), tmp_path / "bare.db"]
        with log.open("ab") as output:
            popen = subprocess.Popen(command, stdout=output, stderr=output, process_group=0)
        process = Process(popen, log)
        request.addfinalizer(process.kill)
        return process

    def count(file, query):
        with closing(sqlite3.connect(tmp_path / file)) as database:
            return database.execute(query).fetchone()[0] or 0

    delivered = "SELECT max(value ->> 'delivered') FROM memory WHERE key = 'counts'"
    connector = Connector(tmp_path, sqlite_site.serve(workers=0).client)
    rates, memory = {"bare": [], "connector": []}, []
    with Mosquitto(tmp_path) as broker, Device(broker) as device, Plc() as plc:
        mqtt = {"url": broker.url, "read": [{"topic": "flow", "quantity": "inflow_m3_h"}]}
        mqtt["read"][0]["unit"] = "L/s"
        opcua = {"url": plc.url, "read": [{"node": plc.add("A", 3.4), "quantity": "mlss_g_l"}]}
        connector.configure(mqtt=mqtt, opcua=opcua)
        first = [start_bare(), sqlite_site.start("connect", connector.file)]
        connector.stored("mlss_g_l", 1)
        for process in first:
            eventually(lambda process=process: "mqtt: connected" in process.log)
            process.terminate()

        for total in range(VALUES, (ROUNDS + 1) * VALUES, VALUES):
            for number in range(total - VALUES, total):
                record = {"value": 250 + number % 97 / 10, "timestamp": FIRST_MS + 1000 * number}
                sent = device.client.publish("flow", json.dumps(record), qos=1)
                if number % 1_000 == 999:
                    sent.wait_for_publish()

            def all_committed(total=total):
                return count("bare.db", "SELECT max(rowid) FROM samples") >= total

            bare = start_bare()
            rates["bare"].append(VALUES / seconds_to_drain(bare, all_committed))
            time.sleep(0.2)
            bare.kill()

            process = sqlite_site.start("connect", connector.file)
            seconds = seconds_to_drain(process, lambda n=total: count("spool.db", delivered) > n)
            rates["connector"].append(VALUES / seconds)
            memory.append(peak_megabytes(process))
            process.terminate()

    assert len(connector.stored("inflow_m3_h")) == ROUNDS * VALUES
    bare_rate, own_rate = map(statistics.median, rates.values())
    figure("A bare subscriber, into SQLite", bare_rate, "values/s")
    figure("The connector, into the service", own_rate, "values/s")
    figure("The connector's share of the bare rate", own_rate / bare_rate, at_least=0.5)
    figure("The connector's peak memory, with MQTT and OPC UA", max(memory), "MB", at_most=150)
