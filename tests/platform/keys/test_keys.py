import pytest

from tests.harness.site import Client


def test_without_a_key_the_service_binds_only_to_loopback(sqlite_site):
    refused = sqlite_site.run("serve", "--host", "0.0.0.0", "--port", "0", "--workers", "0")
    assert refused.returncode == 1
    assert "kynch keys create" in refused.stderr


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "plant.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Origin": "https://plant.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
    ],
)
def test_without_a_key_a_foreign_host_or_origin_is_refused(sqlite_client, headers, status):
    assert sqlite_client.get("/v1/plants", headers=headers).status_code == status


def test_a_key_counts_from_its_making_until_it_is_revoked(site):
    server = site.serve(workers=0)
    assert server.client.get("/v1/plants").status_code == 200

    [key] = site.run("keys", "create", "engineer", "--scope", "admin").stdout.splitlines()

    assert server.client.get("/v1/plants").status_code == 401
    assert server.client.get("/healthz").status_code == 200
    by_name = {"X-API-Key": key, "Host": "plant.example"}
    assert server.client.get("/v1/plants", headers=by_name).status_code == 200
    assert "in use" in site.run("keys", "create", "engineer", "--scope", "read").stderr
    with site.database() as connection:
        assert key not in repr(connection.exec_driver_sql("SELECT * FROM api_keys").all())

    assert site.run("keys", "revoke", "engineer").returncode == 0

    with Client(server.url, key) as holder:
        assert holder.get("/v1/plants").status_code == 401
    assert server.client.get("/v1/plants").status_code == 401
    listing = site.run("keys", "list").stdout
    assert "engineer" in listing
    assert key not in listing + server.log


def test_a_new_key_says_where_it_went_and_that_its_plant_is_unknown(sqlite_site):
    made = sqlite_site.run("keys", "create", "scada", "--scope", "ingest", "--plant", "nort")
    assert len(made.stdout.split()) == 1
    assert str(sqlite_site.folder / "data") in made.stderr
    assert "no plant 'nort'" in made.stderr
