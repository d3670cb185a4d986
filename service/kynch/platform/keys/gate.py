"""Deciding, for each request, whether it is let in and as whom."""

from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from kynch.errors import Forbidden, Unauthorized
from kynch.platform.database.connection import Database
from kynch.platform.http.access import LOCAL_USER, Caller
from kynch.platform.keys import store

FIRST_KEY_ADVICE = "Make one with `kynch keys create NAME --scope admin`."


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@lru_cache(maxsize=64)
def _names_loopback(url: str) -> bool:
    try:
        return is_loopback(urlsplit(url).hostname or "")
    except ValueError:
        return False


class KeyGate:
    """Asks the database every time, so that a new or revoked key counts at once on all replicas."""

    def __init__(self, database: Database, *, keys_required: bool) -> None:
        self._database = database
        self._keys_required = keys_required

    async def admit_origin(self, headers: Headers) -> None:
        """Without keys, a page in a local browser could otherwise reach in from any site."""
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        local = _names_loopback(f"//{host}") and (origin is None or _names_loopback(origin))
        if not local and not await self._needs_keys():
            raise Forbidden(
                "Until a key is made, Kynch answers only to a loopback Host and Origin. "
                + FIRST_KEY_ADVICE
            )

    async def identify(self, headers: Headers) -> Caller:
        if not await self._needs_keys():
            return LOCAL_USER
        scheme, _, bearer = headers.get("authorization", "").partition(" ")
        secret = bearer.strip() if scheme.lower() == "bearer" else headers.get("x-api-key", "")
        if not secret:
            raise Unauthorized("A key is needed: send `Authorization: Bearer KEY` or `X-API-Key`.")
        caller = await self._database.look_up(lambda found: store.holder_of(found, secret))
        if caller is None:
            raise Unauthorized("The key is unknown or has been revoked.")
        return caller

    async def _needs_keys(self) -> bool:
        """Keys are never deleted, so a yes is final."""
        if not self._keys_required and await self._database.look_up(store.any_key_was_made):
            self._keys_required = True
        return self._keys_required
