"""Which rows a historian or gateway vouches for."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kynch.errors import Fault
from kynch.science.arrays import Booleans
from kynch.tabular.cells import fold
from kynch.tabular.columns import Column
from kynch.tabular.errors import TableError, quoted
from kynch.tabular.headings import Heading
from kynch.tabular.tables import Table

QualityScheme = Literal["opc_da", "opc_ua", "boolean", "ignore"]

_SCHEME_BY_NAME: dict[str, QualityScheme] = {
    "dataintegrity": "opc_da",
    "opcdaquality": "opc_da",
    "statuscode": "opc_ua",
    "opcuastatus": "opc_ua",
    "opcuastatuscode": "opc_ua",
    "opcuaquality": "opc_ua",
    **dict.fromkeys(("validity", "valid", "isvalid", "good", "isgood", "ok", "gultig"), "boolean"),
}
_QUALITY = re.compile(
    r"q|qc|qual|(?P<of>.*?)(quality|qualitat?|qualite|qualidade|calidad|kvalitet|kwaliteit|status"
    r"|flag)(code|flag|name|string|text)?"
)
# These have other meanings too, so their cells must show it. Kepware's `s` is for success.
_PERHAPS_QUALITY = {"s", "state", "estado", "etat", "stato", "zustand", "gute", "validite"}
_OF_ANY_VALUE = {"", "value", "data", "opc", "tag", "qc", "qa", "result", "reading"}
_DOUBT = {"questionable", "isquestionable", "bad", "isbad", "invalid", "suspect"}
_GOOD = re.compile(
    r"(good|ok|okay|true|yes|y|ja|wahr|vrai|valid|validated|gut|gultig|goed|god|bon|normal|pass"
    r"|bonne|buen[oa]|buon[oa]|valid[eoa]|oui|si"
    r"|passed|approved|accepted|verified|final|released|complete|completed|done)(?![a-z]).*|good.*"
)
_BAD = re.compile(
    r"(no|n|not|nein|false|falsch|faux)(?![a-z]).*|.*(bad|uncertain|invalid|err|fail|fault|stale"
    r"|time ?out|questionable|suspect|reject|cancel|schlecht|ungultig|offline|disabled|unknown"
    r"|disconnect|out of|last known|waiting|exceeded|poor|doubt|mauvais|slecht|darlig).*"
    r"|[<>].*|mal[oa]?"
)


@dataclass(frozen=True)
class Quality:
    good: Booleans
    places: list[int]
    scheme: QualityScheme | None


def is_quality(heading: Heading) -> bool:
    name = heading.name
    return name in _SCHEME_BY_NAME or name in _DOUBT or bool(_QUALITY.fullmatch(name))


def _quality_places(table: Table, value: int) -> list[int]:
    """The quality columns that speak of the values at `value`, and not of another tag's."""
    names = [heading.name for heading in table.headings]
    if _is_wonderwares(table):
        return [names.index("opcquality")]
    places = []
    for place, name in enumerate(names):
        shown = name in _PERHAPS_QUALITY and _holds_verdicts(table.columns[place])
        if place == value or not (shown or is_quality(table.headings[place])):
            continue
        match = None if name in _SCHEME_BY_NAME else _QUALITY.fullmatch(name)
        subject = (match and match["of"]) or ""
        if subject not in _OF_ANY_VALUE:
            applies = subject in names[value] or names[value] in subject
        else:
            applies = names.count(name) == 1 or (place > value and name not in names[value:place])
        places += [place] if applies else []
    return places


def _is_wonderwares(table: Table) -> bool:
    """That historian's own Quality follows neither of OPC's schemes, and its OPCQuality is DA's."""
    return {"opcquality", "qualitydetail"} <= {heading.name for heading in table.headings}


def _holds_verdicts(column: Column) -> bool:
    texts, _ = column.categories()
    return all(_GOOD.fullmatch(text) or _BAD.fullmatch(text) for text in map(fold, texts) if text)


def read_quality(table: Table, value: int, asked: QualityScheme | None, rows: Booleans) -> Quality:
    """A row is good unless a quality column says otherwise. Only `rows` can raise a question."""
    places = _quality_places(table, value)
    good, scheme = np.ones(len(table), np.bool_), asked
    if asked == "ignore":
        return Quality(good, [], asked)
    for place in places:
        texts, codes = table.columns[place].categories()
        texts = [fold(text) for text in texts]
        name = table.headings[place].name
        if name in _DOUBT:
            verdicts = [not text or _code(text) == 0 or _denies(text) for text in texts]
        else:
            seen = [texts[code] for code in np.unique(codes[rows]).tolist()]
            named = "opcdaquality" if _is_wonderwares(table) else name
            own = asked or _SCHEME_BY_NAME.get(named) or _evident_scheme(table, place, seen)
            verdicts, scheme = [_is_good(text, own) for text in texts], scheme or own
        good &= np.array(verdicts, np.bool_)[codes]
    return Quality(good, places, scheme)


def _denies(text: str) -> bool:
    return text in ("false", "no", "n", "nein", "falsch", "faux")


def _code(text: str) -> float | None:
    try:
        return int(text[:20], 16) if text.startswith("0x") else float(text.replace(",", "."))
    except ValueError:
        return None


def _is_good(text: str, scheme: QualityScheme | None) -> bool:
    code = _code(text)
    if code is None:
        return not text or bool(_GOOD.fullmatch(text) and not _BAD.fullmatch(text))
    if scheme == "boolean":
        # Visual Basic, which scripts many an HMI, writes true as -1.
        return code in (1, -1)
    if scheme == "opc_ua":
        # The two highest of the 32 bits hold the severity (OPC 10000-4, StatusCode).
        # The ten lowest are never set alone, so such a code is OPC DA's, passed on by a wrapper.
        return code in (0, 192) or 2**10 <= code < 2**30
    # Bits 7 and 6 are both set when good (OPC DA 3.0). WinCC also has 128 for good.
    return 192 <= code < 224 or code == 128


def _evident_scheme(table: Table, place: int, texts: list[str]) -> QualityScheme | None:
    """The scheme of a column whose name does not give it. Raises if it would take a guess."""
    codes = {code for text in texts if (code := _code(text)) is not None}
    words = [text for text in texts if text and _code(text) is None]
    unknown = [word for word in words if not _GOOD.fullmatch(word) and not _BAD.fullmatch(word)]
    if codes & {0, 1}:
        detail = (
            "Quality 0 is good in OPC UA and bad in OPC DA, Ignition and WinCC, and the column's "
            "name does not say which applies. Give quality=opc_da (192 is good), quality=opc_ua "
            "(0 is good) or quality=boolean (1 is good)."
        )
        choices = ["opc_da", "opc_ua", "boolean", "ignore"]
    elif unknown and unknown == words and not codes:
        detail = (
            f"It is not known whether {quoted(unknown[0])} marks a good row. Write good or bad, "
            "or give quality=ignore to take every row."
        )
        choices = ["ignore"]
    else:
        return "opc_da" if codes else None
    raise TableError(table.locate(Fault(detail, option="quality", choices=choices), None, place))
