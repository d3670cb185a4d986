"""What every forked `kynch` process finds done."""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.disable()

import kynch.cli  # noqa: E402
import kynch.wiring.server  # noqa: E402
import kynch.wiring.startup  # noqa: E402
import kynch.wiring.worker  # noqa: E402, F401
from kynch.science.batch.solve import warm_solvers  # noqa: E402
from kynch.science.kernel_cache import is_served_from_disk  # noqa: E402

is_served_from_disk(warm_solvers)
gc.freeze()
gc.enable()
