"""Who is calling, and what they may do."""

from dataclasses import dataclass
from enum import StrEnum

from kynch.errors import Forbidden


class Scope(StrEnum):
    READ = "read"
    INGEST = "ingest"
    ADMIN = "admin"


@dataclass(frozen=True)
class Caller:
    """The holder of a key. `plant` is the one plant that the key is tied to, if any."""

    key_id: str
    scope: Scope
    plant: str | None = None
    other_scopes: tuple[Scope, ...] = ()
    """What the key has besides `scope`. An admin's key needs none."""

    def require_scope(self, needed: Scope) -> None:
        held = (self.scope, *self.other_scopes)
        if needed not in held and Scope.ADMIN not in held:
            raise Forbidden(
                f"This needs a key of scope {needed}; this key has {' and '.join(held)}."
            )

    def require_plant(self, plant: str) -> None:
        if not self.sees(plant):
            raise Forbidden(f"This key is tied to the plant {self.plant}, and opens no other.")

    def sees(self, plant: str | None) -> bool:
        """Whether something that belongs to `plant`, or to none, is open to this caller."""
        return self.plant is None or self.plant == plant


LOCAL_USER = Caller(key_id="", scope=Scope.ADMIN)
"""Whoever is on this machine, for as long as no key has ever been made."""
