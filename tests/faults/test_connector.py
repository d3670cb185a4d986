import itertools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

pytest.importorskip("asyncua")

from tests.harness.connector import Connector
from tests.harness.mosquitto import Device, Mosquitto
from tests.harness.plc import Plc
from tests.harness.waiting import eventually

START = datetime(2026, 3, 13, tzinfo=UTC)
MQTT_READS = [
    {"topic": "bare", "quantity": "inflow_m3_h"},
    {"topic": "timed", "quantity": "underflow_m3_h"},
    {"topic": "timed", "quantity": "inflow_m3_h", "source": "mean", "average_seconds": 10},
]


class Works:
    """Counts upwards on every tag, with a second of the source's clock for each number."""

    def __init__(self, device, plc):
        self.device, self.plc = device, plc
        self.count = 0
        self.stop = threading.Event()
        self.publishing = threading.Lock()

    def run(self):
        while not self.stop.wait(0.005) or self.count % 10:
            at = START + timedelta(seconds=self.count)
            # A publisher that loses its broker sends again, and no subscriber could tell.
            with self.publishing:
                self.device.publish("bare", str(self.count))
                self.device.publish("timed", json.dumps({"value": self.count, "time": str(at)}))
            self.plc.set("Flow", float(self.count), at=at)
            self.count += 1


@pytest.mark.long
@pytest.mark.timeout(1800)
def test_fifty_kills_and_outages_leave_every_value_stored_once(sqlite_site, tmp_path):
    def start_connector():
        started = sqlite_site.start("connect", connector.file)
        eventually(lambda: started.log.count("connected to") >= 2)
        return started

    def by_source():
        found = {}
        for item in connector.stored("inflow_m3_h") + connector.stored("underflow_m3_h"):
            found.setdefault(item["source"], []).append(item["value"])
        return found

    chance = random.Random(1)
    faults = ["connector", "service", "connector", "broker", "connector", "server"]
    api = sqlite_site.serve(workers=0)
    connector = Connector(tmp_path, api.client)
    with Mosquitto(tmp_path) as broker, Device(broker) as device, Plc() as plc:
        node = plc.add("Flow", 0.0, at=START)
        opcua = {"url": plc.url, "read": [{"node": node, "quantity": "inflow_m3_h"}]}
        connector.configure(mqtt={"url": broker.url, "read": MQTT_READS}, opcua=opcua)
        process, works = start_connector(), Works(device, plc)
        connector.stored("inflow_m3_h", 1)
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(works.run)
            try:
                for fault in itertools.islice(itertools.cycle(faults), 50):
                    time.sleep(chance.uniform(0.0, 1.0))
                    if fault == "connector":
                        process.kill()
                        process = start_connector()
                    elif fault == "service":
                        api.kill()
                        api = sqlite_site.serve(workers=0, port=api.port)
                        connector.client = api.client
                    elif fault == "broker":
                        with works.publishing:
                            broker.stop()
                            time.sleep(0.5)
                            broker.start()
                            eventually(device.client.is_connected)
                    else:
                        for _ in range(100):
                            plc.cut_connections()
                            time.sleep(0.01)
            finally:
                works.stop.set()
            running.result()

        numbers = list(range(works.count))
        means = [first + 4.5 for first in numbers[::10]]
        expected = {"bare": numbers, "timed": numbers, node: numbers, "mean": means}
        eventually(lambda: all(by_source()[name][-1] == expected[name][-1] for name in expected))
        assert process.terminate() == 0
    assert by_source() == expected
    assert connector.spooled("SELECT * FROM set_aside") == []
    assert "Traceback" not in "".join(log.read_text() for log in tmp_path.glob("process-*.log"))
    print(f"{3 * len(numbers)} values and {len(means)} means")
