"""The short-lived process that compiles a solver for a worker."""

import gc
import os
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable


def compile_apart(kind_name: str) -> None:
    """Takes a kind's name, or its `warm` as `module:function`, which is quicker to load."""
    entry = [__name__] if ":" in kind_name else ["kynch", "warm", "--for-worker"]
    command = [sys.executable, "-P", "-m", *entry, kind_name]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as compiler:
        compiler.wait()


def compile_for_worker(warm: Callable[[], object]) -> None:
    """Ends early if the worker does, which closes standard input."""

    def end_with_worker() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=end_with_worker, daemon=True).start()
    gc.disable()  # The compiler keeps nearly all that it makes, so collecting only takes time.
    warm()


if __name__ == "__main__":
    compile_for_worker(pkgutil.resolve_name(sys.argv[1]))
