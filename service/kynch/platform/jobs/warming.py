"""Having a job's kernels loaded before it runs.

Compiling leaves some 200 MB behind for good, so it is done by a process that then ends.
"""

import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress

from kynch.platform.jobs.kinds import AnyJobKind
from kynch.science.kernel_cache import is_served_from_disk

_LOOK_SECONDS = 0.2

logger = logging.getLogger("kynch.worker")


class Warmer:
    """`compile_apart` fills the disk cache for a kind, or for the function at an import path."""

    def __init__(self, kinds: Iterable[AnyJobKind], compile_apart: Callable[[str], None]) -> None:
        self._kinds = list(kinds)
        self._compile_apart = compile_apart
        self._starting = threading.Lock()
        self._warmings: dict[Callable[[], object], threading.Thread] = {}

    def warm_all(self) -> None:
        for kind in self._kinds:
            if kind.warm is not None:
                self._warming(kind.name, kind.warm).join()
        logger.info("The solvers are compiled")

    def warm(self, kind: AnyJobKind) -> None:
        """Wait until a job of `kind` can start. Should this fail, it compiles what it needs."""
        if kind.warm is None:
            return
        warming = self._warming(kind.name, kind.warm)
        while warming.is_alive():
            if kind.warm_first is not None and _is_ready(kind.warm_first):
                return
            warming.join(_LOOK_SECONDS)

    def _warming(self, name: str, warm: Callable[[], object]) -> threading.Thread:
        """The one thread that sees to these kernels, however many kinds and jobs ask for them."""
        with self._starting:
            if warm not in self._warmings:
                thread = threading.Thread(target=self._load, args=(name, warm), daemon=True)
                thread.start()
                self._warmings[warm] = thread
            return self._warmings[warm]

    def _load(self, name: str, warm: Callable[[], object]) -> None:
        try:
            if not is_served_from_disk(warm):
                logger.info("Compiling the solver of %s, which is done once", name)
                self._compile_apart(_import_path(warm) or name)
                warm()
        except Exception:
            logger.exception("The solver of %s could not be compiled ahead", name)


def _import_path(warm: Callable[[], object]) -> str | None:
    name = getattr(warm, "__qualname__", "")
    return f"{warm.__module__}:{name}" if name.isidentifier() else None


def _is_ready(warm: Callable[[], object]) -> bool:
    """A failure is left for the whole warming to meet and report."""
    with suppress(Exception):
        return is_served_from_disk(warm)
    return False
