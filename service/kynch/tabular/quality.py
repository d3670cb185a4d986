"""Which rows a historian or gateway vouches for."""

import re
from collections.abc import Collection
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
    r"(no|n|not|nein|false|falsch|faux)(?![a-z]).*|.*(bad|uncertain|invalid|(?<!ov)(?<!f)err|fail"
    r"|(?<!de)fault|stale|time ?out|questionable|suspect|reject|cancel|schlecht|ungultig"
    r"|offline|disabled|unknown|disconnect|out of|last known|waiting|exceeded|poor|doubt|mauvais"
    r"|slecht|darlig).*|[<>#].*|mal[oa]?"
)
# Telegraf writes a sentence, and OPC UA's code after it.
_CODE_IN_BRACKETS = re.compile(r".*\((0x[\da-f]{1,8})\)")
# FactoryTalk has a status after each tag's value, which is blank when the value is good.
_OF_FACTORYTALK = re.compile(r"sts\d+")


@dataclass(frozen=True)
class Quality:
    good: Booleans
    places: list[int]
    scheme: QualityScheme | None


def is_quality(heading: Heading) -> bool:
    name = heading.name
    known = name in _SCHEME_BY_NAME or name in _DOUBT
    return heading.unit is None and bool(
        known or _QUALITY.fullmatch(name) or _OF_FACTORYTALK.fullmatch(name)
    )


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
        if _OF_FACTORYTALK.fullmatch(name):
            applies = place == value + 1
        elif subject not in _OF_ANY_VALUE:
            applies = subject in names[value] or names[value] in subject
        else:
            applies = names.count(name) == 1 or (place > value and name not in names[value:place])
        places += [place] if applies else []
    return places


def _is_wonderwares(table: Table) -> bool:
    """That historian's own Quality follows neither of OPC's schemes, and its OPCQuality is DA's."""
    return {"opcquality", "qualitydetail"} <= {heading.name for heading in table.headings}


def _is_factorytalks(table: Table, name: str, texts: list[str]) -> bool:
    """Its letters are for an error, a stale value, a disabled device and no value yet."""
    logged = _OF_FACTORYTALK.fullmatch(name) or table.place_of("millitm") is not None
    return bool(logged) and set(texts) <= {"", "e", "s", "d", "u"}


def _holds_verdicts(column: Column) -> bool:
    texts, _ = column.categories()
    return all(_GOOD.fullmatch(text) or _BAD.fullmatch(text) for text in map(fold, texts) if text)


def read_quality(
    table: Table,
    value: int,
    asked: QualityScheme | None,
    rows: Booleans,
    others: Collection[int] = (),
) -> Quality:
    """A row is good unless a quality column says otherwise. Only `rows` can raise a question.

    The columns at `others` are known to be something else, whatever they are called.
    """
    places = [place for place in _quality_places(table, value) if place not in others]
    good, scheme = np.ones(len(table), np.bool_), asked
    if asked == "ignore":
        return Quality(good, [], asked)
    for place in places:
        texts, codes = table.columns[place].categories()
        texts = [fold(text) for text in texts]
        name = table.headings[place].name
        if name in _DOUBT:
            verdicts = [not text or _code(text) == 0 or _denies(text) for text in texts]
        elif _is_factorytalks(table, name, texts):
            verdicts = [not text for text in texts]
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
    if spelled_out := _CODE_IN_BRACKETS.fullmatch(text):
        return not _BAD.fullmatch(text) and _is_good(spelled_out[1], _scheme_of(spelled_out[1]))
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
    # Vendors and HDA put flags above the low byte. Ignition's own codes above 255 are all bad or
    # uncertain, and none of them ends in a byte from 192 to 223, though its stale 500 ends in 244.
    return (0 <= code < 2**30 and 192 <= code % 256 < 224) or code == 128


def _scheme_of(hexadecimal: str) -> QualityScheme:
    """OPC DA's codes are written with two or four digits, and OPC UA's with eight or as 0x0."""
    return "opc_da" if len(hexadecimal) in (4, 6) else "opc_ua"


def _evident_scheme(table: Table, place: int, texts: list[str]) -> QualityScheme | None:
    """The scheme of a column whose name does not give it. Raises if it would take a guess."""
    codes = {code for text in texts if (code := _code(text)) is not None}
    words = [text for text in texts if text and _code(text) is None]
    known = (_GOOD, _BAD, _CODE_IN_BRACKETS)
    unknown = [word for word in words if not any(each.fullmatch(word) for each in known)]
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
