from typing import Annotated

from fastapi import Query, Response

from kynch.assessment.capacity.assessment import capacity_history, capacity_now
from kynch.assessment.capacity.schemas import (
    Capacity,
    CapacityHistory,
    CapacityQuery,
    HistoryQuery,
    PastCapacity,
)
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context
from kynch.platform.http.listing import ALSO_CSV, page_response
from kynch.platform.http.routing import api_router, needs

router = api_router("Capacity")


@router.get("/plants/{plant}/capacity", openapi_extra=needs(Scope.READ))
def get_capacity(
    plant: str, query: Annotated[CapacityQuery, Query()], context: Context
) -> Capacity:
    """The largest inflow that the clarifier can take. Flux theory gives an ideal upper bound."""
    with context.database.read() as connection:
        return capacity_now(connection, plant, query, context.settings.stale_reading_hours)


@router.get(
    "/plants/{plant}/capacity/history",
    response_model=CapacityHistory,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_capacity_history(
    plant: str, query: Annotated[HistoryQuery, Query()], context: Context
) -> Response:
    """The capacity at each good reading."""
    with context.database.read() as connection:
        history = capacity_history(connection, plant, query)
    return page_response(query, history, list(PastCapacity.model_fields))
