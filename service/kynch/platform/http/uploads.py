"""Receiving a file, as the body or as a multipart upload, whatever its declared type."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

from anyio import CapacityLimiter, to_thread
from python_multipart import FormParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, parse_options_header
from starlette.requests import Request

from kynch.errors import Invalid
from kynch.platform.http.bodies import read_body
from kynch.platform.http.context import services_of
from kynch.settings import MEBIBYTE
from kynch.tabular.workbooks import workbook_format

Value = TypeVar("Value")

_BINARY = {"schema": {"type": "string", "format": "binary"}}
FILE_CONTENT: dict[str, Any] = {
    "text/csv": {"schema": {"type": "string"}},
    "application/octet-stream": _BINARY,
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "properties": {"file": _BINARY["schema"] | {"description": "The one file to read."}},
            "required": ["file"],
        }
    },
}
"""The `content` of the `requestBody` of a route that takes a file."""

_FIRST_BOUNDARY = re.compile(rb"\s{0,4}--([ -~]{1,200})\r\ncontent-", re.IGNORECASE)
_MOST_PARTS = 20

# A large file takes many times its size to read, and Python would not read two any faster.
_heavy_reading = CapacityLimiter(1)


async def receive_upload(request: Request) -> bytes:
    """The file's bytes. Past the upload limit this raises before the rest is read."""
    body = await read_body(request, services_of(request).settings.max_upload_bytes)
    _, declared = parse_options_header(request.headers.get("content-type"))
    seen = _FIRST_BOUNDARY.match(body)
    boundary = seen[1] if seen else declared.get(b"boundary")
    if boundary and (seen or b"--" + boundary in body[:1000]):
        return await to_thread.run_sync(_only_file, body, boundary)
    return body


async def run_reader(read: Callable[[], Value], data: bytes) -> Value:
    """Call `read` in a thread. If `data` is a large file, it waits for its turn."""
    heavy = len(data) > MEBIBYTE or workbook_format(data) is not None
    return await to_thread.run_sync(read, limiter=_heavy_reading if heavy else None)


def _only_file(body: bytes, boundary: bytes) -> bytes:
    if body.count(b"--" + boundary) > _MOST_PARTS:
        raise Invalid.at("", "The form has many parts. Send one file at a time.")
    files: list[File] = []
    fields: list[Field] = []
    ended: list[bool] = []
    try:
        parser = FormParser(
            "multipart/form-data",
            fields.append,
            files.append,
            on_end=lambda: ended.append(True),
            boundary=boundary,
            config={"MAX_MEMORY_FILE_SIZE": len(body)},
        )
        parser.write(body[body.index(b"--" + boundary) :])
    except FormParserError as error:
        raise Invalid.at("", f"The multipart form is malformed: {error}.") from None
    if not ended:
        raise Invalid.at("", "The multipart form is cut short. Send it again.")
    if len(files) + len(fields) != 1:
        # An option sent as a field and passed over, such as dry_run, would do harm.
        raise Invalid.at("", "The form must hold one file and nothing else. Options go in the URL.")
    if fields:
        return fields[0].value or b""
    files[0].file_object.seek(0)
    return files[0].file_object.read()
