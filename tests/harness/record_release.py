"""Records a release, for the tests that hold later ones to it. A record is never made again.

python -m tests.harness.record_release CHECKOUT_OF_THE_RELEASE tests/data/released/VERSION
"""

import gzip
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.harness import interface
from tests.harness.jobs import QUICK, SIMULATE
from tests.harness.site import Client, Site
from tests.harness.spreadsheets import sample

PLANT = "/v1/plants/north"
SETTINGS = {
    "name": "Łódź, line 1",
    "timezone": "Europe/Warsaw",
    "clarifier": {"area_m2": 1000, "underflow_m3_h": 500},
    "svi_factor": 0.6,
    # The rarest schedule that there is, so that a test is unlikely to meet a refit.
    "refit": {"cron": "0 4 29 2 *"},
}
JOBS = (
    *("simulations/clarifier", "simulations/flocculation"),
    *("calibrations/hindered", "calibrations/batch", "calibrations/flocculation"),
    "analyses/profiles",
)


def reading(day, ssvi, **more):
    return {"measured_at": f"2026-02-{day:02}T08:00:00Z", "ssvi_ml_g": ssvi, **more}


def velocity(day, concentration, zone_velocity, **more):
    measured = {"concentration_g_l": concentration, "zone_velocity_m_h": zone_velocity}
    return {"tested_at": f"2026-02-{day:02}T09:00:00Z", **measured, **more}


def store_readings(client):
    path = f"{PLANT}/ssvi-readings"
    plain = [reading(day, 90.0 + day, mlss_g_l=3 + day / 50) for day in range(1, 9)]
    odd = [
        reading(1, 99.5, source='=lab; "2" ñ'),
        reading(9, 104.0),
        reading(10, 300.0, quality="uncertain", mlss_g_l=3.3),
        reading(11, None, quality="bad"),
    ]
    client.ok("POST", path, plain + odd)
    client.ok("POST", path, reading(2, 97.25, mlss_g_l=3.04), on_conflict="replace")
    client.ok("POST", path, reading(3, 93.0), on_conflict="replace")
    withdrawn = client.ok("GET", path)["items"][5]
    client.ok("DELETE", f"{path}/{withdrawn['id']}")
    for sheet in ("Date,DSVI,MLSS g/L\n2026-02-13,150,3.6\n", "Date,SVI\n2026-02-14,170\n"):
        client.post(path, content=sheet).raise_for_status()
    client.ok("POST", path, reading(15, 101.0, mlss_g_l=3.5))


def store_tests(client):
    path = f"{PLANT}/batch-tests"
    tests = [velocity(day, day + 1.0, 7.0 * 0.66 ** (day + 1)) for day in range(1, 7)]
    ids = client.ok("POST", path, [*tests, velocity(7, 3.0, 2.1, ssvi_ml_g=98, label="B")])["ids"]
    client.ok("POST", path, velocity(1, 2.0, 3.2), on_conflict="replace")
    client.ok("DELETE", f"{path}/{ids[3]}")
    client.result(f"{PLANT}/refits")
    client.post(path, content=sample("tests-long.csv")).raise_for_status()
    client.result(f"{PLANT}/refits")


def run_examples(client, description):
    client.result(SIMULATE, QUICK)
    for route in JOBS:
        body = description["paths"][f"/v1/{route}"]["post"]["requestBody"]["content"]
        name = body["application/json"]["schema"]["$ref"].rpartition("/")[2]
        client.result(f"/v1/{route}", description["components"]["schemas"][name]["examples"][0])


def replies(client):
    paths = [PLANT, f"{PLANT}/ssvi-readings/latest", f"{PLANT}/ssvi-readings/series"]
    paths += [f"{PLANT}/fits/current", f"{PLANT}/velocity-curve?concentration_g_l=3.5"]
    paths += [f"{PLANT}/capacity?model={model}" for model in ("renko", "modified_vesilind")]
    paths += [f"{PLANT}/ssvi-readings?format=csv", f"{PLANT}/batch-tests?format=csv"]
    histories = [f"{PLANT}/ssvi-readings", f"{PLANT}/batch-tests"]
    lists = [*histories, *(f"{each}?retired=true" for each in histories)]
    for path in (*lists, f"{PLANT}/fits", "/v1/jobs", "/v1/calibrations"):
        items = client.get(path).json()["items"]
        paths += [path, *(f"{path.partition('?')[0]}/{item['id']}" for item in items)]
    answers = {path: client.get(path).raise_for_status() for path in paths}
    return {path: got.text if "csv" in path else got.json() for path, got in answers.items()}


def record(checkout, folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, Site(Path(scratch)) as site:
        site.source = checkout / "service"
        key = site.run("keys", "create", "engineer", "--scope", "admin").stdout.strip()
        client = Client(site.serve().url, key)
        description = client.ok("GET", "/openapi.json")
        client.ok("PUT", PLANT, SETTINGS)
        store_readings(client)
        store_tests(client)
        run_examples(client, description)
        answers = {"key": key, "replies": replies(client)}
        site.run("backup", folder / "backup.gz").check_returncode()
        script = [sys.executable, "-P", interface.__file__]
        names = subprocess.check_output(script, env=site.environment)
    (folder / "interface.json").write_bytes(names)
    for name, document in (("replies", answers), ("openapi", description)):
        (folder / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(document).encode()))


if __name__ == "__main__":
    record(*(Path(argument).resolve() for argument in sys.argv[1:]))
