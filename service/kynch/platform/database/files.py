"""SQLite's files, which hold a plant's data and the keys' hashes, are for their owner alone."""

import stat
import threading
from contextlib import suppress
from pathlib import Path

from kynch.errors import Unavailable

# Closing a file drops all of the process's locks on it, so SQLite must not open it meanwhile.
_creating = threading.Lock()


def prepare_file(path: Path) -> None:
    """Call before each connection. SQLite gives its -wal and -shm files the same mode."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        cause = f"its folder cannot be made ({error.strerror})"
        raise Unavailable(f"The database is not available: {cause}.") from error
    # If the file cannot be made, SQLite says why.
    with _creating, suppress(OSError):
        path.touch(mode=0o600, exist_ok=False)
    for ending in ("", "-wal", "-shm"):
        with suppress(OSError):
            _close_to_others(Path(f"{path}{ending}"))


def _close_to_others(path: Path) -> None:
    """Mend a file that all can read. A group that may write to it was chosen, and keeps it."""
    mode = path.stat().st_mode
    if stat.S_ISREG(mode) and mode & stat.S_IROTH:
        path.chmod(mode & (0o770 if mode & stat.S_IWGRP else 0o700))
