"""Replies that are tables: pages of a list, and parallel arrays. Either can be had as CSV."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar
from zoneinfo import ZoneInfo

from fastapi import Response
from pydantic import BaseModel, BeforeValidator, Field

from kynch.errors import Invalid
from kynch.platform.database.pages import PageRequest
from kynch.platform.http.models import GENERIC, QueryModel, ReplyModel, Time
from kynch.tabular.export import write_csv
from kynch.times import in_utc

Item = TypeVar("Item", bound=BaseModel)

MAX_PAGE = 10_000
UTC_ZONE = ZoneInfo("UTC")

ALSO_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}
"""The `responses` of a route that takes `format=csv`."""


class FormatQuery(QueryModel):
    format: Literal["json", "csv"] = "json"
    """`csv` gives the reply as a file for a spreadsheet."""


def to_the_end_of_a_day(time: object) -> object:
    is_date = isinstance(time, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", time)
    return f"{time}T23:59:59.999999" if is_date else time


class SpanQuery(FormatQuery):
    start: Annotated[Time | None, Field(alias="from", description="The first time, included.")] = (
        None
    )
    end: Annotated[
        Time | None,
        BeforeValidator(to_the_end_of_a_day),
        Field(
            alias="to", description="The last time, included. A date stands for all of that day."
        ),
    ] = None

    def span(self, zone: ZoneInfo) -> tuple[datetime | None, datetime | None]:
        start, end = _placed("from", self.start, zone), _placed("to", self.end, zone)
        if start is not None and end is not None and start > end:
            raise Invalid.option("from", "`from` is later than `to`.")
        return start, end


class ListQuery(SpanQuery):
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE)] = 1000
    """The most items on a page."""
    cursor: Annotated[str | None, Field(max_length=200)] = None
    """The `next_cursor` of the page before, to go on from there."""
    order: Literal["oldest", "newest"] = "oldest"
    """Which end of the list comes first."""

    def page(self, zone: ZoneInfo = UTC_ZONE) -> PageRequest:
        return PageRequest(self.limit, self.cursor, *self.span(zone), self.order == "newest")


class Page(ReplyModel, Generic[Item]):
    model_config = GENERIC

    items: list[Item] = Field(description="This page of the list.")
    next_cursor: str | None = Field(description="The `cursor` of the next page. Null on the last.")


def _placed(option: str, time: datetime | None, zone: ZoneInfo) -> datetime | None:
    try:
        return None if time is None else in_utc(time, zone)
    except ValueError as error:
        raise Invalid.option(option, str(error)) from None


def json_response(
    reply: BaseModel, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(reply.model_dump_json(), status, headers, "application/json")


def csv_response(
    header: Sequence[str], rows: Iterable[Sequence[object]], next_cursor: str | None = None
) -> Response:
    headers = {} if next_cursor is None else {"Next-Cursor": next_cursor}
    return Response(write_csv(header, rows), 200, headers, "text/csv")


def page_response(query: FormatQuery, page: Page[Item], columns: Sequence[str]) -> Response:
    """The page, or as CSV its `columns`, of which each is a field or a dotted path to one."""
    if query.format == "json":
        return json_response(page)
    items = (item.model_dump(mode="json") for item in page.items)
    rows = ([_field(item, column) for column in columns] for item in items)
    return csv_response(columns, rows, page.next_cursor)


def arrays_response(query: FormatQuery, reply: BaseModel, columns: Sequence[str]) -> Response:
    """The reply, or as CSV the parallel arrays among its fields that `columns` names."""
    if query.format == "json":
        return json_response(reply)
    fields = reply.model_dump(mode="json")
    present = [column for column in columns if fields[column] is not None]
    return csv_response(present, zip(*(fields[column] for column in present), strict=True))


def _field(item: Any, path: str) -> object:
    for name in path.split("."):
        item = None if item is None else item.get(name)
    return item
