import pytest

from tests.harness import pitman
from tests.harness.jobs import ENDLESS, QUICK, cancel, submit, under_way
from tests.harness.site import Client, Site

PLANT = "/v1/plants/north"
VIEWS = ["", "/ssvi-readings", "/ssvi-readings/series", "/batch-tests", "/fits/current"]


@pytest.mark.long
def test_a_running_plant_moves_from_sqlite_to_postgresql(sqlite_site, cluster, file):
    key = sqlite_site.run("keys", "create", "engineer", "--scope", "admin").stdout.strip()
    with Client(sqlite_site.serve(workers=1).url, key) as old:
        old.ok("PUT", PLANT, {"timezone": "Europe/Brussels"})
        old.ok("POST", f"{PLANT}/ssvi-readings", {"measured_at": 1_750_000_000, "ssvi_ml_g": 95})
        old.ok("POST", f"{PLANT}/batch-tests", pitman.points())
        old.result(f"{PLANT}/refits")
        running, waiting = under_way(old, submit(old, ENDLESS)), submit(old, QUICK)
        saved = sqlite_site.run("backup", file)
        before = [old.ok("GET", PLANT + view) for view in VIEWS]
        cancel(old, running["id"])
    assert saved.stdout.startswith("Saved "), saved.stderr

    with Site(file.parent, cluster.new_database(), worker_dead_seconds=2) as new_site:
        restored = new_site.run("restore", file)
        assert restored.stdout.split()[:3] == ["Restored", *saved.stdout.split()[1:3]], restored
        with Client(new_site.serve(workers=2).url, key) as new:
            assert [new.ok("GET", PLANT + view) for view in VIEWS] == before
            assert new.ended(waiting)["status"] == "successful"
            under_way(new, running["id"], since=running)
            assert new.result(f"{PLANT}/refits")["outcome"] == "unchanged"
            later = {"measured_at": 1_750_000_060, "ssvi_ml_g": 96}
            assert new.ok("POST", f"{PLANT}/ssvi-readings", later)["inserted"] == 1
