"""What happens around every request: its id, log line and metrics, and the limits on its body."""

import asyncio
import logging
import re
import secrets
import time

from prometheus_client import CollectorRegistry, Histogram
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kynch.errors import Problem, TooSlow
from kynch.platform.http.bodies import too_large
from kynch.platform.http.context import Services
from kynch.platform.http.problems import problem_response, refusal
from kynch.platform.logs import request_id

SLOWEST_UPLOAD_BYTES_PER_SECOND = 4096

_CLIENT_ID = re.compile(r"[A-Za-z0-9._:-]{1,64}")
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"}
_CLIENT_LEFT = 499
_NO_SNIFFING = (b"x-content-type-options", b"nosniff")

logger = logging.getLogger("kynch.api")


class Observed:
    """Gives each request an id, logs and times it, and answers for a route that crashes."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self.app = app
        self.seconds = Histogram(
            "kynch_http_request_duration_seconds",
            "Time taken to answer a request.",
            ["method", "route", "status"],
            buckets=(0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0),
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        identity = offered if _CLIENT_ID.fullmatch(offered) else secrets.token_hex(8)
        request_id.set(identity)
        started = time.perf_counter()
        status = 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", identity.encode()), _NO_SNIFFING]
                message["headers"] = [*message["headers"], *marks]
            await send(message)

        try:
            await self.app(scope, receive, send_marked)
        except ClientDisconnect:
            status = _CLIENT_LEFT
        except Exception:
            logger.exception("The request failed")
            if not status:
                detail = "Kynch failed. Its log has the cause, under this request's id."
                await problem_response(500, detail)(scope, receive, send_marked)
        self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        route = getattr(scope.get("route"), "path", "other")
        self.seconds.labels(method, route, status).observe(seconds)
        logger.info("%s %r %d %.1f ms", method, scope["path"][:200], status, 1000.0 * seconds)


class Limited:
    """Turns away a foreign origin, and a body that is too large or comes too slowly."""

    def __init__(self, app: ASGIApp, services: Services) -> None:
        self.app = app
        self.gate = services.gate
        self.limit = services.settings.max_upload_bytes
        self.patience = services.settings.upload_patience_seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        try:
            await self.gate.admit_origin(headers)
            if int(headers.get("content-length", 0)) > self.limit:
                raise too_large(self.limit)
        except Problem as problem:
            await refusal(problem)(scope, receive, send)
        else:
            await self.app(scope, self._watched(receive), send)

    def _watched(self, receive: Receive) -> Receive:
        received = 0
        credit = self.patience
        complete = False

        async def receive_in_time() -> Message:
            """Waiting spends credit and arriving bytes earn it, so a trickle runs out too."""
            nonlocal received, credit, complete
            if complete:
                return await receive()
            started = time.monotonic()
            try:
                async with asyncio.timeout(credit):
                    message = await receive()
            except TimeoutError:
                raise TooSlow(
                    f"The body came too slowly: it may pause for {self.patience:g} s, and must "
                    f"keep up {SLOWEST_UPLOAD_BYTES_PER_SECOND:,} bytes a second."
                ) from None
            size = len(message.get("body", b""))
            earned = size / SLOWEST_UPLOAD_BYTES_PER_SECOND
            credit = min(self.patience, credit - (time.monotonic() - started) + earned)
            received += size
            complete = not message.get("more_body", False)
            if received > self.limit:
                raise too_large(self.limit)
            return message

        return receive_in_time
