"""What the import benchmarks share: made-up files, and the bare inserts to compare with."""

import sqlite3
import threading
import time
from contextlib import closing

import numpy as np
import psutil

FIRST_SECOND = 1_600_000_000

_RANGES = {
    "ssvi_ml_g": (60, 180),
    "dsvi_ml_g": (90, 200),
    "mlss_g_l": (2, 5),
    "inflow_m3_h": (400, 1500),
    "underflow_m3_h": (300, 700),
    "blanket_height_m": (0.2, 2),
}
_VALUES = "measurements (series_id, measured_at, value, source, quality, recorded_at)"
_UNUSED_SERIES = 1_000_000


def made_up(count, quantities):
    """The seconds of a row a minute, and a column for each quantity."""
    random = np.random.default_rng(count)
    columns = {name: random.uniform(*_RANGES[name], count).round(2) for name in quantities}
    return FIRST_SECOND + 60 * np.arange(count), columns


def as_csv(seconds, columns):
    times = np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC")
    line = "{}" + ",{}" * len(columns) + "\n"
    rows = map(line.format, times.tolist(), *(column.tolist() for column in columns.values()))
    return (",".join(["measured_at", *columns]) + "\n" + "".join(rows)).encode()


def import_seconds(client, path, body, inserted_per_row=1):
    started = time.perf_counter()
    reply = client.post(path, content=body, timeout=300)
    seconds = time.perf_counter() - started
    assert reply.json()["inserted"] == inserted_per_row * (body.count(b"\n") - 1), reply.text
    return seconds


def bare_values(seconds, columns):
    """For each column, its rows of the table of measurements."""
    times = (10**6 * seconds).tolist()
    for series, column in enumerate(columns.values(), start=_UNUSED_SERIES):
        yield [(series, *pair, "", "good", 0) for pair in zip(times, column.tolist(), strict=True)]


def schema_of(site):
    """The statement of the table of measurements, and then those of its indexes."""
    with site.database() as connection:
        query = "SELECT sql FROM sqlite_master WHERE tbl_name = 'measurements' ORDER BY type DESC"
        return connection.exec_driver_sql(query).scalars().all()


def bare_sqlite_seconds(folder, schema, lists_of_rows, into=_VALUES):
    """Rows that are ready in memory, into a new database with Kynch's durability."""
    path, seconds = folder / "bare.db", 0.0
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; {schema}")
        for rows in lists_of_rows:
            started = time.perf_counter()
            with database:
                marks = ",".join("?" * len(rows[0]))
                database.executemany(f"INSERT INTO {into} VALUES ({marks})", rows)
            seconds += time.perf_counter() - started
    path.unlink()
    return seconds


def bare_copy_seconds(site, lists_of_rows):
    """Text that is ready in memory, into the service's own table."""
    text = "".join("\t".join(map(str, row)) + "\n" for rows in lists_of_rows for row in rows)
    with site.database() as connection:
        driver = connection.connection.driver_connection
        started = time.perf_counter()
        with driver.cursor().copy(f"COPY {_VALUES} FROM STDIN") as copy:
            copy.write(text)
        driver.commit()
        return time.perf_counter() - started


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
