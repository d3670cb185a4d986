"""What a route works with."""

import threading
from dataclasses import dataclass, field
from typing import Annotated, Protocol, TypeAlias

from fastapi import Depends, Request
from starlette.datastructures import Headers

from kynch.platform.database.connection import Database
from kynch.platform.http.access import Caller
from kynch.settings import Settings


class Gate(Protocol):
    async def admit_origin(self, headers: Headers) -> None: ...

    async def identify(self, headers: Headers) -> Caller: ...


@dataclass(frozen=True)
class Services:
    settings: Settings
    database: Database
    gate: Gate
    draining: threading.Event = field(default_factory=threading.Event)


@dataclass(frozen=True)
class RequestContext:
    settings: Settings
    database: Database
    caller: Caller


def services_of(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


def context_of(request: Request) -> RequestContext:
    services = services_of(request)
    return RequestContext(services.settings, services.database, request.state.caller)


async def _context(request: Request) -> RequestContext:
    """FastAPI would send a plain function to a thread."""
    return context_of(request)


Context: TypeAlias = Annotated[RequestContext, Depends(_context)]
