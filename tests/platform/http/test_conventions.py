import json
import re
from pathlib import Path

import pytest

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
    allowed = sqlite_client.request("PATCH", "/v1/plants/any").headers["Allow"]
    assert set(allowed.split(", ")) == {"GET", "PUT"}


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
