"""Turning every failure into an RFC 9457 reply."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException
from starlette.routing import Route

from kynch.errors import Fault, Invalid, Problem, Unavailable
from kynch.platform.http.models import PLANT_ID_PATTERN
from kynch.platform.logs import request_id

MEDIA_TYPE = "application/problem+json"
MAX_FAULTS = 100

# Pydantic's own message would show the regular expression.
_PATTERNS_IN_WORDS = {
    PLANT_ID_PATTERN: "An id has 1 to 64 letters, digits, dots, hyphens and underscores, "
    "and starts with a letter or a digit"
}
_OTHER_PATTERN = "The text is not of the form that this field takes, which /docs describes"

logger = logging.getLogger("kynch.api")


class ProblemDetails(BaseModel):
    """A refusal or a failure, as in RFC 9457."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str = "about:blank"
    """Always `about:blank`: the status says what kind of problem it is."""
    title: str
    """The status in words."""
    status: int
    """The HTTP status."""
    detail: str
    """The cause, and how to mend it."""
    errors: list[Fault]
    """The places in the request that are at fault, up to 100 of them."""
    request_id: str
    """The mark of this request's lines in the service's log."""


def problem_response(
    status: int,
    detail: str,
    faults: Sequence[Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    details = ProblemDetails(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail,
        errors=list(faults[:MAX_FAULTS]),
        request_id=request_id.get(),
    )
    return Response(details.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def refusal(problem: Problem) -> Response:
    if isinstance(problem, Unavailable):
        logger.warning("%s %r", problem.detail, getattr(problem.__cause__, "orig", ""))
    return problem_response(problem.status, problem.detail, problem.faults, problem.headers)


def invalid(faults: Sequence[Fault]) -> Invalid:
    """One refusal for several faults, which leads with the first."""
    first = faults[0]
    place = f"{first.pointer.lstrip('/')}: " if first.pointer else ""
    rest = f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
    return Invalid(f"{place}{first.detail}{rest}", faults)


def fault_of(error: Mapping[str, Any], body: object, path: Sequence[str | int]) -> Fault:
    """The fault for one of pydantic's errors, whose `path` leads into `body`."""
    pointer = ""
    for position, step in enumerate(path):
        # Pydantic also puts a union's tag in the path, and that is no part of the document.
        if isinstance(body, dict | list) and _holds(body, step):
            body = body[step]  # type: ignore[index]
        elif position < len(path) - 1 or error["type"] != "missing":
            continue
        pointer += "/" + str(step)[:80].replace("~", "~0").replace("/", "~1")
    return Fault(_wording(error), pointer=pointer)


def _holds(container: dict[Any, Any] | list[Any], step: str | int) -> bool:
    if isinstance(container, dict):
        return step in container
    return isinstance(step, int) and step < len(container)


def _wording(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return "Unknown field; check its spelling and unit"
    if error["type"] == "string_pattern_mismatch":
        return _PATTERNS_IN_WORDS.get(error["ctx"]["pattern"], _OTHER_PATTERN)
    return str(error["msg"]).removeprefix("Value error, ")[:500]


def _request_fault(error: Mapping[str, Any], body: object) -> Fault:
    where, *path = error["loc"]
    if where == "body":
        return fault_of(error, body, path)
    name = str(path[0])[:80] if path else ""
    option = name if where == "query" and name else None
    return Fault(_wording(error), pointer=f"/{name}" if name else "", option=option)


def handle_problems(app: FastAPI) -> None:
    @app.exception_handler(Problem)
    async def refused(_: Request, problem: Problem) -> Response:
        return refusal(problem)

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, failure: RequestValidationError) -> Response:
        errors = failure.errors()[:MAX_FAULTS]
        return refusal(invalid([_request_fault(error, failure.body) for error in errors]))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            allowed = ", ".join(_methods(app, request.scope["path"]))
            return problem_response(405, f"This route takes {allowed}.", headers={"Allow": allowed})
        detail = "No such route; /docs lists them." if error.status_code == 404 else error.detail
        return problem_response(error.status_code, detail, headers=error.headers)


def _methods(app: FastAPI, path: str) -> list[str]:
    """Starlette knows only the methods of the first route that matches."""
    routes = [r for r in app.routes if isinstance(r, Route) and r.path_regex.match(path)]
    alike = [route for route in routes if route.path == routes[0].path]
    methods = {method for route in alike for method in route.methods or ()} or {"GET"}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)
