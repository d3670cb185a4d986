import gzip
import stat
import tracemalloc
from pathlib import Path

import pytest
import sqlalchemy as sa

from kynch.errors import Conflict, Invalid, NotFound, Problem
from kynch.measurements.tables import measurements
from kynch.platform.backups.backup import back_up
from kynch.platform.backups.restore import restore
from kynch.platform.database.migrate import migrate
from kynch.platform.jobs.heartbeats import Heartbeat
from kynch.platform.jobs.tables import job_documents, workers
from tests.harness.rows import every_row, fill
from tests.harness.site import Site


def save(site, file, **options):
    with site.open() as database:
        return back_up(database, file, **options)


def load(site, file, replace=False):
    with site.open() as database:
        return restore(database, file, replace=replace, dead_after=30)


def test_every_row_comes_back_on_either_database(filled, target, file):
    rows = every_row(filled)

    assert save(filled, file) == load(target, file) == 12 * len(rows)

    assert every_row(target) == rows
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert list(file.parent.iterdir()) == [file]
    with target.database() as connection:
        another = {**rows["measurements"][0]._asdict(), "source": "new"}
        del another["id"]
        [new_id] = connection.execute(measurements.insert(), another).inserted_primary_key
    assert new_id > max(row.id for row in rows["measurements"])


def test_a_write_during_a_backup_goes_ahead_and_is_left_out(filled, file):
    rows = every_row(filled)

    def delete_once_it_has_begun(_connection, _cursor, statement, *_):
        if "FROM plants" in statement:
            with filled.database() as connection:
                connection.execute(measurements.delete())

    with filled.open() as database:
        sa.event.listen(database.engine, "after_cursor_execute", delete_once_it_has_begun)
        back_up(database, file)

    assert every_row(filled)["measurements"] == []
    load(filled, file, replace=True)
    assert every_row(filled) == rows


def test_data_is_replaced_only_on_request_and_not_under_a_running_service(filled, file):
    save(filled, file)
    with filled.database() as connection:
        connection.execute(measurements.delete())
        connection.exec_driver_sql("CREATE TABLE not_ours (n integer)")
    with filled.open() as database:
        Heartbeat(database, "alive", 30).beat()
    rows = every_row(filled)

    with pytest.raises(Conflict, match="--replace"):
        load(filled, file)
    with pytest.raises(Conflict, match="stop it first"):
        load(filled, file, replace=True)
    assert every_row(filled) == rows

    with filled.database() as connection:
        connection.execute(workers.delete())
    load(filled, file, replace=True)
    assert len(every_row(filled)["measurements"]) == 12
    with filled.database() as connection:
        assert sa.inspect(connection).has_table("not_ours")


def test_a_restore_that_fails_midway_leaves_the_old_data(filled, file):
    rows = every_row(filled)
    save(filled, file)
    lines = gzip.decompress(file.read_bytes()).splitlines(keepends=True)
    first_plant = next(at for at, line in enumerate(lines) if b'"table":"plants"' in line) + 1
    lines[first_plant] = lines[first_plant].replace(b'"0000"', b'"lost"')
    file.write_bytes(gzip.compress(b"".join(lines)))

    with pytest.raises((Conflict, sa.exc.IntegrityError)):
        load(filled, file, replace=True)

    assert every_row(filled) == rows


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """The bytes of a backup."""
    site = Site(tmp_path_factory.mktemp("sound"))
    fill(site)
    save(site, site.folder / "backup")
    return (site.folder / "backup").read_bytes()


def edited(old, new):
    return lambda packed: gzip.compress(gzip.decompress(packed).replace(old, new, 1))


def without_line(number):
    def cut(packed):
        lines = gzip.decompress(packed).splitlines(keepends=True)
        del lines[number]
        return gzip.compress(b"".join(lines))

    return cut


def flipped(at):
    return lambda packed: packed[:at] + bytes([packed[at] ^ 4]) + packed[at + 1 :]


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda packed: b"", "no header"),
        (lambda packed: b"SQLite format 3\0", "cannot be unpacked"),
        (lambda packed: packed[: len(packed) // 2], "ends early"),
        (lambda packed: packed[:-1], "ends early"),
        (lambda packed: packed + packed, "do not match"),
        (flipped(900), "damaged"),
        (flipped(-6), "checksum"),
        (without_line(-1), "ends early"),
        (without_line(5), "do not match"),
        (edited(b'"table":"plants"', b'"table":"plants; --"'), "does not fit"),
        (edited(b'"version":1', b'"version":2'), "newer release"),
        (edited(b'"schema":"', b'"schema":"9'), "newer release"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_before_the_database_is_touched(
    sound, harm, cause, sqlite_site, file
):
    file.write_bytes(harm(sound))
    with pytest.raises(Problem, match=cause):
        load(sqlite_site, file)
    assert not sqlite_site.settings["data_dir"].exists()


def test_a_backup_replaces_only_a_backup_and_only_on_request(sound, sqlite_site, file):
    with pytest.raises(NotFound):
        save(sqlite_site, file)
    assert not sqlite_site.settings["data_dir"].exists()
    with sqlite_site.open() as database:
        migrate(database)
    file.write_bytes(sound)

    with pytest.raises(Conflict, match="--overwrite"):
        save(sqlite_site, file)
    with pytest.raises(Conflict, match="not a backup"):
        save(sqlite_site, sqlite_site.settings["data_dir"] / "kynch.db", overwrite=True)
    with pytest.raises(Invalid, match="not a file"):
        save(sqlite_site, file.parent, overwrite=True)
    assert file.read_bytes() == sound

    assert save(sqlite_site, file, overwrite=True) == load(sqlite_site, file) == 0


def test_memory_does_not_grow_with_the_database(site, file):
    rows, size = 100, 200_000
    fill(site, rows)
    with site.database() as connection:
        connection.execute(job_documents.update(), {"result": "x" * size})
    tracemalloc.start()
    try:
        save(site, file)
        load(site, file, replace=True)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < rows * size / 2


def test_a_backup_of_the_first_release_is_still_read(target, file):
    """The file is never to be regenerated: plants keep such files for years."""
    file.write_bytes(gzip.compress((Path(__file__).parent / "first-release.jsonl").read_bytes()))

    load(target, file)

    rows = every_row(target)
    assert [(row.measured_at.isoformat(), row.value) for row in rows["measurements"][:1]] == [
        ("2026-03-02T08:00:00+00:00", 95.0)
    ]
    assert rows["plants"][0].settings["timezone"] == "Europe/Brussels"
