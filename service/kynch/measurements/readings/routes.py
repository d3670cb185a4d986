from typing import Annotated

from fastapi import Query, Request, Response

from kynch.errors import NotFound
from kynch.measurements.ingest import HistoryQuery, Receipt, measurements_body
from kynch.measurements.readings import store
from kynch.measurements.readings.intake import take_upload
from kynch.measurements.readings.schemas import (
    GoodReading,
    NewReading,
    Reading,
    ReadingsQuery,
    Series,
    SeriesQuery,
)
from kynch.measurements.readings.series import read_series
from kynch.plants.store import get_plant
from kynch.platform.database.pages import PageRequest
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, context_of
from kynch.platform.http.exports import Rows, export_response
from kynch.platform.http.listing import ALSO_CSV, Page, arrays_response, json_response
from kynch.platform.http.queries import QueryReader
from kynch.platform.http.routing import api_router, needs
from kynch.platform.http.uploads import receive_upload, run_reader

router = api_router("SSVI readings")

_options = QueryReader(ReadingsQuery)

_PATH = "/plants/{plant}/ssvi-readings"
_COLUMNS = (
    *("measured_at", "ssvi_ml_g", "mlss_g_l", "quality", "source"),
    *("original_index", "original_value_ml_g"),
)


@router.post(
    _PATH,
    response_model=Receipt,
    openapi_extra=needs(Scope.INGEST) | measurements_body(NewReading) | _options.openapi,
)
async def post_readings(plant: str, request: Request) -> Response:
    """Store one reading or many, whole or not at all. Sending the same again is harmless.

    The body may also be a CSV file or a workbook, or a Kepware or PI Web API payload.
    """
    options, database = _options(request), context_of(request).database
    data = await receive_upload(request)
    receipt = await run_reader(lambda: take_upload(database, plant, data, options), data)
    return json_response(receipt)


@router.get(
    _PATH, response_model=Page[Reading], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_readings(
    plant: str, query: Annotated[HistoryQuery, Query()], context: Context
) -> Response:
    """As CSV with no `limit`, the whole span, in a form that imports again unchanged."""
    columns = (*_COLUMNS, *query.history_columns)

    def export(page: PageRequest) -> tuple[Rows, str | None]:
        with context.database.read() as connection:
            readings, cursor = store.list_readings(connection, plant, page, retired=query.retired)
        dumped = (reading.model_dump(mode="json") for reading in readings)
        return ([fields[name] for name in columns] for fields in dumped), cursor

    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
        if query.format == "json":
            readings, cursor = store.list_readings(connection, plant, page, retired=query.retired)
            return json_response(Page[Reading](items=readings, next_cursor=cursor))
    return export_response(columns, export, page, whole=query.whole_csv)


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
