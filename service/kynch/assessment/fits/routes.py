from typing import Annotated

import sqlalchemy as sa
from fastapi import Query, Response

from kynch.assessment.fits import store
from kynch.assessment.fits.relations import FIELD_NAMES
from kynch.assessment.fits.schemas import Fit, FitsQuery, FitSummary, RefitOrder
from kynch.assessment.fits.tasks import REFIT
from kynch.plants.store import get_plant
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, RequestContext
from kynch.platform.http.listing import ALSO_CSV, Page, page_response
from kynch.platform.http.routing import api_router, needs
from kynch.platform.jobs.kinds import Prepared
from kynch.platform.jobs.submission import Submit, job_route
from kynch.science.ssvi.registry import INDEX_MODELS, IndexModel

router = api_router("Fits")

_COLUMNS = ["id", "created_at", "trigger", "n_used"] + [
    f"models.{name}.{group}.{FIELD_NAMES[parameter]}"
    for name, model in INDEX_MODELS.items()
    for parameter in model.published
    for group in ("parameters", "standard_errors")
]


@router.post("/plants/{plant}/refits", **job_route(REFIT, Scope.ADMIN))
async def refit_now(plant: str, submit: Submit) -> Response:
    """Refit the velocity models to the plant's batch tests."""
    return await submit(REFIT, RefitOrder(plant=plant, trigger="request"), _of_known_plant)


@router.get(
    "/plants/{plant}/fits",
    response_model=Page[FitSummary],
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def list_fits(plant: str, query: Annotated[FitsQuery, Query()], context: Context) -> Response:
    """Every fit that the plant has had, without its tests."""
    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
        fits, cursor = store.list_fits(connection, plant, page, query.model)
    return page_response(query, Page[FitSummary](items=fits, next_cursor=cursor), _COLUMNS)


@router.get("/plants/{plant}/fits/current", openapi_extra=needs(Scope.READ))
def get_current_fit(
    plant: str,
    context: Context,
    model: Annotated[
        IndexModel | None, Query(description="Asks for the fit that serves this model.")
    ] = None,
) -> Fit:
    with context.database.read() as connection:
        return store.get_fit(connection, get_plant(connection, plant).id, model=model)


@router.get("/plants/{plant}/fits/{fit_id}", openapi_extra=needs(Scope.READ))
def get_fit(plant: str, fit_id: str, context: Context) -> Fit:
    with context.database.read() as connection:
        return store.get_fit(connection, get_plant(connection, plant).id, fit_id)


def _of_known_plant(
    connection: sa.Connection, _: RequestContext, order: RefitOrder
) -> Prepared[RefitOrder]:
    return Prepared(order, get_plant(connection, order.plant).id)
