"""The HTTP application, wired together."""

from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from prometheus_client import CollectorRegistry, ProcessCollector

from kynch.analyses import routes as analyses
from kynch.api.context import Services
from kynch.api.docs import serve_docs
from kynch.api.middleware import Limited, Observed
from kynch.api.problems import handle_problems
from kynch.api.spec import describe
from kynch.batch_tests import routes as batch_tests
from kynch.batch_tests.schemas import NewBatchTest
from kynch.calibrations import routes as calibrations
from kynch.calibrations.flocculation import routes as flocculation_calibration
from kynch.capacity import routes as capacity
from kynch.catalogue import JOB_KINDS
from kynch.curves import routes as curves
from kynch.fits import routes as fits
from kynch.jobs import routes as jobs
from kynch.monitoring import routes as monitoring
from kynch.monitoring.metrics import StateCollector
from kynch.plants import routes as plants
from kynch.readings import routes as readings
from kynch.readings.schemas import NewReading
from kynch.simulations.batch import routes as batch
from kynch.simulations.clarifier import routes as clarifier
from kynch.simulations.flocculation import routes as flocculation
from kynch.size_distributions import routes as size_distributions
from kynch.web import routes as web

_DESCRIPTION = """\
How a wastewater plant's sludge settles. Post SSVI readings and batch tests; get velocity curves,
clarifier capacity and mechanistic simulations.

A quantity's unit ends its name. Times are RFC 3339 or epoch seconds or milliseconds, and replies
are in UTC. Until the first key is made, the service answers on loopback without one.
"""

# Routes are tried in this order, so the busiest come first.
_FEATURES = (
    readings,
    curves,
    capacity,
    plants,
    batch_tests,
    fits,
    jobs,
    batch,
    clarifier,
    flocculation,
    flocculation_calibration,
    calibrations,
    analyses,
    size_distributions,
    monitoring,
    web,
)
_OWN_BODIES = (NewReading, NewBatchTest)


def create_app(services: Services) -> FastAPI:
    app = describe_routes()
    registry = CollectorRegistry()
    registry.register(StateCollector(services))
    ProcessCollector(registry=registry)
    app.state.services = services
    app.state.registry = registry
    app.state.job_kinds = JOB_KINDS
    app.add_middleware(Limited, services=services)
    app.add_middleware(Observed, registry=registry)
    handle_problems(app)
    return app


def describe_routes() -> FastAPI:
    """The routes with nothing behind them, which is enough for the OpenAPI description."""
    app = FastAPI(
        title="Kynch",
        version=version("kynch"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        routes=[route for feature in _FEATURES for route in feature.router.routes],
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    serve_docs(app)
    app.openapi = cache(lambda: describe(app, _OWN_BODIES))  # type: ignore[method-assign]
    return app
