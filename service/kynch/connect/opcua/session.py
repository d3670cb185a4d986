"""A session with the server, which is taken up again after a kill or a broken connection."""

import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from kynch.connect.config import Opcua
from kynch.connect.opcua.credentials import Credentials
from kynch.connect.outages import PeerError

PATIENCE_SECONDS = 10.0
# How long the server is asked to go on sampling for a connector that is away. A PLC has few
# sessions to give, so one that is abandoned must not last for hours.
LIFETIME_SECONDS = 600.0

_START_TIME = ua.NodeId.from_string("i=2257")
_MOST_ATTEMPTS_TO_RESUME = 3
_COUNTED_TOKEN = re.compile(r"i=\d{1,6}")


@dataclass
class Ticket:
    """What a later connection needs to activate a session again (OPC 10000-4, 6.7)."""

    token: str
    nonce: str
    server_started: str
    attempts: int = 0
    """A server may hang up on a token that it does not know, rather than say so."""


class Session(Client):
    """asyncua's own reconnection is left off, since it could not outlive the process.

    It can resume a session from a file, but only one younger than its timeout, and without the
    endpoint's token policies, which other servers insist on. So that step is replaced.
    """

    def __init__(self, url: str, ticket: Ticket | None) -> None:
        address = urlsplit(url)
        if address.port is None:
            url = address._replace(netloc=f"{address.netloc}:4840").geturl()
        super().__init__(url, timeout=PATIENCE_SECONDS, watchdog_intervall=PATIENCE_SECONDS)
        self.name = self.description = "Kynch connector"
        self.session_timeout = int(1000 * LIFETIME_SECONDS)
        self.resumed = False
        self._ticket = ticket

    async def ticket(self) -> Ticket:
        token = self.uaclient.session.authentication_token
        started = await self.read(_START_TIME)
        nonce = (self._server_nonce or b"").hex()
        return Ticket(token.to_string(), nonce, repr(started.Value))

    async def _try_resume_persisted_session(self) -> bool:
        if self._ticket is None or self._ticket.attempts >= _MOST_ATTEMPTS_TO_RESUME:
            return False
        policy = self.security_policy
        endpoint = self.find_endpoint(await self.get_endpoints(), policy.Mode, policy.URI)
        self._policy_ids = endpoint.UserIdentityTokens
        pinned = policy.peer_certificate
        policy.peer_certificate = pinned or endpoint.ServerCertificate
        self._server_nonce = bytes.fromhex(self._ticket.nonce)  # type: ignore[assignment]
        self.uaclient.session.restore_authentication_token(
            ua.NodeId.from_string(self._ticket.token)
        )
        self._ticket.attempts += 1
        try:
            await self._activate_with_credentials()
        except UaStatusCodeError:
            self.uaclient.session.reset_authentication_token()
            policy.peer_certificate = pinned
            return False
        self._start_renew_loop()
        self.resumed = True
        return True

    async def ask(self, request: Any, reply: type[Any]) -> Any:
        """For a service whose wrapper in asyncua does more than send the request."""
        if self.uaclient.protocol is None:
            raise ConnectionError("the connection is closed")
        return ua.ua_binary.struct_from_binary(
            reply, await self.uaclient.protocol.send_request(request)
        )

    async def read(self, node: ua.NodeId) -> ua.DataValue:
        wanted = [ua.ReadValueId(node, AttributeIds.Value)]
        request = ua.ReadParameters(0, ua.TimestampsToReturn.Both, wanted)
        return (await self.uaclient.session.read(request))[0]

    async def node_ids(self, texts: Sequence[str]) -> list[ua.NodeId]:
        """A namespace that the server lacks gives the null id, which it reports as unknown."""
        named = any(text.startswith("nsu=") for text in texts)
        namespaces = await self.get_namespace_array() if named else []
        return [_node_id(text, namespaces) for text in texts]


def _node_id(text: str, namespaces: list[str]) -> ua.NodeId:
    try:
        if text.startswith("nsu="):
            uri, _, identifier = text.removeprefix("nsu=").partition(";")
            text = f"ns={namespaces.index(uri)};{identifier}"
        return ua.NodeId.from_string(text)
    except (ValueError, UaError):
        return ua.NodeId()


@asynccontextmanager
async def open_session(
    settings: Opcua, credentials: Credentials, ticket: Ticket | None = None
) -> AsyncIterator[Session]:
    """On leaving, only the socket is closed. `disconnect` ends the session itself."""
    if ticket and _COUNTED_TOKEN.fullmatch(ticket.token):
        # A server that numbers its sessions gives the same token to another client after a restart.
        async with open_session(settings, credentials) as scout:
            ticket = (
                ticket if (await scout.ticket()).server_started == ticket.server_started else None
            )
            await scout.disconnect()
    session = Session(settings.url, ticket)
    if settings.username:
        session.set_user(settings.username)
        session.set_password(credentials.password or "")
    if (keys := credentials.keys) is not None:
        policy = getattr(security_policies, f"SecurityPolicy{settings.security}")
        session.application_uri = keys.application_uri
        mode = ua.MessageSecurityMode.SignAndEncrypt
        session.security_policy = policy(keys.server, keys.certificate, keys.private_key, mode)
        session.uaclient.set_security(session.security_policy)
    connected = False
    try:
        await session.connect()
        connected = True
        yield session
    except (OSError, UaError) as error:
        cause = str(error) or "it does not answer"
        if connected:
            raise PeerError(f"the connection to {settings.url} was lost: {cause}") from None
        if keys is not None and not isinstance(error, ConnectionRefusedError):
            cause += ". Is server_certificate the server's, and does the server trust certificate?"
        raise PeerError(f"cannot connect to {settings.url}: {cause}") from None
    finally:
        session.uaclient.request_disconnect()
        session.disconnect_socket()
