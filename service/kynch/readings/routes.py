from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from kynch.api.access import Scope
from kynch.api.bodies import MAX_JSON_BYTES, parse_json, read_body
from kynch.api.context import Context
from kynch.api.ingest import HistoryQuery, IngestQuery, Receipt, one_or_many
from kynch.api.listing import ALSO_CSV, Page, arrays_response, page_response
from kynch.api.routing import api_router, needs
from kynch.errors import NotFound
from kynch.plants.store import get_plant
from kynch.readings import store
from kynch.readings.intake import take_readings
from kynch.readings.schemas import GoodReading, NewReading, Reading, Series, SeriesQuery
from kynch.readings.series import read_series

router = api_router("SSVI readings")

_PATH = "/plants/{plant}/ssvi-readings"
_COLUMNS = ("measured_at", "ssvi_ml_g", "mlss_g_l", "quality", "source")


@router.post(_PATH, openapi_extra=needs(Scope.INGEST) | one_or_many(NewReading))
async def post_readings(
    plant: str, options: Annotated[IngestQuery, Query()], request: Request, context: Context
) -> Receipt:
    """Store one reading or many, whole or not at all. Sending the same again is harmless."""
    document = parse_json(await read_body(request, MAX_JSON_BYTES))
    return await run_in_threadpool(take_readings, context.database, plant, document, options)


@router.get(
    _PATH, response_model=Page[Reading], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_readings(
    plant: str, query: Annotated[HistoryQuery, Query()], context: Context
) -> Response:
    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
        readings, cursor = store.list_readings(connection, plant, page, retired=query.retired)
    return page_response(query, Page[Reading](items=readings, next_cursor=cursor), _COLUMNS)


@router.get(f"{_PATH}/latest", openapi_extra=needs(Scope.READ))
def get_latest_reading(plant: str, context: Context) -> GoodReading:
    """The newest good reading."""
    with context.database.read() as connection:
        reading = store.latest_reading(connection, get_plant(connection, plant).id)
    if reading is None:
        raise NotFound("The plant has no good reading yet.")
    return reading


@router.get(
    f"{_PATH}/series", response_model=Series, responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def get_series(plant: str, query: Annotated[SeriesQuery, Query()], context: Context) -> Response:
    """Good readings thinned for a plot, with their peaks kept."""
    with context.database.read() as connection:
        start, end = query.span(get_plant(connection, plant).zone)
        series = read_series(connection, plant, start, end, query.points)
    return arrays_response(query, series, ("measured_at", "ssvi_ml_g"))


@router.get(f"{_PATH}/{{reading_id}}", openapi_extra=needs(Scope.READ))
def get_reading(plant: str, reading_id: str, context: Context) -> Reading:
    with context.database.read() as connection:
        return store.get_reading(connection, get_plant(connection, plant).id, reading_id)


@router.delete(f"{_PATH}/{{reading_id}}", status_code=204)
def withdraw_reading(plant: str, reading_id: str, context: Context) -> None:
    """Take a reading out of use. It stays in the history."""
    with context.database.write() as connection:
        store.withdraw_reading(connection, get_plant(connection, plant, lock=True).id, reading_id)
