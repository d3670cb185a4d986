"""How solvers are compiled, and how a long computation reports back."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba

from kynch.science.kernel_cache import stamping_with_imports

Function = TypeVar("Function", bound=Callable[..., Any])

Progress: TypeAlias = Callable[[float], None]
"""Takes the share of the work that is done, between short kernel calls. Raising stops the work."""

_FUSED = {"contract"}  # A product and a sum may be one instruction. NaN keeps its meaning.
# Unless given, `_nrt` and `fastmath` would be taken from whichever caller compiled it first.
_USUAL: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": True,
    "fastmath": False,
}
_INNER = {"cache": False, "no_cpython_wrapper": True, "_nrt": False, "fastmath": _FUSED}


def unobserved(share: float) -> None:
    """The `Progress` of a computation that nobody watches."""


def kernel(function: Function) -> Function:
    """Compile `function` on its first call and keep the machine code on disk.

    Kernels release the GIL, because one that held it would stall a worker's heartbeat. Division
    follows IEEE 754 and never raises, so a solver checks its own results for NaN.
    """
    return _compiled(function)


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, for the body of a hot loop."""
    return _compiled(function, inline="always")


def allocation_free(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, and so need not count references.

    Counting is atomic, and is done for each array in each tuple that a kernel passes on.
    """
    return _compiled(function, _nrt=False, fastmath=_FUSED)


def inner(function: Function) -> Function:
    """An `allocation_free` kernel that only other kernels may call, which is quicker to compile.

    It has no entry for Python, and is kept on disk only as a part of its callers.
    """
    return _compiled(function, **_INNER)


def inner_inlined(function: Function) -> Function:
    """An `inner` kernel for the body of a hot loop. Unlike `inlined`, it is typed only once."""
    return _compiled(function, **_INNER, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    with stamping_with_imports():
        return cast(Function, numba.njit(**(_USUAL | options))(function))
