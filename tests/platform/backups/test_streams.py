"""Backups through standard output and input, as they pass into and out of a container."""

import io
import os
import pty
import subprocess

import pytest

from kynch.errors import Invalid
from kynch.platform.backups.backup import back_up_to_stream
from kynch.platform.backups.restore import restore_from_stream
from tests.harness.rows import every_row, fill
from tests.harness.site import Site


def test_a_backup_can_be_piped_into_a_restore(sqlite_site, tmp_path):
    fill(sqlite_site)
    target = Site(tmp_path / "target")

    def run(site, command, sent=b""):
        arguments = [*site.command, command, "-"]
        options = {"env": site.environment, "cwd": tmp_path, "capture_output": True}
        return subprocess.run(arguments, input=sent, check=True, **options).stdout

    assert run(target, "restore", run(sqlite_site, "backup")).startswith(b"Restored")
    assert every_row(target) == every_row(sqlite_site)
    assert not (tmp_path / "-").exists()


@pytest.mark.parametrize("kept", [0, -20])
def test_input_that_breaks_off_changes_nothing(sqlite_site, kept):
    fill(sqlite_site)
    before, stream = every_row(sqlite_site), io.BytesIO()
    with sqlite_site.open() as database:
        back_up_to_stream(database, stream)
        part = io.BytesIO(stream.getvalue()[:kept])
        with pytest.raises(Invalid, match=r"^The input is damaged"):
            restore_from_stream(database, part, replace=True, dead_after=30)
    assert every_row(sqlite_site) == before


def test_a_terminal_is_neither_written_nor_waited_for(sqlite_site):
    keyboard, screen = pty.openpty()
    with sqlite_site.open() as database, os.fdopen(keyboard), os.fdopen(screen, "r+b", 0) as tty:
        with pytest.raises(Invalid, match="Redirect"):
            back_up_to_stream(database, tty)
        with pytest.raises(Invalid, match="Redirect"):
            restore_from_stream(database, tty, replace=False, dead_after=30)
