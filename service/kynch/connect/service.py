"""The two routes of the REST API that the connector uses."""

import re
import ssl
from collections.abc import Sequence
from typing import Any

import httpx

from kynch.connect.config import Kynch
from kynch.connect.config_file import read_secret
from kynch.connect.outages import PeerError
from kynch.errors import Invalid

_POST_SECONDS = 60.0
# Short, since a PLC waits for the heartbeat meanwhile.
_ASSESSMENT_SECONDS = 5.0
_FAULTS_OF_THE_BODY = {409, 413, 422}
_RECORD_POINTER = re.compile(r"/(\d+)(/.*)?")
_MENDS = {
    401: " Set KYNCH_API_KEY, or kynch.key_file.",
    403: " The key needs the scopes ingest and read, for this plant.",
    404: " Check kynch.url and kynch.plant.",
}


class Service:
    def __init__(self, settings: Kynch) -> None:
        key = read_secret("KYNCH_API_KEY", settings.key_file)
        if key and not key.isascii():
            raise Invalid("The key has characters that no key of Kynch's has.")
        try:
            tls = ssl.create_default_context(cafile=settings.ca_file)
        except OSError as error:
            raise Invalid(
                f"kynch.ca_file: it is not a certificate in PEM format: {error}"
            ) from None
        self._url = settings.url
        self._client = httpx.Client(
            base_url=f"{settings.url.rstrip('/')}/v1/plants/{settings.plant}",
            headers={"Authorization": f"Bearer {key.strip()}"} if key and key.strip() else {},
            verify=tls,
            # A proxy that the machine has for the internet must not be handed the key.
            trust_env=False,
        )

    def close(self) -> None:
        self._client.close()

    def assessment(self) -> dict[str, Any]:
        return self._body(self._request("GET", "assessment", _ASSESSMENT_SECONDS), "status")

    def post(self, records: Sequence[str], *, dry_run: bool = False) -> dict[int, str]:
        """Store the records, and return why each refused one was, by its position.

        Posting again is harmless. Raises PeerError if the records are not to blame.
        """
        reply = self._request(
            "POST",
            "measurements",
            _POST_SECONDS,
            content=f"[{','.join(records)}]",
            headers={"Content-Type": "application/json"},
            params={"on_error": "skip", "upload": False, "dry_run": dry_run},
        )
        if reply.status_code not in _FAULTS_OF_THE_BODY or not records:
            return _reasons(self._body(reply, "inserted")["refused"])
        # The request was refused whole, perhaps by a proxy for its size.
        if len(records) == 1:
            self.post([], dry_run=True)
            return {0: _detail(reply)}
        half = len(records) // 2
        first, rest = (
            self.post(part, dry_run=dry_run) for part in (records[:half], records[half:])
        )
        return first | {half + position: reason for position, reason in rest.items()}

    def _request(self, method: str, path: str, seconds: float, **options: Any) -> httpx.Response:
        try:
            return self._client.request(method, path, timeout=seconds, **options)
        except httpx.HTTPError as error:
            raise PeerError(f"cannot reach {self._url}: {error}") from None

    def _body(self, reply: httpx.Response, expected: str) -> dict[str, Any]:
        """A 200 from something else at that address must not pass for a receipt."""
        if not reply.is_success:
            mend = _MENDS.get(reply.status_code, "")
            raise PeerError(f"{self._url} answers {reply.status_code}: {_detail(reply)}{mend}")
        body = _json(reply)
        if expected not in body:
            raise PeerError(f"{self._url} does not answer as Kynch does. Check kynch.url.")
        return body


def _json(reply: httpx.Response) -> dict[str, Any]:
    try:
        body = reply.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}


def _detail(reply: httpx.Response) -> str:
    return str(_json(reply).get("detail") or f"{reply.reason_phrase}.")


def _reasons(faults: list[dict[str, Any]]) -> dict[int, str]:
    placed = ((_RECORD_POINTER.fullmatch(fault.get("pointer") or ""), fault) for fault in faults)
    return {int(match[1]): fault["detail"] for match, fault in placed if match}
