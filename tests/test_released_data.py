"""Data that a release stored opens whole: this one answers from it as that release did."""

import pytest

from kynch.platform.backups import restore
from kynch.platform.backups.archive import read_batches, read_schema
from kynch.platform.database.migrate import tables_at, upgrade
from tests.harness.releases import RELEASES, recorded
from tests.harness.site import Client

# These tell of the day on which they are asked, and are prose.
_ADVICE = {"warnings"}


def leave_as_the_release_did(site, backup):
    """Its schema and its rows, with no migration run."""
    schema = read_schema(backup)
    with site.open() as database, database.reshape() as connection:
        upgrade(connection, schema)
        for batch in read_batches(backup):
            restore._insert(connection, batch)
        if not database.embedded:
            for table in tables_at(schema):
                restore._advance_sequences(connection, table)


def restore_it(site, backup):
    with site.open() as database:
        restore.restore(database, backup, replace=False, dead_after=1.0)


def differences(old, new, place):
    """Where `new` lacks or changes something of `old`. It may have more fields."""
    match old, new:
        case dict(), dict():
            stored = "/capacity" not in place and "/velocity-curve" not in place
            for name in old.keys() - (set() if stored else _ADVICE):
                yield from differences(old[name], new.get(name, "<missing>"), f"{place} {name}")
        case list(), list() if len(old) == len(new):
            for position, pair in enumerate(zip(old, new, strict=True)):
                yield from differences(*pair, f"{place} {position}")
        case float(), float() if new == pytest.approx(old, rel=1e-9):
            pass
        case _ if old != new:
            yield f"{place}: {old!r:.300} became {new!r:.300}"


@pytest.mark.parametrize("bring_in", [leave_as_the_release_did, restore_it])
@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_releases_data_gives_the_same_replies_and_takes_more(site, release, bring_in):
    record = recorded(release, "replies")
    bring_in(site, release / "backup.gz")

    client = Client(site.serve(workers=0).url, record["key"])

    for path, old in record["replies"].items():
        reply = client.get(path)
        assert reply.is_success, (path, reply.text)
        new = reply.text if isinstance(old, str) else reply.json()
        assert list(differences(old, new, path)) == []

    readings = "/v1/plants/north/ssvi-readings"
    stored = record["replies"][readings]["items"]
    again = {name: stored[-1][name] for name in ("measured_at", "ssvi_ml_g", "mlss_g_l")}
    later = again | {"measured_at": "2026-03-20T08:00:00Z"}
    receipt = client.ok("POST", readings, [again, later])
    assert (receipt["duplicates"], receipt["inserted"]) == (1, 1)
    old_ids = {
        item["id"] for item in stored + record["replies"][f"{readings}?retired=true"]["items"]
    }
    assert client.ok("GET", f"{readings}/latest")["id"] not in old_ids
