"""Every /v1 operation in the OpenAPI description, tried with keys that must not open it."""

import json
import re
from pathlib import Path

import pytest

from kynch.app import describe_routes
from kynch.platform.http.access import Scope
from kynch.platform.keys.store import create_key, revoke_key
from tests.harness import pitman
from tests.harness.site import Client

SPEC = describe_routes().openapi()
OPERATIONS = [
    (method.upper(), path)
    for path, methods in SPEC["paths"].items()
    for method in methods
    if path.startswith("/v1/")
]
KEYS = {
    "admin": (Scope.ADMIN, None),
    "read": (Scope.READ, None),
    "ingest": (Scope.INGEST, None),
    "revoked": (Scope.ADMIN, None),
    "north": (Scope.ADMIN, "north"),
    "south": (Scope.ADMIN, "south"),
}


def least_scope(method, path):
    """From the contract, not from the description that is under test."""
    if method == "POST" and path.endswith(("/ssvi-readings", "/batch-tests", "/measurements")):
        return "ingest"
    if method == "PUT" and "/mappings/" in path:
        return "ingest"
    if path.endswith("/forecasts"):
        return "read"
    return "admin" if method != "GET" and path.startswith("/v1/plants") else "read"


def curve_of(case_request, heights):
    return {
        "tested_at": "2026-03-02T09:00:00Z",
        "concentration_g_l": case_request["concentration_g_l"],
        "column_height_m": 1.0,
        "curve": {"time_min": [0, *case_request["times_min"]], "height_m": [1.0, *heights]},
    }


@pytest.fixture
def holders(site):
    """A client for each key, on a service with the plants north and south."""
    server = site.serve(workers=1)
    with site.database() as connection:
        keys = {name: create_key(connection, name, *rights) for name, rights in KEYS.items()}
        revoke_key(connection, "revoked")
    clients = {name: Client(server.url, key) for name, key in keys.items()}
    clients |= {"nobody": server.client, "unknown": Client(server.url, "kynch_unknown")}
    for plant in ("north", "south"):
        clients[plant].ok("PUT", f"/v1/plants/{plant}", {})
    yield clients
    for client in clients.values():
        client.close()


def test_every_route_refuses_the_keys_that_it_must(holders):
    assert ("GET", "/v1/plants/{plant}/capacity") in OPERATIONS
    wrong = {}
    for method, template in OPERATIONS:
        path = re.sub(r"\{\w+\}", "1", template.replace("{plant}", "north"))
        expected = {"nobody": 401, "unknown": 401, "revoked": 401, "admin": "open", "north": "open"}
        for scope in ("read", "ingest"):
            expected[scope] = "open" if scope == least_scope(method, template) else 403
        expected["south"] = 403 if "{plant}" in template else "open"
        for holder, status in expected.items():
            got = holders[holder].request(method, path, json={}).status_code
            if (got if got in (401, 403, 500) else "open") != status:
                wrong[method, template, holder] = got
    assert wrong == {}


def test_a_key_for_one_plant_sees_nothing_of_another(holders):
    north, south = holders["north"], holders["south"]
    north.ok("POST", "/v1/plants/north/batch-tests", pitman.points())
    cases = json.loads((Path(__file__).parents[2] / "data" / "batch-cases.json").read_text())
    curves = [curve_of(case["request"], case["blanket_height_m"]) for case in cases[1:6:2]]
    calibrate = {
        "plant": "north",
        "test_ids": north.ok("POST", "/v1/plants/north/batch-tests", curves)["ids"],
        "solids_density_kg_m3": 1750,
    }
    calibration = north.job("/v1/calibrations/batch", calibrate)
    calibration_id = calibration["result"]["calibration_id"]
    column = {"column_height_m": 1.0, "concentration_g_l": 3.0, "times_min": [1]}
    of_north = column | {"hindered": {"law": "plant", "plant": "north", "ssvi_ml_g": 100}}
    jobs = [
        calibration,
        north.job("/v1/plants/north/refits"),
        north.job("/v1/simulations/batch", cases[0]["request"]),
        holders["admin"].job("/v1/simulations/batch", of_north),
    ]

    assert {job["id"] for job in north.ok("GET", "/v1/jobs")["items"]} >= {j["id"] for j in jobs}
    assert calibration_id in north.get("/v1/calibrations").text
    assert south.ok("GET", "/v1/jobs")["items"] == []
    assert south.ok("GET", "/v1/calibrations")["items"] == []
    assert [plant["id"] for plant in south.ok("GET", "/v1/plants")["items"]] == ["south"]
    for job in jobs:
        for method in ("GET", "DELETE"):
            assert south.request(method, f"/v1/jobs/{job['id']}").status_code == 404
    calibrated = column | {"calibration_id": calibration_id}
    refusals = [
        south.get("/v1/jobs?plant=north"),
        south.post("/v1/calibrations/batch", json=calibrate),
        south.post("/v1/simulations/batch", json=of_north),
        south.get(f"/v1/calibrations/{calibration_id}"),
        south.post("/v1/simulations/batch", json=calibrated),
    ]
    assert [reply.status_code for reply in refusals] == [403, 403, 403, 404, 404]
    assert holders["read"].delete(f"/v1/jobs/{jobs[1]['id']}").status_code == 403

    same_key = {"Idempotency-Key": "nightly"}
    retried = [
        holder.post("/v1/simulations/batch", json=cases[0]["request"], headers=same_key).json()
        for holder in (north, south)
    ]
    assert retried[0]["id"] != retried[1]["id"]
