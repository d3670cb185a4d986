"""When a kernel on disk counts as current.

Numba looks only at the file that defines it. But kernels hold code and constants from other files,
so after an upgrade it would go on running the old ones. Here any change to the science counts.
"""

import hashlib
from functools import cache
from pathlib import Path

import numba
from numba.core import caching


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
