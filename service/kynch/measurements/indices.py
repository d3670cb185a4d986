"""The three sludge volume indices, of which the settling models hold only for the stirred one."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from kynch.plants.schemas import Plant
from kynch.platform.http.models import CONCENTRATION_RANGE, SSVI_RANGE
from kynch.science.arrays import Floats
from kynch.tabular import units
from kynch.tabular.headings import Heading, parse_heading
from kynch.tabular.quantities import Quantity
from kynch.tabular.reading import Reader

Index = Literal["ssvi", "dsvi", "svi"]
INDICES: tuple[Index, ...] = ("ssvi", "dsvi", "svi")

WHY_NOT_SVI = (
    "Plain SVI is not stirred, and depends on the concentration and the cylinder, so no general "
    "factor turns it into SSVI. Set the plant's own svi_factor, or if the values are really "
    "stirred or diluted say so with index=."
)

SOLIDS = Quantity(
    name="concentration",
    units=units.CONCENTRATION,
    limits=CONCENTRATION_RANGE,
    typical=(0.1, 50.0),
    usual=("g/L", "mg/L"),
    option="concentration_unit",
)

_DOTTED = re.compile(r"\b([DS]\.)?S\.V\.I\b", re.IGNORECASE)
_ANY_INDEX = re.compile(
    r"(?<![a-z])([fuv]?svi|svid|isv|ivl|ivf|vsv index)(?![a-z])|(sludge|specific) ?volume ?index"
    r"|mohlman"
    r"|s(ch)?lamm? ?(volum(en)?)? ?inde(x|ks)|slib ?(volume)? ?index|indice de boues?"
)
_STIRRED = re.compile(
    r"ssvi|(?<![a-z])s svi|(?<!un)(?<!on)(?<!non )(?<!not )(?<!no )(stirred|geruhrt|geroerd|agitad)"
)
_DILUTED = re.compile(
    r"dsvi|(?<![a-z])(d svi|[fv]svi|svid|dil\b)"
    r"|(?<!un)(?<!on)(?<!u)(?<!non )(?<!not )(?<!no )(?<!sin )(?<!sans )(dilu|verdun|fortynd)"
)
_SOLIDS = re.compile(
    r"(initial|feed|sludge|test|lab|mixedliquor|aeration|aerationtank|at)?"
    r"(mlss|tss|ss|ts|tsbb|ds|mes|x|x0|c0|conc|concentration|konzentration|solids|trockensubstanz"
    r"|mixedliquor|(total)?suspendedsolids|sst|sslm|xi|concentra(cion|cao|tie|zione)|koncentration"
    r"|slibgehalte|drogestof|slamhalt)(conc|concentration|gehalt|belebung|x|x0|c0|mlss|tss)?"
)
_OF_SOLIDS = {"mlss", "tss", "solids", "concentration", "conc"}
_ELSEWHERE = {
    *("ras", "was", "sas", "return", "waste", "underflow", "effluent", "influent", "supernatant"),
    *("volatile", "vss", "mlvss", "oxygen", "do", "polymer", "target", "density"),
}


def index_named(text: str) -> Index | None:
    """The index that a column's or a tag's name speaks of."""
    heading = parse_heading(_DOTTED.sub(lambda letters: letters[0].replace(".", ""), text[:200]))
    words = " ".join((*heading.words, *heading.notes))
    if not ("ssvi" in words or "dsvi" in words or _ANY_INDEX.search(words)):
        return None
    if _STIRRED.search(words):
        return "ssvi"
    return "dsvi" if _DILUTED.search(words) else "svi"


def names_solids(heading: Heading) -> bool:
    """Whether a name is that of the sludge's concentration, and not of another stream's."""
    words = set(heading.words)
    if heading.name == "c":
        return heading.unit in SOLIDS.usual
    return bool(_SOLIDS.fullmatch(heading.name) or (words & _OF_SOLIDS and not words & _ELSEWHERE))


def names_mlss(heading: Heading) -> bool:
    """Stricter, for a table of readings, which may hold every analysis that the plant makes."""
    if "mlss" in heading.words:
        return names_solids(heading)
    # A bare TS is a time stamp as often as it is total solids.
    return bool(_SOLIDS.fullmatch(heading.name)) and bool(heading.unit or len(heading.name) > 2)


@dataclass(frozen=True)
class Conversion:
    """From the index that was measured to SSVI."""

    index: Index
    factor: float

    @classmethod
    def at(cls, plant: Plant, index: Index) -> "Conversion | None":
        """None for plain SVI at a plant that has no factor for it."""
        factor = {"ssvi": 1.0, "dsvi": plant.dsvi_factor, "svi": plant.svi_factor}[index]
        return None if factor is None else cls(index, factor)

    @property
    def quantity(self) -> Quantity:
        """What was measured, limited so that its SSVI is plausible."""
        limits = SSVI_RANGE[0] / self.factor, SSVI_RANGE[1] / self.factor
        return Quantity(
            self.index.upper(), units.SPECIFIC_VOLUME, limits, limits, ("mL/g",), "unit"
        )

    @property
    def warnings(self) -> list[str]:
        if self.index == "ssvi":
            return []
        return [
            f"{self.index.upper()} was converted to SSVI by the plant's factor, {self.factor:g}."
        ]

    def ssvi(self, measured: Floats) -> Floats:
        return measured if self.index == "ssvi" else np.round(measured * self.factor, 10)


def restored_originals(reader: Reader) -> tuple[NDArray[np.int8], Floats]:
    """Each row's place in `INDICES` and its value in that index, which an export carries."""
    table = reader.table
    named, valued = table.place_of("originalindex"), table.place_of("originalvalue")
    if named is None or valued is None:
        return np.zeros(len(table), np.int8), np.full(len(table), np.nan)
    texts, codes = reader.texts(named, "original index")
    index = np.array([INDICES.index(t) if t in INDICES else 0 for t in texts], np.int8)[codes]
    original = reader.quantity(
        valued, replace(Conversion("dsvi", 1).quantity, name="original value")
    )
    index[~original.numbers.present] = 0
    return index, np.where(index > 0, original.values, np.nan)
