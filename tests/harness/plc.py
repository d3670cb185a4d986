"""An OPC UA server in a thread, which plays a PLC: like many, it refuses a write with a time."""

import asyncio
import threading

import pytest

from tests.harness.waiting import free_port

asyncua = pytest.importorskip("asyncua")
ua = asyncua.ua


class Plc:
    """Its nodes are `ns=2;s=NAME`. `prepare` is awaited with the server before it starts."""

    def __init__(self, prepare=None, **options):
        self.port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.writes = []
        self._loop = asyncio.new_event_loop()
        self._finished = asyncio.Event()
        self._thread = threading.Thread(target=self._run_loop, daemon=True)
        self._prepare, self._options = prepare, options

    def __enter__(self):
        self._thread.start()
        self.run(self._start())
        return self

    def __exit__(self, *_):
        self.run(self.server.stop())
        self._loop.call_soon_threadsafe(self._finished.set)
        self._thread.join()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    def add(self, name, value, kind="Double", *, writable=False, **details):
        async def add():
            variant = ua.Variant(value, ua.VariantType[kind])
            node = await self.server.nodes.objects.add_variable(ua.NodeId(name, 2), name, variant)
            await node.set_writable(writable)

        self.run(add())
        self.set(name, value, kind, **details)
        return f"ns=2;s={name}"

    def set(self, name, value, kind="Double", *, at=None, status="Good"):
        data = ua.DataValue(
            ua.Variant(value, ua.VariantType[kind]),
            ua.StatusCode(getattr(ua.StatusCodes, status)),
            SourceTimestamp=at,
        )
        self.run(self.server.write_attribute_value(ua.NodeId(name, 2), data))

    def get(self, name):
        return self.run(self.server.get_node(ua.NodeId(name, 2)).read_value())

    def end_sessions(self):
        """As a restart does, but sooner."""

        async def end():
            for session in list(self.server.iserver._external_sessions.values()):
                await session.close_session(True)

        self.run(end())

    def cut_connections(self):
        for client in list(self.server.bserver.clients):
            self._loop.call_soon_threadsafe(client.transport.abort)

    def _run_loop(self):
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._finished.wait())

    async def _start(self):
        self.server = asyncua.Server(**self._options)
        await self.server.init()
        self.server.set_endpoint(self.url)
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        await self.server.register_namespace("urn:plant")
        service = self.server.iserver.attribute_service
        write = service.write

        async def write_bare_values(request, *arguments, **options):
            first = request.NodesToWrite[0]
            if first.NodeId.NamespaceIndex == 2 and first.AttributeId == ua.AttributeIds.Value:
                if first.Value.SourceTimestamp or first.Value.ServerTimestamp:
                    return [ua.StatusCode(ua.StatusCodes.BadWriteNotSupported)]
                self.writes.append((first.NodeId.Identifier, first.Value.Value.Value))
            return await write(request, *arguments, **options)

        def republish(request):
            """A server keeps a message until it is acknowledged. asyncua's own forgets it here."""
            kept = subscriptions.subscriptions[request.SubscriptionId]._not_acknowledged_results
            result = kept.get(request.RetransmitSequenceNumber, ua.PublishResult())
            return result.NotificationMessage

        subscriptions = self.server.iserver.subscription_service
        service.write, subscriptions.republish = write_bare_values, republish
        if self._prepare:
            await self._prepare(self.server)
        await self.server.start()
