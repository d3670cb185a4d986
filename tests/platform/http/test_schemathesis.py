"""Generated requests, valid and not: none may get a 500 or a reply outside the description."""

import subprocess
import sys

import pytest

from tests.harness import pitman

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]
PLANT = "/v1/plants/fuzzed"


@pytest.mark.timeout(900)
@pytest.mark.parametrize("examples", [6, pytest.param(30, marks=pytest.mark.long)])
def test_schemathesis_finds_nothing(site, backend, examples):
    server, worker = site.serve(workers=0, wait=False), site.worker()
    server.wait_until_ready()
    server.client.ok("PUT", PLANT, {"clarifier": {"area_m2": 1000, "underflow_m3_h": 500}})
    reading = {"measured_at": "2026-03-02T08:00:00Z", "ssvi_ml_g": 95, "mlss_g_l": 3.4}
    server.client.ok("POST", f"{PLANT}/ssvi-readings", reading)
    server.client.ok("POST", f"{PLANT}/batch-tests", pitman.points())
    server.client.result(f"{PLANT}/refits")
    worker.kill()
    (site.folder / "schemathesis.toml").write_text('[parameters]\n"path.plant" = "fuzzed"\n')
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"),
        *("--checks", ",".join(CHECKS), "--phases", "examples,fuzzing"),
        *("--max-examples", str(examples), "--seed", "1", "--generation-database", "none"),
        *("--suppress-health-check", "all"),
    ]
    if backend == "postgresql":
        # These are the slowest to generate, and are stored as one document on either database.
        command += ["--exclude-path-regex", "simulations|analyses|calibrations/[a-z]"]

    run = subprocess.run(command, cwd=site.folder, capture_output=True, text=True, check=False)

    assert run.returncode == 0, run.stdout + run.stderr
    assert server.log.count("request_id=") > 100
