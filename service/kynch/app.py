"""The HTTP application, wired together."""

from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from prometheus_client import CollectorRegistry, ProcessCollector

from kynch.assessment import routes as assessment
from kynch.assessment.capacity import routes as capacity
from kynch.assessment.curves import routes as curves
from kynch.assessment.fits import routes as fits
from kynch.assessment.forecasts import routes as forecasts
from kynch.assessment.metrics import StateCollector
from kynch.measurements import routes as measurements
from kynch.measurements.batch_tests import routes as batch_tests
from kynch.measurements.batch_tests.schemas import NewBatchTest
from kynch.measurements.readings import routes as readings
from kynch.measurements.readings.schemas import NewReading
from kynch.measurements.records import NewMeasurements
from kynch.measurements.size_distributions import routes as size_distributions
from kynch.modelling.analyses import routes as analyses
from kynch.modelling.calibrations import routes as calibrations
from kynch.modelling.calibrations.flocculation import routes as flocculation_calibration
from kynch.modelling.simulations.batch import routes as batch
from kynch.modelling.simulations.clarifier import routes as clarifier
from kynch.modelling.simulations.flocculation import routes as flocculation
from kynch.plants import routes as plants
from kynch.platform.http.context import Services
from kynch.platform.http.conventions import Conventional
from kynch.platform.http.docs import serve_docs
from kynch.platform.http.middleware import Limited, Observed
from kynch.platform.http.problems import handle_problems
from kynch.platform.http.spec import describe
from kynch.platform.jobs import routes as jobs
from kynch.platform.monitoring import routes as monitoring
from kynch.web import routes as web
from kynch.wiring.catalogue import JOB_KINDS

_DESCRIPTION = """\
How a wastewater plant's sludge settles. Post the plant's measurements and batch tests; get the
inflow that its clarifiers can take, forecasts of the blanket and mechanistic simulations.

A quantity's unit ends its name. Times are RFC 3339 or epoch seconds or milliseconds, and replies
are in UTC. Until the first key is made, the service answers on loopback without one.
"""

# Routes are tried in this order, so the busiest come first.
_FEATURES = (
    measurements,
    readings,
    assessment,
    curves,
    capacity,
    plants,
    batch_tests,
    fits,
    forecasts,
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
_OWN_BODIES = (NewMeasurements, NewReading, NewBatchTest)


def create_app(services: Services) -> FastAPI:
    app = describe_routes()
    registry = CollectorRegistry()
    registry.register(StateCollector(services))
    ProcessCollector(registry=registry)
    app.state.services = services
    app.state.registry = registry
    app.state.job_kinds = JOB_KINDS
    app.add_middleware(Conventional)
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
