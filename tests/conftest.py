"""Services for the tests. A test that takes `client`, `plant` or `site` runs on both databases."""

import secrets

import pytest
from hypothesis import HealthCheck, settings

from tests.harness.postgres import Cluster
from tests.harness.site import Site

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="Run slow tests, and faults in full.")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        slow = [item for item in items if item.get_closest_marker("long")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if item not in slow]


@pytest.fixture
def long_form(request):
    return request.config.getoption("--long")


@pytest.fixture(scope="session")
def cluster():
    with Cluster() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request):
    return request.param


@pytest.fixture
def site(backend, request, tmp_path):
    """An empty database, with nothing running on it yet."""
    url = request.getfixturevalue("cluster").new_database() if backend == "postgresql" else None
    with Site(tmp_path, url) as empty:
        yield empty


@pytest.fixture
def sqlite_site(tmp_path):
    with Site(tmp_path) as empty:
        yield empty


def _shared(folder, url=None):
    with Site(folder, url) as site:
        server = site.serve()
        server.site = site
        yield server


@pytest.fixture(scope="session")
def sqlite_service(tmp_path_factory):
    yield from _shared(tmp_path_factory.mktemp("sqlite"))


@pytest.fixture(scope="session")
def postgresql_service(tmp_path_factory, cluster):
    yield from _shared(tmp_path_factory.mktemp("postgresql"), cluster.new_database())


@pytest.fixture
def service(backend, request):
    """A running service without keys, which many tests share."""
    return request.getfixturevalue(f"{backend}_service")


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def sqlite_client(sqlite_service):
    """For a test whose subject is numerics, where a second database would add nothing."""
    return sqlite_service.client


@pytest.fixture
def plant(client):
    """The path of a new plant, in UTC, on the shared service."""
    path = f"/v1/plants/plant-{secrets.token_hex(6)}"
    client.ok("PUT", path, {})
    return path
