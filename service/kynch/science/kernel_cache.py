"""When a kernel on disk counts as current.

Numba looks only at the file that defines it. But kernels hold code and constants from other files,
so after an upgrade it would go on running the old ones. Here any change to the science counts.
"""

import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
from numba.core import caching, event


@cache
def _science_digest() -> bytes:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


class _WholeScience:
    def get_source_stamp(self) -> bytes:
        return _science_digest()


class InChosenFolder(_WholeScience, caching.UserProvidedCacheLocator):
    pass


class BesideTheSource(_WholeScience, caching.InTreeCacheLocator):
    pass


class InHomeFolder(_WholeScience, caching.UserWideCacheLocator):
    pass


def stamp_kernels_with_the_whole_science() -> None:
    """The places are numba's own, in its order."""
    places = (InChosenFolder, BesideTheSource, InHomeFolder)
    names = ",".join(f"{__name__}.{place.__name__}" for place in places)
    numba.config.CACHE_LOCATOR_CLASSES = names  # type: ignore[attr-defined]


class _NotOnDisk(Exception):
    pass


class _RefuseToCompile(event.Listener):
    """Numba tells its listeners of every thread's compiling."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() == self._thread:
            raise _NotOnDisk

    def on_end(self, _: event.Event) -> None:
        pass


def is_served_from_disk(work: Callable[[], object]) -> bool:
    """Do `work`, unless it comes to a kernel that would have to be compiled."""
    try:
        with event.install_listener("numba:compile", _RefuseToCompile()):
            work()
    except _NotOnDisk:
        return False
    return True
