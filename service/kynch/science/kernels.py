"""How solvers are compiled, and how a long computation reports back."""

from collections.abc import Callable
from typing import Any, Literal, TypeAlias, TypeVar, cast

import numba

from kynch.science.kernel_cache import stamping_with_imports

Function = TypeVar("Function", bound=Callable[..., Any])

Progress: TypeAlias = Callable[[float], None]
"""Takes the share of the work that is done, between short kernel calls. Raising stops the work."""


def unobserved(share: float) -> None:
    """The `Progress` of a computation that nobody watches."""


def kernel(function: Function) -> Function:
    """Compile `function` on its first call and keep the machine code on disk.

    Kernels release the GIL, because one that held it would stall a worker's heartbeat. Division
    follows IEEE 754 and never raises, so a solver checks its own results for NaN.
    """
    return _compiled(function, inline="never")


def inlined(function: Function) -> Function:
    """A kernel that is pasted into its callers, for the body of a hot loop."""
    return _compiled(function, inline="always")


def _compiled(function: Function, inline: Literal["always", "never"]) -> Function:
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", inline=inline)
    with stamping_with_imports():
        return cast(Function, compiler(function))
