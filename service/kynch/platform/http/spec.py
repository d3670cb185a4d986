"""The OpenAPI description, with what FastAPI cannot see: keys, scopes and problem replies."""

from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel

from kynch.platform.http.access import Scope
from kynch.platform.http.problems import MEDIA_TYPE, ProblemDetails
from kynch.platform.http.routing import SCOPE_FIELD

_REFUSALS = {
    401: "The key is missing, unknown or revoked.",
    403: "The key's scope or plant does not allow this, or the origin is foreign.",
    404: "No such plant or record.",
    413: "The body is past a size limit.",
    422: "The request is not valid. `errors` says where and why.",
    503: "The database is not available. Try again after `Retry-After` seconds.",
}
_WRITE_REFUSALS = {
    408: "The body came too slowly.",
    409: "The request contradicts what is stored.",
}
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}


def problem_reply(description: str) -> dict[str, Any]:
    schema = {"$ref": "#/components/schemas/ProblemDetails"}
    return {"description": description, "content": {MEDIA_TYPE: {"schema": schema}}}


def describe(app: FastAPI, bodies: Iterable[type[BaseModel]]) -> dict[str, Any]:
    """`bodies` are the models that routes read for themselves."""
    spec = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    schemas = spec["components"]["schemas"]
    unseen: list[type[BaseModel]] = [ProblemDetails, *bodies]
    for model in unseen:
        schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
        schemas.update({**schema.pop("$defs", {}), **schemas, model.__name__: schema})
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    spec["components"]["securitySchemes"] = _SCHEMES
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            # Generated clients name their methods by this.
            operation["operationId"] = operation["summary"].lower().replace(" ", "_")
            for parameter in operation.get("parameters", []):
                if parameter["in"] == "path":
                    parameter.setdefault("description", _describe_id(parameter["name"]))
            if path.startswith("/v1/"):
                _add_guard(method, operation)
    return spec


def _describe_id(name: str) -> str:
    return f"The {name.removesuffix('_id').replace('_', ' ')}'s id."


def _add_guard(method: str, operation: dict[str, Any]) -> None:
    scope = operation.setdefault(SCOPE_FIELD, Scope.ADMIN.value)
    operation["description"] = f"{operation.get('description', '')}\n\nScope: `{scope}`.".strip()
    operation["security"] = [{name: []} for name in _SCHEMES]
    refusals = _REFUSALS if method == "get" else _REFUSALS | _WRITE_REFUSALS
    replies = operation["responses"] | {
        str(status): problem_reply(description) for status, description in refusals.items()
    }
    operation["responses"] = dict(sorted(replies.items()))
