"""What HTTP asks of every route, and the framework does not give."""

import re

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_ORIGIN = re.compile(rb"^https?://[^/]*/+")
_TEMPORARY_REDIRECT = 307


class Conventional:
    """Answers HEAD wherever GET is answered, and redirects by path alone.

    Behind a proxy only the client knows the scheme, host and port that it asked for.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_without_origin(message: Message) -> None:
            if message.get("status") == _TEMPORARY_REDIRECT:
                message["headers"] = [
                    (name, _ORIGIN.sub(b"/", value) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
            await send(message)

        if scope.get("method") != "HEAD":
            await self.app(scope, receive, send_without_origin)
            return
        # The server's own scope still says HEAD, so it leaves out the body.
        as_get = {**scope, "method": "GET"}
        await self.app(as_get, receive, send_without_origin)
        scope["route"] = as_get.get("route")
