"""What a user may say about a sheet's columns."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from kynch.errors import Fault
from kynch.measurements.ingest import IngestQuery
from kynch.measurements.quantities import QUANTITIES, Quantity
from kynch.platform.http.models import Text
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.limits import MAX_COLUMNS
from kynch.tabular.units import unit_among

IGNORE = "ignore"
MOST_CHOICES = 200

_MEANING = re.compile(r"([^:@]*)(?::([^@]*))?(?:@(.*))?", re.DOTALL)


class SheetQuery(IngestQuery):
    map: Annotated[list[Annotated[str, Field(max_length=1000)]], Field(max_length=MAX_COLUMNS)] = []
    """What a column or a tag is, as `HEADER=quantity[:unit][@tank]` or `HEADER=ignore`.

    It overrides a name or a unit in the file, and may be repeated.
    """
    line: Text | None = None
    """Of several lines, reactors or works in the file, the one that is this plant."""
    source: Text = ""
    """Source to record for values that have no `source` of their own."""
    tank: Text | None = None
    """Tank to record for a tank's own values that name none."""

    @property
    def from_saved_mapping(self) -> bool:
        """Options that were saved for other files may name columns that this one lacks."""
        return False


@dataclass(frozen=True)
class Assignment:
    """One `map` option. A `quantity` of None leaves the column out."""

    header: str
    quantity: Quantity | None
    unit: str | None = None
    tank: str = ""

    def __str__(self) -> str:
        unit, tank = self.unit and f":{self.unit}", self.tank and f"@{self.tank}"
        return f"{self.header}={self.quantity.name if self.quantity else IGNORE}{unit or ''}{tank}"

    @classmethod
    def parse(cls, text: str) -> "Assignment":
        """The header may have an equals sign in it, as an OPC UA node's name does."""
        header, _, meaning = text.rpartition("=")
        parts = _MEANING.fullmatch(meaning)
        if not header.strip() or parts is None:
            raise _refusal(text, "Write map=HEADER=quantity, as in map=SS tank=mlss_g_l:mg/L.", [])
        name, written, tank = (part.strip() for part in parts.groups(""))
        if name.lower() == IGNORE:
            return cls(header, None)
        quantity = QUANTITIES.get(name.lower())
        if quantity is None:
            detail = f"The quantities are {', '.join(QUANTITIES)}; or give {IGNORE}."
            raise _refusal(text, detail, [cls(header, q) for q in (*QUANTITIES.values(), None)])
        unit = unit_among(written, quantity.units) if written else None
        if written and unit is None:
            detail = f"The units of {quantity.name} are {', '.join(quantity.units)}."
            raise _refusal(text, detail, [cls(header, quantity, u, tank) for u in quantity.units])
        if tank and not quantity.per_tank:
            detail = f"{quantity.name} is of the whole plant, so it takes no tank."
            raise _refusal(text, detail, [cls(header, quantity, unit)])
        return cls(header, quantity, unit, tank)


def _refusal(text: str, mend: str, choices: list[Assignment]) -> TableError:
    detail = f"map={quoted(text)} is not understood. {mend}"
    return TableError(Fault(detail, option="map", choices=list(map(str, choices)) or None))
