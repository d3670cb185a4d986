"""A million readings as CSV: the import's time and memory, and the service during and after it."""

import sqlite3
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest

from tests.harness.site import Client, Site

MILLION = 1_000_000
ROUNDS = 2
FIRST_SECOND = 1_600_000_000


def made_up(count):
    """Seconds, SSVI and MLSS of a reading a minute."""
    random = np.random.default_rng(count)
    seconds = FIRST_SECOND + 60 * np.arange(count)
    return seconds, random.uniform(60, 180, count).round(1), random.uniform(2, 5, count).round(2)


def as_csv(seconds, ssvi, mlss):
    times = np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC")
    rows = map("{},{},{}\n".format, times.tolist(), ssvi.tolist(), mlss.tolist())
    return ("measured_at,ssvi_ml_g,mlss_g_l\n" + "".join(rows)).encode()


@pytest.fixture(scope="module")
def files():
    return {count: as_csv(*made_up(count)) for count in (1000, MILLION // 10, MILLION)}


def readings_of(client, plant):
    client.ok("PUT", f"/v1/plants/{plant}", {})
    return f"/v1/plants/{plant}/ssvi-readings"


def import_seconds(client, path, body):
    started = time.perf_counter()
    reply = client.post(path, content=body)
    seconds = time.perf_counter() - started
    assert reply.json()["inserted"] == body.count(b"\n") - 1, reply.text
    return seconds


def bare_seconds(path, schema, rows):
    """Rows that are ready in memory, into a new database with Kynch's durability."""
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; {schema}")
        names = "plant_id, measured_at, source, ssvi_ml_g, mlss_g_l, quality, recorded_at"
        started = time.perf_counter()
        with database:
            database.executemany(f"INSERT INTO readings ({names}) VALUES (?,?,?,?,?,?,?)", rows)
        seconds = time.perf_counter() - started
    path.unlink()
    return seconds


def schema_of(site):
    """The readings table's own statement, and those of its indexes."""
    with site.database() as connection:
        query = "SELECT sql FROM sqlite_master WHERE tbl_name = 'readings' ORDER BY type DESC"
        return connection.exec_driver_sql(query).scalars().all()


class PeakMemory(threading.Thread):
    def __init__(self, pid):
        super().__init__()
        self.process, self.bytes, self.done = psutil.Process(pid), 0, threading.Event()

    def run(self):
        while not self.done.wait(0.01):
            self.bytes = max(self.bytes, self.process.memory_info().rss)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.done.set()
        self.join()


def test_time_and_memory(files, tmp_path, figure):
    seconds, ssvi, mlss = (column.tolist() for column in made_up(MILLION))
    rows = [
        ("p", 10**6 * t, "", v, x, "good", 0) for t, v, x in zip(seconds, ssvi, mlss, strict=True)
    ]
    rounds, peaks = [], []
    for number in range(ROUNDS):
        (folder := tmp_path / str(number)).mkdir()
        with Site(folder) as site:
            server = site.serve(workers=0)
            times = {}
            with PeakMemory(server.popen.pid) as peak:
                for count, body in files.items():
                    path = readings_of(server.client, f"p{count}")
                    times[count] = import_seconds(server.client, path, body)
            table, *indexes = schema_of(site)
        indexed = bare_seconds(folder / "bare.db", ";".join([table, *indexes]), rows)
        plain = bare_seconds(folder / "bare.db", table, rows)
        rounds.append([times[MILLION], indexed, plain, times[MILLION // 10]])
        peaks.append(peak.bytes)
    took, indexed, plain, tenth = np.min(rounds, axis=0)
    figure("Import of a million rows", took, "s")
    figure("Import over a bare executemany into the same table", took / indexed, at_most=5)
    figure("Import over a bare executemany with no index", took / plain, at_most=5)
    figure("Import of a million rows over that of 100,000", took / tenth, at_most=12)
    figure("Peak memory of the API while importing", max(peaks) / 1e6, "MB", at_most=500)


def test_posts_during_an_import_and_reads_after_it(site, backend, files, figure):
    server = site.serve(workers=0)
    small, large = (readings_of(server.client, name) for name in ("small", "large"))
    import_seconds(server.client, small, files[1000])
    waits, failures = [], 0
    with ThreadPoolExecutor(1) as pool, Client(server.url) as scada:
        importing = pool.submit(import_seconds, server.client, large, files[MILLION])
        while not importing.done():
            reading = {"measured_at": FIRST_SECOND - len(waits), "ssvi_ml_g": 95, "source": "scada"}
            reply = scada.post(large, json=reading)
            waits.append(reply.elapsed.total_seconds())
            failures += not reply.is_success
            time.sleep(0.05)
    figure(
        f"Import of a million rows beside {len(waits)} posts, {backend}", importing.result(), "s"
    )
    figure(f"Posts that failed during the import, {backend}", failures, at_most=0)
    figure(f"Longest post during the import, {backend}", max(waits), "s")

    def seconds(path, **query):
        reply = server.client.get(path, params=query)
        assert reply.is_success, reply.text
        return reply.elapsed.total_seconds()

    def page(path, count):
        return seconds(path, limit=100, **{"from": FIRST_SECOND + 30 * count})

    latest = [seconds(f"{large}/latest") / seconds(f"{small}/latest") for _ in range(200)]
    pages = [page(large, MILLION) / page(small, 1000) for _ in range(100)]
    for name, ratios in (("Latest reading", latest), ("Page of history", pages)):
        label = f"{name} at a million rows over a thousand, {backend}"
        figure(label, statistics.median(ratios), at_most=1.5)
