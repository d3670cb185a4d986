from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Query, Request, Response
from pydantic import BaseModel
from pydantic_core import to_json

from kynch.assessment.polling import Answers, Worked
from kynch.assessment.verdict.assessing import assess
from kynch.assessment.verdict.history import judge_days
from kynch.assessment.verdict.schemas import (
    Assessment,
    AssessmentQuery,
    Day,
    DaysQuery,
    PlantsQuery,
    PlantVerdict,
    UnitsOption,
    Verdict,
)
from kynch.assessment.verdict.units import converted, in_us_units, us_model
from kynch.plants.store import get_plant, list_plants
from kynch.platform.http.access import Scope
from kynch.platform.http.context import Context, context_of
from kynch.platform.http.listing import ALSO_CSV, Page, csv_response
from kynch.platform.http.queries import QueryReader
from kynch.platform.http.routing import api_router, needs

router = api_router("Assessment")

_assessment_query = QueryReader(AssessmentQuery)
_assessments = Answers[bytes]()


def _pages_of(item: type[BaseModel]) -> Any:
    return Page[item] | Page[us_model(item)]  # type: ignore[valid-type, misc]


@router.get(
    "/plants/{plant}/assessment",
    response_model=Assessment | us_model(Assessment),
    openapi_extra=needs(Scope.READ) | _assessment_query.openapi,
)
async def get_assessment(plant: str, request: Request) -> Response:
    """What the plant's tanks can take, whether they hold the inflow, and what to do if not."""
    context = context_of(request)

    def work_out(connection: sa.Connection) -> Worked[bytes]:
        query, hours = _assessment_query(request), context.settings.stale_reading_hours
        found = get_plant(connection, plant)
        findings = assess(connection, found, query, hours)
        body = to_json(_dumped(findings.in_full(), query))
        return Worked(body, findings.holds_until, query.time(found))

    options = request.scope["query_string"]
    body = await _assessments.get(context.database, plant, options, work_out)
    return Response(body, media_type="application/json")


@router.get(
    "/plants/{plant}/assessment/history",
    response_model=_pages_of(Day),
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def get_assessment_history(
    plant: str, query: Annotated[DaysQuery, Query()], context: Context
) -> Response:
    """Each day's highest inflow, judged by that day's inputs and by today's tanks."""
    with context.database.read() as connection:
        hours = context.settings.stale_reading_hours
        page = judge_days(connection, get_plant(connection, plant), query, hours)
    return _page_response(query, page, ["date", *Verdict.model_fields])


@router.get(
    "/assessments",
    response_model=_pages_of(PlantVerdict),
    responses=ALSO_CSV,
    openapi_extra=needs(Scope.READ),
)
def list_assessments(query: Annotated[PlantsQuery, Query()], context: Context) -> Response:
    """Every plant's status and capacity, in the order of the list of plants."""
    asked, hours = AssessmentQuery(units=query.units), context.settings.stale_reading_hours
    with context.database.read() as connection:
        plants, cursor = list_plants(connection, query.page(), only=context.caller.plant)
        items = [assess(connection, plant, asked, hours).in_brief() for plant in plants]
    columns = ["plant", "name", *Verdict.model_fields, "hours_to_limit", "advice"]
    return _page_response(query, Page[PlantVerdict](items=items, next_cursor=cursor), columns)


def _dumped(reply: BaseModel, query: UnitsOption) -> Any:
    fields = reply.model_dump(mode="json")
    return converted(fields) if query.units == "us" else fields


def _page_response(query: DaysQuery | PlantsQuery, page: Page[Any], columns: list[str]) -> Response:
    fields = _dumped(page, query)
    if query.format == "json":
        return Response(to_json(fields), media_type="application/json")
    names = [in_us_units(name)[0] for name in columns] if query.units == "us" else columns
    rows = ([item[name] for name in names] for item in fields["items"])
    return csv_response(names, rows, page.next_cursor)
