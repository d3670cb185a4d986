from typing import Annotated

from fastapi import Path, Query, Request, Response

from kynch.errors import Invalid
from kynch.measurements import mappings, plant_deletion, store, uploads
from kynch.measurements.imports import QuantityChoice
from kynch.measurements.ingest import HistoryQuery, measurements_body
from kynch.measurements.intake import take_measurements
from kynch.measurements.quantities import QUANTITIES
from kynch.measurements.records import NewMeasurements
from kynch.measurements.schemas import (
    DeletionQuery,
    LatestQuery,
    LatestValue,
    MeasurementSeries,
    MeasurementSeriesQuery,
    MeasurementsQuery,
    MeasurementsReceipt,
    SavedMapping,
    StoredValue,
    Upload,
    Withdrawal,
    WithdrawalQuery,
)
from kynch.plants.store import get_plant
from kynch.platform.database.pages import PageRequest
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, context_of
from kynch.platform.http.exports import Rows, export_response
from kynch.platform.http.listing import (
    ALSO_CSV,
    Page,
    arrays_response,
    json_response,
    page_response,
)
from kynch.platform.http.queries import QueryReader
from kynch.platform.http.routing import api_router, needs
from kynch.platform.http.uploads import receive_upload, run_reader
from kynch.times import in_utc

router = api_router("Measurements")

_options = QueryReader(mappings.UploadQuery)

_PLANT = "/plants/{plant}"
_PATH = f"{_PLANT}/measurements"
_COLUMNS = ("measured_at", "quantity", "value", "tank", "source", "quality", "upload_id")
_UPLOAD_COLUMNS = tuple(name for name in Upload.model_fields if name != "inserted_by_quantity")


@router.post(
    _PATH,
    response_model=MeasurementsReceipt,
    openapi_extra=needs(Scope.INGEST) | measurements_body(NewMeasurements) | _options.openapi,
)
async def post_measurements(plant: str, request: Request) -> Response:
    """Store one record or many, whole or not at all. Sending the same again is harmless.

    The body may also be an operating sheet as CSV or a workbook, or a gateway's payload.
    """
    options, database = _options(request), context_of(request).database
    data = await receive_upload(request)
    receipt = await run_reader(lambda: take_measurements(database, plant, data, options), data)
    return json_response(receipt)


@router.get(
    _PATH, response_model=Page[StoredValue], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_measurements(
    plant: str, query: Annotated[MeasurementsQuery, Query()], context: Context
) -> Response:
    """As CSV with no `limit`, the whole span, in a form that imports again unchanged."""
    columns = (*_COLUMNS, *query.history_columns)

    def read(page: PageRequest) -> tuple[list[StoredValue], str | None]:
        with context.database.read() as connection:
            return store.list_measurements(connection, plant, query, page, retired=query.retired)

    def export(page: PageRequest) -> tuple[Rows, str | None]:
        found, cursor = read(page)
        dumped = (each.model_dump(mode="json") for each in found)
        return ([fields[name] for name in columns] for fields in dumped), cursor

    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
    if query.format == "csv":
        return export_response(columns, export, page, whole=query.whole_csv)
    found, cursor = read(page)
    return json_response(Page[StoredValue](items=found, next_cursor=cursor))


@router.get(f"{_PATH}/latest", openapi_extra=needs(Scope.READ))
def get_latest_measurements(
    plant: str, query: Annotated[LatestQuery, Query()], context: Context
) -> dict[str, LatestValue]:
    """The newest good value of each quantity that has one."""
    with context.database.read() as connection:
        zone = get_plant(connection, plant).zone
        try:
            at = query.at and in_utc(query.at, zone)
        except ValueError as error:
            raise Invalid.option("at", str(error)) from None
        return store.latest_values(connection, plant, query.tank, at)


@router.get(
    f"{_PATH}/series",
    response_model=MeasurementSeries,
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_measurement_series(
    plant: str, query: Annotated[MeasurementSeriesQuery, Query()], context: Context
) -> Response:
    """One quantity's good values thinned for a plot, with their peaks kept."""
    with context.database.read() as connection:
        span, name = query.span(get_plant(connection, plant).zone), (query.quantity, query.tank)
        series = store.read_series(connection, plant, name, span, query.points)
    return arrays_response(query, series, ("measured_at", "value"))


@router.delete(_PATH)
def withdraw_measurements(
    plant: str, query: Annotated[WithdrawalQuery, Query()], context: Context
) -> Withdrawal:
    """Take the values from `from` to `to` out of use. They stay in the history."""
    with context.database.read() if query.dry_run else context.database.write() as connection:
        return store.withdraw_span(
            connection, get_plant(connection, plant, lock=not query.dry_run), query
        )


@router.get(
    f"{_PLANT}/uploads",
    response_model=Page[Upload],
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def list_uploads(plant: str, query: Annotated[HistoryQuery, Query()], context: Context) -> Response:
    """What each file or bulk request stored. `retired=true` lists those that were undone."""
    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
        found, cursor = uploads.list_uploads(connection, plant, page, retired=query.retired)
    return page_response(query, Page[Upload](items=found, next_cursor=cursor), _UPLOAD_COLUMNS)


@router.get(f"{_PLANT}/uploads/{{upload_id}}", openapi_extra=needs(Scope.READ))
def get_upload(plant: str, upload_id: str, context: Context) -> Upload:
    with context.database.read() as connection:
        return uploads.get_upload(connection, get_plant(connection, plant).id, upload_id)


@router.delete(f"{_PLANT}/uploads/{{upload_id}}", status_code=204)
def undo_upload(plant: str, upload_id: str, context: Context) -> None:
    """Withdraw all that an upload stored, and bring back what it replaced. It may be sent again."""
    with context.database.write() as connection:
        uploads.withdraw_upload(connection, get_plant(connection, plant, lock=True), upload_id)


@router.get(f"{_PLANT}/mappings", openapi_extra=needs(Scope.READ))
def list_mappings(plant: str, context: Context) -> Page[SavedMapping]:
    """The options that `save_as` has kept, all on one page."""
    with context.database.read() as connection:
        found = mappings.list_mappings(connection, get_plant(connection, plant).id)
    return Page[SavedMapping](items=found, next_cursor=None)


@router.put(f"{_PLANT}/mappings/{{name}}", openapi_extra=needs(Scope.INGEST))
def put_mapping(
    plant: str,
    name: Annotated[str, Path(pattern=mappings.NAME_PATTERN)],
    options: mappings.MappingOptions,
    context: Context,
) -> SavedMapping:
    """Keep options under a name without sending a file, in place of any that it had."""
    with context.database.write() as connection:
        plant_id = get_plant(connection, plant, lock=True).id
        return mappings.save_options(connection, plant_id, name, options)


@router.delete(f"{_PLANT}/mappings/{{name}}", status_code=204)
def delete_mapping(plant: str, name: str, context: Context) -> None:
    with context.database.write() as connection:
        mappings.delete_mapping(connection, get_plant(connection, plant, lock=True).id, name)


@router.get("/quantities", openapi_extra=needs(Scope.READ))
def list_quantities() -> Page[QuantityChoice]:
    """All that can be measured, with the units that a file may have each in."""
    every = [
        QuantityChoice(name=q.name, label=q.label, units=list(q.units), per_tank=q.per_tank)
        for q in QUANTITIES.values()
    ]
    return Page[QuantityChoice](items=every, next_cursor=None)


@router.delete(_PLANT, status_code=204)
def delete_plant(plant: str, query: Annotated[DeletionQuery, Query()], context: Context) -> None:
    """Delete a plant with its measurements, fits, calibrations and jobs, and revoke its keys."""
    if query.confirm != plant:
        raise Invalid.option("confirm", "To delete the plant and all its data, give its id here.")
    with context.database.write() as connection:
        plant_deletion.delete_plant(connection, plant)
