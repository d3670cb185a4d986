"""Having a job's kernels loaded before it runs.

Compiling leaves some 200 MB behind for good, so it is done by a process that then ends.
"""

import logging
import threading
from collections.abc import Callable, Iterable

from kynch.platform.jobs.kinds import AnyJobKind
from kynch.science.kernel_cache import is_served_from_disk

logger = logging.getLogger("kynch.worker")


class Warmer:
    """`compile_apart` fills the disk cache for the kind of that name."""

    def __init__(self, kinds: Iterable[AnyJobKind], compile_apart: Callable[[str], None]) -> None:
        self._kinds = list(kinds)
        self._compile_apart = compile_apart
        self._turns = {kind.warm: threading.Lock() for kind in self._kinds}
        self._tried: set[Callable[[], object]] = set()

    def warm_all(self) -> None:
        for kind in self._kinds:
            self.warm(kind)
        logger.info("The solvers are compiled")

    def warm(self, kind: AnyJobKind) -> None:
        """Should this fail, a job still compiles what it needs."""
        with self._turns[kind.warm]:
            if kind.warm is None or kind.warm in self._tried:
                return
            self._tried.add(kind.warm)
            try:
                if not is_served_from_disk(kind.warm):
                    logger.info("Compiling the solver of %s, which is done once", kind.name)
                    self._compile_apart(kind.name)
                    kind.warm()
            except Exception:
                logger.exception("The solver of %s could not be compiled ahead", kind.name)
