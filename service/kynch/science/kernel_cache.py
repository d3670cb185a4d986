"""When a kernel on disk counts as current.

Numba looks only at the file that defines it. But kernels hold code and constants from other files,
so after an upgrade it would go on running the old ones. Here a change to any file of the science
that the kernel's own file imports, however indirectly, counts too.
"""

import hashlib
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numba
from numba.core import caching, event

_SCIENCE = Path(__file__).parent
_IMPORT = re.compile(r"^ *from kynch\.science([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _imported_by(path: Path) -> set[Path]:
    """The files of the science that `path` imports. An imported name may itself be a module."""
    candidates = set()
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        place = _SCIENCE.joinpath(*module.split("."))
        for stem in (place, *(place / name for name in re.findall(r"\w+", names))):
            candidates |= {stem.with_suffix(".py"), stem / "__init__.py"}
    return {candidate for candidate in candidates if candidate.is_file()}


@cache
def _digest_with_imports(path: Path) -> bytes:
    reached, fresh = set[Path](), {path}
    while fresh:
        reached |= fresh
        fresh = {imported for each in fresh for imported in _imported_by(each)} - reached
    return hashlib.sha256(b"".join(each.read_bytes() for each in sorted(reached))).digest()


class _StampedWithImports:
    def __init__(self, py_func: Callable[..., object], py_file: str) -> None:
        super().__init__(py_func, py_file)  # type: ignore[call-arg]
        self._source = Path(py_file)

    def get_source_stamp(self) -> bytes:
        return _digest_with_imports(self._source)

    def get_disambiguator(self) -> str:
        """The stamp goes into the file's name too, so that an old index is never opened.

        Numba unpickles an index before it reads its stamp, and fails on a class that is gone.
        """
        line: str = super().get_disambiguator()  # type: ignore[misc]
        return f"{line}-{self.get_source_stamp().hex()[:12]}"


class InChosenFolder(_StampedWithImports, caching.UserProvidedCacheLocator):
    pass


class BesideTheSource(_StampedWithImports, caching.InTreeCacheLocator):
    pass


class InHomeFolder(_StampedWithImports, caching.UserWideCacheLocator):
    pass


_PLACES = ",".join(
    f"{__name__}.{place.__name__}" for place in (InChosenFolder, BesideTheSource, InHomeFolder)
)
"""Numba's own places, in its order."""
_choosing = threading.Lock()


@contextmanager
def stamping_with_imports() -> Iterator[None]:
    """Stamp the kernels that are declared within, and leave the program's other numba code alone.

    Numba has one setting for the whole process, which it reads when a function is declared.
    """
    with _choosing:
        usual = numba.config.CACHE_LOCATOR_CLASSES  # type: ignore[attr-defined]
        numba.config.CACHE_LOCATOR_CLASSES = _PLACES  # type: ignore[attr-defined]
        try:
            yield
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = usual  # type: ignore[attr-defined]


def stamp_kernels_with_the_whole_science() -> None:
    """Does nothing, and is kept for programs that call it: `kernel` stamps each kernel itself."""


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
