from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from kynch.api.access import Scope
from kynch.api.bodies import MAX_JSON_BYTES, parse_json, read_body
from kynch.api.context import Context
from kynch.api.ingest import HistoryQuery, IngestQuery, one_or_many
from kynch.api.listing import ALSO_CSV, Page, page_response
from kynch.api.routing import api_router, needs
from kynch.batch_tests import store
from kynch.batch_tests.intake import take_tests
from kynch.batch_tests.schemas import BatchReceipt, BatchTest, NewBatchTest
from kynch.plants.store import get_plant

router = api_router("Batch tests")

_PATH = "/plants/{plant}/batch-tests"
_COLUMNS = ("tested_at", "concentration_g_l", "label", "ssvi_ml_g", "zone_velocity_m_h")


@router.post(_PATH, openapi_extra=needs(Scope.INGEST) | one_or_many(NewBatchTest))
async def post_tests(
    plant: str, options: Annotated[IngestQuery, Query()], request: Request, context: Context
) -> BatchReceipt:
    """Store one test or many, whole or not at all. Sending the same again is harmless."""
    document = parse_json(await read_body(request, MAX_JSON_BYTES))
    return await run_in_threadpool(take_tests, context.database, plant, document, options)


@router.get(
    _PATH, response_model=Page[BatchTest], responses=ALSO_CSV, openapi_extra=needs(Scope.READ)
)
def list_tests(plant: str, query: Annotated[HistoryQuery, Query()], context: Context) -> Response:
    with context.database.read() as connection:
        page = query.page(get_plant(connection, plant).zone)
        tests, cursor = store.list_tests(connection, plant, page, retired=query.retired)
    return page_response(query, Page[BatchTest](items=tests, next_cursor=cursor), _COLUMNS)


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
