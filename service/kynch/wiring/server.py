"""The API process."""

import os
import socket
from types import FrameType

import uvicorn

from kynch.app import create_app
from kynch.demo.loading import demo_advice, load_demo
from kynch.errors import Forbidden, Problem
from kynch.platform.database.connection import Database
from kynch.platform.http.context import Services
from kynch.platform.http.protocol import PlainHttp
from kynch.platform.keys.gate import FIRST_KEY_ADVICE, KeyGate, is_loopback
from kynch.platform.keys.store import any_key_was_made
from kynch.platform.processes.supervisor import Supervisor
from kynch.settings import Settings


class _Server(uvicorn.Server):
    """On a signal, the worker and the clients who wait for a job are told at once."""

    def __init__(
        self, config: uvicorn.Config, services: Services, supervisor: Supervisor | None
    ) -> None:
        super().__init__(config)
        self._draining = services.draining
        self._supervisor = supervisor

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.force_exit = self.should_exit
        self.should_exit = True
        self._draining.set()
        if self._supervisor is not None:
            self._supervisor.begin_stopping()


def serve(
    settings: Settings, database: Database, *, host: str, port: int, workers: int, demo: bool
) -> None:
    """Serve until SIGTERM or SIGINT, then drain."""
    with database.read() as connection:
        keyed = any_key_was_made(connection)
    if not keyed and not is_loopback(host):
        raise Forbidden(
            f"Without a key Kynch binds only to loopback, not {host}. {FIRST_KEY_ADVICE}"
        )
    listener = _listen(host, port)
    if demo:
        load_demo(database)
    services = Services(settings, database, KeyGate(database, keys_required=keyed))
    config = uvicorn.Config(
        create_app(services),
        log_config=None,
        access_log=False,
        server_header=False,
        http=PlainHttp,
        ws="none",
        timeout_graceful_shutdown=round(settings.drain_seconds),
    )
    url = _url(listener)
    print(f"Kynch is at {url}/ and its API docs at {url}/docs", flush=True)
    if demo:
        print(demo_advice(url, keyed=keyed), flush=True)
    supervisor = Supervisor(database, workers, settings.drain_seconds) if workers else None
    if supervisor is not None:
        supervisor.start()
    try:
        _Server(config, services, supervisor).run([listener])
    finally:
        if supervisor is not None:
            supervisor.stop()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise Problem(
            f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
