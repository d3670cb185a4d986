"""Measurements must get in even when solvers keep every core busy."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Value = TypeVar("Value")

_NICENESS = 10
_MOST_THREADS = 1024


def _step_back() -> None:
    if sys.platform != "win32":
        os.nice(max(0, _NICENESS - os.nice(0)))


_threads = ThreadPoolExecutor(_MOST_THREADS, "solver", initializer=_step_back)


def at_low_priority(work: Callable[[], Value]) -> Future[Value]:
    """On Linux only this thread steps back, and not those that beat or hold a database lock."""
    return _threads.submit(copy_context().run, work)
