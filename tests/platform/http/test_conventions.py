import json
import re
from pathlib import Path
from typing import Annotated

import pytest
from pydantic import Field, TypeAdapter, ValidationError

from kynch.platform.http.problems import fault_of
from tests.harness.jobs import QUICK, SIMULATE
from tests.harness.waiting import eventually

SPEC = Path(__file__).parents[3] / "openapi" / "openapi.json"


def test_the_committed_openapi_description_is_the_services_own(sqlite_client):
    assert sqlite_client.ok("GET", "/openapi.json") == json.loads(SPEC.read_text()), "make openapi"


def test_every_reference_in_the_description_resolves():
    text = SPEC.read_text()
    referred_to = set(re.findall(r'"#/([^"]+)"', text))
    assert referred_to == {
        f"components/schemas/{name}" for name in json.loads(text)["components"]["schemas"]
    }


def test_operations_have_short_distinct_names():
    names = re.findall(r'"operationId": "([^"]+)"', SPEC.read_text())
    assert "get_velocity_curve" in names
    assert len(set(names)) == len(names)


def test_the_api_docs_load_only_from_the_service(sqlite_client):
    page = sqlite_client.get("/docs").text
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(addresses) == 3
    assert "http" not in page
    assert all(sqlite_client.get(f"/{address}").is_success for address in addresses)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/v1/nothing", 404), ("PATCH", "/v1/plants", 405), ("GET", "/v1/plants/a%00b", 422)],
)
def test_every_error_is_a_problem_document(client, method, path, status):
    reply = client.request(method, path)
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert reply.status_code == reply.json()["status"] == status
    assert reply.json()["request_id"] == reply.headers["X-Request-ID"]


def test_a_method_that_is_not_allowed_lists_those_that_are(sqlite_client):
    allowed = sqlite_client.post("/v1/jobs/any").headers["Allow"]
    assert set(allowed.split(", ")) == {"GET", "HEAD", "DELETE"}


def test_json_is_read_whatever_its_declared_type(sqlite_client):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    reply = sqlite_client.put("/v1/plants/by-curl", content='{"name": "North"}', headers=form)
    assert reply.json()["name"] == "North"


def test_an_option_given_twice_is_refused(sqlite_client):
    reply = sqlite_client.get("/v1/plants/any/capacity?inflow_m3_h=900&inflow_m3_h=1200")
    assert (reply.status_code, reply.json()["errors"][0]["option"]) == (422, "inflow_m3_h")


def test_an_option_that_the_route_does_not_have_is_refused(sqlite_client):
    reply = sqlite_client.put("/v1/plants/rehearsed?dry_run=true", json={})
    assert (reply.status_code, reply.json()["errors"][0]["option"]) == (422, "dry_run")
    assert sqlite_client.get("/v1/plants/rehearsed").status_code == 404


def test_a_request_is_logged_on_one_line_under_its_id(sqlite_service):
    reply = sqlite_service.client.get("/v1/plants/a%0Ab", headers={"X-Request-ID": "scada-17"})
    assert reply.headers["X-Request-ID"] == "scada-17"
    assert eventually(
        lambda: r"request_id=scada-17 GET '/v1/plants/a\nb' 404" in sqlite_service.log
    )
    odd = sqlite_service.client.get("/healthz", headers={"X-Request-ID": "a b=c"})
    assert odd.headers["X-Request-ID"].isalnum()


@pytest.mark.parametrize(
    "path",
    ["/healthz", "/readyz", "/docs", "/", "/static/main.js", "/v1/plants?format=csv", "/v1/jobs/0"],
)
def test_head_is_answered_as_get_is_without_the_body(sqlite_client, path):
    head, get = sqlite_client.head(path), sqlite_client.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    for name in ("Content-Type", "Content-Length"):
        assert head.headers[name] == get.headers[name]


def test_head_starts_nothing_that_a_post_would(sqlite_client):
    reply = sqlite_client.head(SIMULATE)
    assert (reply.status_code, reply.headers["Allow"]) == (405, "POST")


@pytest.mark.parametrize(
    ("path", "location"), [("/v1/plants/?limit=1", "/v1/plants?limit=1"), ("/docs/", "/docs")]
)
def test_a_redirect_keeps_the_scheme_host_and_port_that_the_client_used(
    sqlite_client, path, location
):
    reply = sqlite_client.get(path, headers={"Host": "localhost"})
    assert (reply.status_code, reply.headers["Location"]) == (307, location)


def test_several_prefer_headers_are_one_list(sqlite_client):
    headers = [("Prefer", "handling=lenient"), ("Prefer", "wait=240"), ("Prefer", "wait=0")]
    reply = sqlite_client.post(SIMULATE, json=QUICK, headers=headers)
    assert (reply.status_code, reply.json()["status"]) == (200, "successful")


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("/v1/plants", "plants.csv"),
        ("/v1/plants/St.Ives_2/batch-tests", "St.Ives_2-batch-tests.csv"),
    ],
)
def test_a_download_is_named_after_its_route(sqlite_client, path, name):
    sqlite_client.ok("PUT", "/v1/plants/St.Ives_2", {})
    reply = sqlite_client.get(path, params={"format": "csv"})
    assert reply.headers["Content-Disposition"] == f'attachment; filename="{name}"'
    assert "Content-Disposition" not in sqlite_client.get(path).headers


@pytest.mark.parametrize("plant", ["x" * 65, "-north", "north plant"])
def test_an_id_that_does_not_fit_is_refused_in_words(sqlite_client, plant):
    reply = sqlite_client.put(f"/v1/plants/{plant}", json={})
    assert reply.status_code == 422
    assert "1 to 64 letters" in reply.json()["detail"]
    assert "A-Z" not in reply.text


def test_no_other_pattern_is_shown_either():
    with pytest.raises(ValidationError) as failure:
        TypeAdapter(Annotated[str, Field(pattern="^[0-9]+$")]).validate_python("x")
    assert "0-9" not in fault_of(failure.value.errors()[0], "x", ()).detail
