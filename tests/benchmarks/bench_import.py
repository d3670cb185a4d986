"""A million readings as CSV: the import's time and memory, and the service during and after it."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.harness.imports import (
    FIRST_SECOND,
    PeakMemory,
    as_csv,
    bare_copy_seconds,
    bare_sqlite_seconds,
    bare_values,
    import_seconds,
    made_up,
    schema_of,
)
from tests.harness.site import Client, Site

MILLION = 1_000_000
ROUNDS = 2
COLUMNS = ("ssvi_ml_g", "mlss_g_l")
# The least that could hold the readings: a row for each, and no index.
PLAIN_TABLE = "CREATE TABLE readings (plant, time, source, ssvi, mlss, quality, recorded)"


@pytest.fixture(scope="module")
def files():
    return {count: as_csv(*made_up(count, COLUMNS)) for count in (1000, MILLION // 10, MILLION)}


def readings_of(client, plant):
    client.ok("PUT", f"/v1/plants/{plant}", {})
    return f"/v1/plants/{plant}/ssvi-readings"


def test_time_and_memory(files, tmp_path, figure):
    rounds, peaks = [], []
    for number in range(ROUNDS):
        (folder := tmp_path / str(number)).mkdir()
        with Site(folder) as site:
            client = (server := site.serve(workers=0)).client
            with PeakMemory(server.popen.pid) as peak:
                paths = {count: readings_of(client, f"p{count}") for count in files}
                rounds.append([import_seconds(client, paths[n], body) for n, body in files.items()])
            peaks.append(peak.bytes)
            schema = ";".join(schema_of(site))
    (_, tenth, took), (seconds, columns) = np.min(rounds, axis=0), made_up(MILLION, COLUMNS)
    indexed = bare_sqlite_seconds(tmp_path, schema, bare_values(seconds, columns))
    cells = zip(seconds.tolist(), *map(np.ndarray.tolist, columns.values()), strict=True)
    rows = [("p", 10**6 * second, "", ssvi, mlss, "good", 0) for second, ssvi, mlss in cells]
    plain = bare_sqlite_seconds(tmp_path, PLAIN_TABLE, [rows], into="readings")
    figure("Import of a million readings", took, "s")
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
    took = importing.result()
    figure(f"Import of a million rows beside {len(waits)} posts, {backend}", took, "s")
    figure(f"Posts that failed during the import, {backend}", failures, at_most=0)
    figure(f"Longest post during the import, {backend}", max(waits), "s")
    figure(f"Longest post over the import's time, {backend}", max(waits) / took, at_most=0.2)
    if backend == "postgresql":
        bare = bare_copy_seconds(site, bare_values(*made_up(MILLION, COLUMNS)))
        figure("Import over a bare COPY into the same table, postgresql", took / bare, at_most=2)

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
