from typing import Annotated, Any

from fastapi import Body, Path, Query, Response

from kynch.plants import store
from kynch.plants.schemas import Plant, PlantSettings
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context
from kynch.platform.http.listing import ALSO_CSV, ListQuery, Page, page_response
from kynch.platform.http.models import PLANT_ID_PATTERN
from kynch.platform.http.routing import api_router, needs

router = api_router("Plants")

_COLUMNS = ("id", "name", "timezone", "refit.cron", "next_refit_at", "last_refit.outcome")
_PATCH = Body(
    description="Any of the settings that PUT takes. An array, such as `tanks`, is replaced "
    "whole, and null puts a setting back to its default.",
    examples=[{"underflow_m3_h": 450, "refit": {"window_days": 120}}],
)


@router.get(
    "/plants", response_model=Page[Plant], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_plants(query: Annotated[ListQuery, Query()], context: Context) -> Response:
    with context.database.read() as connection:
        plants, cursor = store.list_plants(connection, query.page(), only=context.caller.plant)
    return page_response(query, Page[Plant](items=plants, next_cursor=cursor), _COLUMNS)


@router.get("/plants/{plant}", openapi_extra=needs(Scope.READ))
def get_plant(plant: str, context: Context) -> Plant:
    with context.database.read() as connection:
        return store.get_plant(connection, plant)


@router.put("/plants/{plant}")
def put_plant(
    plant: Annotated[str, Path(pattern=PLANT_ID_PATTERN)], settings: PlantSettings, context: Context
) -> Plant:
    """Create a plant, or replace its settings. A setting left out goes back to its default."""
    with context.database.write() as connection:
        return store.put_plant(connection, plant, settings)


@router.patch("/plants/{plant}")
def patch_plant(plant: str, patch: Annotated[dict[str, Any], _PATCH], context: Context) -> Plant:
    """Change some settings and keep the rest, by JSON merge patch (RFC 7396)."""
    with context.database.write() as connection:
        return store.patch_plant(connection, plant, patch)
