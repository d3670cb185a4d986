"""Many runs at once, for an ensemble or a Jacobian."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Member = TypeVar("Member")
Result = TypeVar("Result")

_MOST_THREADS = 8  # More would only queue for the interpreter between kernel calls.


def run_many(
    run: Callable[[Member], Result], members: Iterable[Member], *, threads: int | None = None
) -> list[Result]:
    """`run` of each member, in order. Kernels release the GIL, so each thread keeps a core busy.

    If one run raises, those that have not begun are dropped.
    """
    with ThreadPoolExecutor(threads or min(_usable_cores(), _MOST_THREADS)) as pool:
        return list(pool.map(run, members))


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
