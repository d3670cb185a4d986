"""What stands in a cell in place of a number. Any other word is taken for a mistake."""

import re
from enum import IntEnum


class Content(IntEnum):
    """What a cell holds. The names between the first and the last are reasons to skip it."""

    NUMBER = 0
    EMPTY = 1
    STATUS_TEXT = 2
    BEYOND_RANGE = 3
    UNREADABLE = 4


_EMPTY = re.compile(
    r"[\W_]*|#?n[./ ]{0,2}[abdgmrstv]\.?|[-+]?na[nt]|\(?(null|none|nil|missing|blank|empty|leer)\)?"
    r"|<(na|null)>|k\.? ?[aw]\.?|\\n|x+|i\.?a\.?|tbd|undefined|fehlt|entfallt|mangler"
    r"|n\.?v\.?t\.?|s[./]d\.?|sin datos?|brak|saknas|manquant|missed|[ie]\.[mu]\.?|a\.b\.|hs"
)
_BEYOND_RANGE = re.compile(
    r"[<>≤≥].*|[-+]?(inf|infinity|∞)|[ab]dl|lod|loq|(below|above|under|over|out of)\b.*"
    r"|(over|under)(range|flow|load)|n\. ?n\.?|nicht nachweisbar|not detected|non-?detect"
)
# Spreadsheet errors, the system states of PI and its kin, and what labs write for a missed sample.
_STATUS = re.compile(
    r"#.*|\W*(bad|err|uncertain|fault|fehler).*|\[-0+\] \D+|[ou]/s|oos"
    r"|(no|not|non|nicht|keine?|geen|niet|ikke|ej|pas)\b[^0]*"
    r"|[^0]*(i/o|time ?out|timed out|fail|error|shut|off ?line|invalid|created|configure|intf|calib"
    r"|maint|servic|broken|defe[ck]t|stale|disconnect|unavailable|unknown|pending|lost|closed|stop"
    r"|disabled|inactive|questionable|suspect|reject|cancel|void|holiday|nodata|storung|ausfall"
    r"|ungultig|wartung|fejl|storing|panne|sample|denied|filtered|weekend|feiertag"
    r"|betrieb|bedrijf|\bdrift|averia|naytetta|urlaub|ferie|festivo"
    r"|\b(off|down|bad|not)\b)[^0]*"
)


def content_of_words(pattern: str) -> Content:
    """For folded text that is not a number, with every digit made a zero."""
    for content, spellings in (
        (Content.EMPTY, _EMPTY),
        (Content.BEYOND_RANGE, _BEYOND_RANGE),
        (Content.STATUS_TEXT, _STATUS),
    ):
        if spellings.fullmatch(pattern):
            return content
    return Content.UNREADABLE
