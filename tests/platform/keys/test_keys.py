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


def test_one_key_posts_and_reads_for_its_plant_without_being_an_admin(sqlite_site):
    server = sqlite_site.serve(workers=0)
    for plant in ("north", "south"):
        server.client.ok("PUT", f"/v1/plants/{plant}", {})
    scopes = ["--scope", "read", "--scope", "ingest"]
    key = sqlite_site.run("keys", "create", "scada", *scopes, "--plant", "north").stdout.strip()
    reading = {"measured_at": "2024-03-01T08:00:00Z", "ssvi_ml_g": 95}

    with Client(server.url, key) as holder:
        holder.ok("POST", "/v1/plants/north/ssvi-readings", reading)
        assert holder.ok("GET", "/v1/plants/north/ssvi-readings/latest")["ssvi_ml_g"] == 95
        assert holder.post("/v1/plants/south/ssvi-readings", json=reading).status_code == 403
        refused = holder.put("/v1/plants/north", json={})
    assert refused.status_code == 403
    assert "this key has ingest and read" in refused.json()["detail"]
