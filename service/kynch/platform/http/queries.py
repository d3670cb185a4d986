"""Query options for the busiest routes.

FastAPI inspects each field's annotation again on every request, which costs more than working
out a velocity curve or storing a reading. A route that uses this takes the bare `Request` instead.
"""

from typing import Any, Generic, TypeVar

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from kynch.platform.http.models import QueryModel

Options = TypeVar("Options", bound=QueryModel)


class QueryReader(Generic[Options]):
    def __init__(self, model: type[Options]) -> None:
        self._model = model
        self._fields: dict[str, dict[str, Any]] = model.model_json_schema()["properties"]
        self._repeatable = {
            name for name, field in self._fields.items() if field.get("type") == "array"
        }

    @property
    def openapi(self) -> dict[str, Any]:
        """For the route's `openapi_extra`."""
        return {
            "parameters": [
                {"name": name, "in": "query", "required": False, "schema": field}
                | ({"description": field["description"]} if "description" in field else {})
                for name, field in self._fields.items()
            ]
        }

    def __call__(self, request: Request) -> Options:
        given: dict[str, Any] = {}
        for name, value in request.query_params.multi_items():
            if name in self._repeatable:
                given.setdefault(name, []).append(value)
            else:
                given[name] = value
        try:
            return self._model.model_validate(given)
        except ValidationError as failure:
            errors = [{**error, "loc": ("query", *error["loc"])} for error in failure.errors()]
            raise RequestValidationError(errors) from None
