import os
import stat

import pytest

from kynch.platform.database.migrate import migrate
from tests.harness.jobs import QUICK, SIMULATE


def modes(folder):
    return {file.name: stat.S_IMODE(file.stat().st_mode) for file in folder.glob("*.db*")}


@pytest.fixture
def open_folder(sqlite_site):
    """A data folder that all may enter, as systemd and a container's volume make it."""
    usual = os.umask(0o022)
    sqlite_site.settings["data_dir"].mkdir()
    yield sqlite_site.settings["data_dir"]
    os.umask(usual)


def test_new_files_are_private_in_a_folder_that_is_not(sqlite_site, open_folder):
    with sqlite_site.open() as database:
        migrate(database)
        with database.write():
            found = modes(open_folder)
    assert found == dict.fromkeys(("kynch.db", "kynch.db-wal", "kynch.db-shm"), 0o600)


def test_the_job_engines_file_is_private_too(sqlite_service):
    sqlite_service.client.job(SIMULATE, QUICK)
    assert modes(sqlite_service.site.settings["data_dir"])["kynch-engine.db"] == 0o600


@pytest.mark.parametrize(("before", "after"), [(0o644, 0o600), (0o664, 0o660), (0o640, 0o640)])
def test_an_older_file_is_closed_to_all_but_a_chosen_group(sqlite_site, open_folder, before, after):
    (open_folder / "kynch.db").touch()
    (open_folder / "kynch.db").chmod(before)
    with sqlite_site.open() as database, database.read():
        assert modes(open_folder)["kynch.db"] == after
