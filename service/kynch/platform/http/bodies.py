"""Reading a JSON body, within limits that are checked before any memory is spent on it."""

import codecs

from pydantic_core import from_json
from starlette.requests import Request

from kynch.errors import Invalid, TooLarge
from kynch.settings import MEBIBYTE

MAX_JSON_BYTES = 32 * MEBIBYTE
MAX_JSON_VALUES = 1_500_000
MAX_JSON_CONTAINERS = 250_000
MAX_OBJECT_FIELDS = 1000


def too_large(limit: int) -> TooLarge:
    return TooLarge(
        f"The body is larger than the limit of {limit / MEBIBYTE:g} MiB; send it in parts."
    )


async def read_body(request: Request, limit: int) -> bytes:
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large(limit)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large(limit)
    return bytes(body)


def parse_json(body: bytes) -> object:
    """Parse a body. NaN and infinities get through, so that a schema can say where they are."""
    if len(body) > MAX_JSON_BYTES:
        raise too_large(MAX_JSON_BYTES)
    if body.count(b",") > MAX_JSON_VALUES:
        raise TooLarge(f"The JSON holds more than the limit of {MAX_JSON_VALUES:,} values.")
    if body.count(b"[") + body.count(b"{") > MAX_JSON_CONTAINERS:
        raise TooLarge(
            f"The JSON holds more than the limit of {MAX_JSON_CONTAINERS:,} arrays and objects."
        )
    try:
        document = from_json(body.removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        if "recursion limit" in str(error):
            raise Invalid.at("", "The JSON is nested deeper than the limit of 200.") from None
        raise Invalid.at("", f"The body is not valid JSON: {error}.") from None
    if body.count(b":") > MAX_OBJECT_FIELDS and _has_wide_object(document):
        raise TooLarge(f"An object has more than the limit of {MAX_OBJECT_FIELDS:,} fields.")
    return document


def _has_wide_object(node: object) -> bool:
    if isinstance(node, dict):
        return len(node) > MAX_OBJECT_FIELDS or any(map(_has_wide_object, node.values()))
    return isinstance(node, list) and any(map(_has_wide_object, node))
