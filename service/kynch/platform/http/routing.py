"""The router of every /v1 route, which checks access before it reads a byte of the body."""

import re
from collections.abc import Callable, Coroutine
from functools import cache
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from kynch.errors import Invalid
from kynch.platform.http.access import Scope
from kynch.platform.http.bodies import MAX_JSON_BYTES, parse_json, read_body
from kynch.platform.http.context import services_of

SCOPE_FIELD = "x-scope"


def needs(scope: Scope) -> dict[str, Any]:
    """The `openapi_extra` that opens a route to `scope`. A route without it is for admins."""
    return {SCOPE_FIELD: scope.value}


def api_router(tag: str) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=GuardedRoute)


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        scope = Scope((self.openapi_extra or {}).get(SCOPE_FIELD, Scope.ADMIN))
        takes_json = self.body_field is not None
        options = cache(self._options)

        async def guard(request: Request) -> Response:
            caller = await services_of(request).gate.identify(request.headers)
            caller.require_scope(scope)
            if "plant" in request.path_params:
                caller.require_plant(request.path_params["plant"])
            _check_url(request, options)
            request.state.caller = caller
            if takes_json:
                request = _JsonRequest(request, await read_body(request, MAX_JSON_BYTES))
            response = await handle(request)
            if response.media_type == "text/csv":
                response.headers.setdefault("Content-Disposition", _as_file(request.scope["path"]))
            return response

        return guard

    def _options(self) -> dict[str, bool]:
        """The query options that the route documents, and whether each may be repeated."""
        paths = get_openapi(title="options", version="0", routes=[self])["paths"]
        [operation] = paths[self.path_format].values()
        return {
            parameter["name"]: "'array'" in str(parameter["schema"])
            for parameter in operation.get("parameters", [])
            if parameter["in"] == "query"
        }


def _check_url(request: Request, options: Callable[[], dict[str, bool]]) -> None:
    """An option that was ignored would leave a default, and a wrong answer, in its place."""
    if "\0" in request.scope["path"] or b"%00" in request.scope["query_string"]:
        raise Invalid("The URL holds a NUL character.")
    seen = set()
    for name, _ in request.query_params.multi_items():
        if name not in options():
            known = ", ".join(options()) or "none"
            raise Invalid.option(
                name[:80], f"Unknown option {name[:80]!r}; this route has {known}."
            )
        if name in seen and not options()[name]:
            raise Invalid.option(name, f"{name} is given more than once.")
        seen.add(name)


def _as_file(path: str) -> str:
    """A download is named after its route: /v1/plants/north/fits gives north-fits.csv."""
    name = re.sub(r"[^A-Za-z0-9._]+", "-", re.sub(r"^/v1/(plants/)?", "", path))
    return f'attachment; filename="{name}.csv"'


class _JsonRequest(Request):
    """A request whose body is JSON whatever its declared type, since `curl -d` declares a form."""

    def __init__(self, request: Request, body: bytes) -> None:
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(request.scope, request.receive)
        self._content = body
        self._document = parse_json(body) if body else None

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> object:
        return self._document
