"""A whole history as CSV, read and sent a page at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from fastapi import Response
from fastapi.responses import StreamingResponse

from kynch.platform.database.pages import PageRequest
from kynch.platform.http.listing import csv_response
from kynch.tabular.export import write_csv, write_rows

Rows = Iterable[Sequence[object]]


def export_response(
    header: Sequence[str],
    read: Callable[[PageRequest], tuple[Rows, str | None]],
    page: PageRequest,
    *,
    whole: bool,
) -> Response:
    """The rows of `page`, and with `whole` those of every page after it."""
    rows, cursor = read(page)
    if not whole or cursor is None:
        return csv_response(header, rows, cursor)

    def pages(cursor: str | None) -> Iterator[str]:
        yield write_csv(header, rows)
        while cursor is not None:
            more, cursor = read(replace(page, cursor=cursor))
            yield write_rows(more)

    return StreamingResponse(pages(cursor), media_type="text/csv")
