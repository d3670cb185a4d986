"""A million rows of five quantities: the import's time and memory, and the reads after it."""

import statistics

from tests.harness.imports import (
    FIRST_SECOND,
    PeakMemory,
    as_csv,
    bare_sqlite_seconds,
    bare_values,
    import_seconds,
    made_up,
    schema_of,
)

QUANTITIES = ("dsvi_ml_g", "mlss_g_l", "inflow_m3_h", "underflow_m3_h", "blanket_height_m")
ROWS = {"small": 200, "large": 1_000_000}
SETTINGS = {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}}


def test_five_million_values(site, backend, figure):
    server, took = site.serve(workers=0), {}
    client = server.client
    with PeakMemory(server.popen.pid) as peak:
        for plant, count in ROWS.items():
            client.ok("PUT", f"/v1/plants/{plant}", SETTINGS)
            path, body = f"/v1/plants/{plant}/measurements", as_csv(*made_up(count, QUANTITIES))
            took[plant] = import_seconds(client, path, body, len(QUANTITIES))
    figure(f"Import of five million values, {backend}", took["large"], "s")
    figure(f"Peak memory of the API meanwhile, {backend}", peak.bytes / 1e6, "MB", at_most=600)
    if backend == "sqlite":
        table, *indexes = schema_of(site)
        for name, schema in (("the same", [table, *indexes]), ("an unindexed", [table])):
            rows = bare_values(*made_up(ROWS["large"], QUANTITIES))
            bare = bare_sqlite_seconds(site.folder, ";".join(schema), rows)
            label = f"That import over a bare executemany into {name} table"
            figure(label, took["large"] / bare, at_most=3)

    def seconds(plant, route):
        middle = FIRST_SECOND + 30 * ROWS[plant]
        reply = client.get(f"/v1/plants/{plant}/{route.format(middle=middle)}")
        assert reply.is_success, reply.text
        return reply.elapsed.total_seconds()

    for name, route in (
        ("Latest values", "measurements/latest"),
        ("Capacity", "capacity"),
        ("Page of all quantities", "measurements?limit=50&from={middle}"),
    ):
        ratio = statistics.median(
            seconds("large", route) / seconds("small", route) for _ in range(100)
        )
        figure(f"{name} at five million values over a thousand, {backend}", ratio, at_most=1.5)
    plots = [seconds("large", "measurements/series?quantity=inflow_m3_h") for _ in range(20)]
    figure(f"Plot of a million values, {backend}", 1000 * statistics.median(plots), "ms")
