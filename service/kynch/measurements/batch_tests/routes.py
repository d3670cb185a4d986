from typing import Annotated

from fastapi import Query, Request, Response

from kynch.measurements.batch_tests import store
from kynch.measurements.batch_tests.export import COLUMNS, long_rows
from kynch.measurements.batch_tests.intake import take_upload
from kynch.measurements.batch_tests.schemas import BatchReceipt, BatchTest, NewBatchTest, TestsQuery
from kynch.measurements.ingest import HistoryQuery, measurements_body
from kynch.plants.store import get_plant
from kynch.platform.database.pages import PageRequest
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context
from kynch.platform.http.exports import Rows, export_response
from kynch.platform.http.listing import ALSO_CSV, Page, json_response
from kynch.platform.http.routing import api_router, needs
from kynch.platform.http.uploads import receive_upload, run_reader

router = api_router("Batch tests")

_PATH = "/plants/{plant}/batch-tests"


@router.post(_PATH, openapi_extra=needs(Scope.INGEST) | measurements_body(NewBatchTest))
async def post_tests(
    plant: str, options: Annotated[TestsQuery, Query()], request: Request, context: Context
) -> BatchReceipt:
    """Store one test or many, whole or not at all. Sending the same again is harmless.

    The body may also be a CSV file or a workbook, as a long table or as a lab sheet.
    """
    data = await receive_upload(request)
    return await run_reader(lambda: take_upload(context.database, plant, data, options), data)


@router.get(
    _PATH, response_model=Page[BatchTest], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_tests(plant: str, query: Annotated[HistoryQuery, Query()], context: Context) -> Response:
    """As CSV, a row for each point of a curve, and with no `limit` the whole span."""

    def export(page: PageRequest) -> tuple[Rows, str | None]:
        with context.database.read() as connection:
            tests, cursor = store.list_tests(connection, plant, page, retired=query.retired)
        return long_rows(tests, query.history_columns), cursor

    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
        if query.format == "json":
            tests, cursor = store.list_tests(connection, plant, page, retired=query.retired)
            return json_response(Page[BatchTest](items=tests, next_cursor=cursor))
    return export_response((*COLUMNS, *query.history_columns), export, page, whole=query.whole_csv)


@router.get(f"{_PATH}/{{test_id}}", openapi_extra=needs(Scope.READ))
def get_test(plant: str, test_id: str, context: Context) -> BatchTest:
    """A test, with its zone velocity and the stretch of its curve that gave it."""
    with context.database.read() as connection:
        return store.get_test(connection, get_plant(connection, plant).id, test_id)


@router.delete(f"{_PATH}/{{test_id}}", status_code=204)
def withdraw_test(plant: str, test_id: str, context: Context) -> None:
    """Take a test out of use. It stays in the history, and in the fits that used it."""
    with context.database.write() as connection:
        store.withdraw_test(connection, get_plant(connection, plant, lock=True).id, test_id)
