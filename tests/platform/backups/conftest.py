import pytest

from tests.harness.rows import fill
from tests.harness.site import Site


@pytest.fixture(params=["to-sqlite", "to-postgresql"])
def target(request, tmp_path):
    """A second, empty site."""
    on_server = request.param == "to-postgresql"
    url = request.getfixturevalue("cluster").new_database() if on_server else None
    (tmp_path / "target").mkdir()
    with Site(tmp_path / "target", url) as empty:
        yield empty


@pytest.fixture
def filled(site):
    fill(site)
    return site


@pytest.fixture
def file(tmp_path):
    (tmp_path / "backups").mkdir()
    return tmp_path / "backups" / "plant.kynch"
