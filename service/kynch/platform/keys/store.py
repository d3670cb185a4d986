"""Keys are 256 random bits, so a plain SHA-256 keeps them as safe as a slow hash would."""

import hashlib
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from kynch.errors import Conflict, Invalid, NotFound
from kynch.platform.database.columns import new_id
from kynch.platform.database.connection import take_lock
from kynch.platform.http.access import Caller, Scope
from kynch.platform.http.models import PLANT_ID_PATTERN
from kynch.platform.keys.tables import api_keys
from kynch.times import now

_ACTIVE = api_keys.c.revoked_at.is_(None)
_ANY = sa.select(api_keys.c.id).limit(1)
_BY_DIGEST = sa.select(api_keys.c.id, api_keys.c.scope, api_keys.c.plant_id).where(
    api_keys.c.digest == sa.bindparam("digest"), _ACTIVE
)


@dataclass(frozen=True)
class KeyRecord:
    id: str
    name: str
    scope: str
    """One scope, or several with commas between them."""
    plant_id: str | None
    created_at: datetime
    revoked_at: datetime | None


def create_key(
    connection: sa.Connection, name: str, scope: Scope | Iterable[Scope], plant: str | None
) -> str:
    """Store a new key's hash and return the key, which cannot be shown again."""
    if not (name.strip() and len(name) <= 64 and name.isprintable()):
        raise Invalid("A key's name is 1 to 64 printable characters.")
    if plant is not None and not re.fullmatch(PLANT_ID_PATTERN, plant):
        raise Invalid("A plant's id is up to 64 letters, digits, dots, hyphens and underscores.")
    scopes = {scope} if isinstance(scope, Scope) else set(scope)
    if not scopes:
        raise Invalid("A key needs a scope.")
    take_lock(connection, "kynch.keys")
    if connection.execute(_ANY.where(api_keys.c.name == name, _ACTIVE)).first():
        raise Conflict(f"A key named {name!r} is in use; revoke it or choose another name.")
    secret = f"kynch_{secrets.token_urlsafe(32)}"
    connection.execute(
        api_keys.insert().values(
            id=new_id(),
            name=name,
            digest=_digest(secret),
            scope=Scope.ADMIN.value if Scope.ADMIN in scopes else ",".join(sorted(scopes)),
            plant_id=plant,
            created_at=now(),
        )
    )
    return secret


def list_keys(connection: sa.Connection) -> list[KeyRecord]:
    columns = (column for column in api_keys.c if column is not api_keys.c.digest)
    rows = connection.execute(sa.select(*columns).order_by(api_keys.c.id)).mappings()
    return [KeyRecord(**row) for row in rows]


def revoke_key(connection: sa.Connection, name_or_id: str) -> None:
    named = sa.or_(api_keys.c.name == name_or_id, api_keys.c.id == name_or_id)
    revoked = connection.execute(api_keys.update().where(named, _ACTIVE).values(revoked_at=now()))
    if not revoked.rowcount:
        raise NotFound(f"No key named {name_or_id!r} is in use; `kynch keys list` shows them.")


def any_key_was_made(connection: sa.Connection) -> bool:
    return connection.execute(_ANY).first() is not None


def holder_of(connection: sa.Connection, secret: str) -> Caller | None:
    row = connection.execute(_BY_DIGEST, {"digest": _digest(secret)}).first()
    if row is None:
        return None
    scope, *others = map(Scope, row.scope.split(","))
    return Caller(row.id, scope, row.plant_id, tuple(others))


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
