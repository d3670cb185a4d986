"""A fresh install, with no kernel on disk: how long the first simulation has to wait."""

import time

from tests.harness.site import Site
from tests.harness.waiting import eventually
from tests.science.batch.reference_cases import DOCUMENTS


def test_the_first_batch_simulation_against_compiling_everything(figure, tmp_path, monkeypatch):
    """Both times run from the command that starts the service."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    with Site(tmp_path, warm_kernels=True) as site:
        started = time.monotonic()
        server = site.serve()
        ready = time.monotonic() - started
        server.client.result("/v1/simulations/batch", DOCUMENTS[1]["request"])
        first = time.monotonic() - started
        eventually(lambda: "The solvers are compiled" in server.log, seconds=600)
        everything = time.monotonic() - started
    figure("First start, until the API answers", ready, "s")
    figure("First start, until a batch simulation's result", first, "s")
    figure("First start, until every solver is compiled", everything, "s")
    figure("First start, the first result's share of that", first / everything, at_most=0.25)
