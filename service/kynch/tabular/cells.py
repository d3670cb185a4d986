"""A cell is text, whatever the file stored it as, so that one set of rules reads every format."""

import datetime as dt
import re
import unicodedata

# What stands in a workbook's cells whose values cannot be had.
UNCALCULATED = "#UNCALCULATED"
UNREADABLE_ROW = "#DATE OUT OF RANGE"

_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_LARGEST_EXACT_INTEGER = 2**53
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "μ": "u"})


def as_cell(value: object) -> str:
    """The text of a typed value from a workbook or from JSON, in a spelling with one meaning."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        if value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER:
            return str(int(value))
        # 1.234 could be taken for a thousand and more; 1.2340 cannot.
        text = repr(value)
        return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def tidy(text: str) -> str:
    """Text as it looks: no control characters, single spaces, accents joined to their letters."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(text: str) -> str:
    """Text for comparing names: tidy, in lower case, with no accents or full-width forms."""
    letters = unicodedata.normalize("NFKD", tidy(text)).casefold().translate(_LETTERS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
