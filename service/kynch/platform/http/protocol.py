"""Uvicorn's fast HTTP protocol, with the two things that it lacks for a plant's network.

It would buffer a request's URL and headers without end. And it would drop the body of a request
that offers HTTP/2 with `Upgrade: h2c`, as Java's client, and so Ignition, does by default.
"""

import asyncio

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 64 * 1024


class PlainHttp(HttpToolsProtocol):
    _head_bytes: int | None = 0
    """What has come of the next request's head. None while a body is coming."""
    _head_deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_head()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_awaiting_head()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        while data and not self.transport.is_closing():
            room = len(data)
            if self._head_bytes is not None:
                room = min(room, MAX_HEAD_BYTES - self._head_bytes)
                self._head_bytes += room
            if room == 0:
                self.send_400_response(
                    f"The URL and headers are larger than the limit of {MAX_HEAD_BYTES:,} bytes."
                )
                return
            data = self._feed(data[:room]) + data[room:]
        if self._head_bytes:
            self._await_head()

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        self._stop_awaiting_head()
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _feed(self, data: bytes) -> bytes:
        """Parse `data`, and return what must be parsed next."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self.send_400_response("The request is not valid HTTP/1.1.")
        except httptools.HttpParserUpgrade as upgrade:
            if self.parser.get_method() != b"CONNECT":
                return self._head_without_upgrade() + data[upgrade.args[0] :]
            self.send_400_response("Kynch is not a proxy.")
        return b""

    def _head_without_upgrade(self) -> bytes:
        """A server may ignore the offer (RFC 9110, 7.8), but the parser has to start again."""
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (method, self.url, version)]
        lines += [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        self.parser = httptools.HttpRequestParser(self)
        self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
        return b"\r\n".join([*lines, b"", b""])

    def _await_head(self) -> None:
        if self._head_deadline is None:
            self._head_deadline = self.loop.call_later(self.timeout_keep_alive, self._give_up)

    def _stop_awaiting_head(self) -> None:
        if self._head_deadline is not None:
            self._head_deadline.cancel()
            self._head_deadline = None

    def _give_up(self) -> None:
        self._head_deadline = None
        self.shutdown()
