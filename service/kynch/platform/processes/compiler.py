"""The short-lived process that compiles a solver for a worker."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable


def compile_apart(kind_name: str) -> None:
    command = [sys.executable, "-P", "-m", "kynch", "warm", "--for-worker", kind_name]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as compiler:
        compiler.wait()


def compile_for_worker(warm: Callable[[], object]) -> None:
    """Ends early if the worker does, which closes standard input."""

    def end_with_worker() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=end_with_worker, daemon=True).start()
    warm()
