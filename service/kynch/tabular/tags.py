"""The columns of a long table, in which each row has a tag, a value and perhaps a unit."""

import re

from kynch.tabular.headings import Heading
from kynch.tabular.tables import Table

_ANY_VALUE = re.compile(
    r"v|val|(var|float|int|real|double|numeric|tag|measured|process|result)?value|result|reading"
    r"|pv|(trend\d*)?valuey|wert|messwert|waarde|meetwaarde|valeur|valor|vaerdi|varde|verdi|arvo"
    r"|payload|ergebnis|resultaat|resultat|resultado|resultmeasurevalue"
)
_OF_A_TAG = {
    *("id", "name", "key", "address", "description", "test", "analysis", "type", "fqn", "topic"),
    *("displayname", "browsename", "quantity", "measurement", "field", "characteristicname"),
    *("messgrosse", "parametre", "parametro", "grootheid", "analyse"),
}
_OF_A_UNIT = re.compile(
    r"(eng|engineering|result|value)?units?(abbreviation|name|ofmeasure(ment)?)?|uom|eu|egu"
    r"|einheit|eenheid|enhed|enhet|unite|unidad(es)?|yksikko"
)


def names_any_value(heading: Heading) -> bool:
    """Whether a name says only that the column holds values, and not of what."""
    return bool(_ANY_VALUE.fullmatch(heading.name))


def names_a_unit(heading: Heading) -> bool:
    return bool(_OF_A_UNIT.fullmatch(heading.name))


def may_hold_tags(table: Table, place: int) -> bool:
    """Whether a column with a name such as `id` tells what was measured, and numbers no rows."""
    if table.headings[place].name not in _OF_A_TAG:
        return False
    texts, _ = table.columns[place].categories()
    row_numbers = len(texts) == len(table) and all(map(str.isdigit, texts))
    return table.pointers is not None or not row_numbers


def twins_of_ignition(table: Table) -> list[int]:
    """Ignition fills one of two columns, by the type that the tag had at the time."""
    return [at for at, h in enumerate(table.headings) if h.name in ("intvalue", "floatvalue")]
