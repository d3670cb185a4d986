"""The quantities of a settling test, and the names that labs give them."""

import re

from kynch.measurements.batch_tests.schemas import MAX_TEST_MINUTES, MAX_VELOCITY_M_H
from kynch.platform.http.models import COLUMN_HEIGHT_RANGE
from kynch.tabular import units
from kynch.tabular.headings import Heading
from kynch.tabular.quantities import Quantity
from kynch.tabular.units import find_unit

ELAPSED = Quantity(
    name="settling time",
    units=units.DURATION,
    limits=(0.0, MAX_TEST_MINUTES),
    typical=(0.0, 1440.0),
    usual=("min", "s", "h"),
    option="time_unit",
)
HEIGHT = Quantity(
    name="blanket height",
    units=units.LENGTH,
    limits=(0.0, 1.05 * COLUMN_HEIGHT_RANGE[1]),
    typical=(0.0, 5.0),
    usual=("m", "cm", "mm"),
    option="unit",
)
SETTLED_VOLUME = Quantity(
    name="settled volume",
    units=units.VOLUME,
    limits=(0.0, 1e6),
    typical=(10.0, 1e5),
    usual=("mL", "L"),
    option="unit",
)
SETTLED_SHARE = Quantity(
    name="settled volume",
    units={"mL/L": 1.0, "%": 10.0},
    limits=(0.0, 1050.0),
    typical=(10.0, 1050.0),
    usual=("mL/L",),
    option="unit",
)
VELOCITY = Quantity(
    name="zone velocity",
    units=units.VELOCITY,
    limits=(0.0, MAX_VELOCITY_M_H),
    typical=(0.0, MAX_VELOCITY_M_H),
    usual=("m/h", "m/d"),
    option="unit",
)
COLUMN_HEIGHT = Quantity(
    name="column height",
    units=units.LENGTH,
    limits=COLUMN_HEIGHT_RANGE,
    typical=(0.15, 5.0),
    usual=("m", "cm", "mm"),
    option="column_height_m",
)
COLUMN_VOLUME = Quantity(
    name="column volume",
    units=units.VOLUME,
    limits=(10.0, 1e6),
    typical=(100.0, 5e4),
    usual=("mL", "L"),
    option="column_volume_ml",
)

_ELAPSED = re.compile(
    r"(elapsed|settling|settle|settlement|absetz)(time|zeit|dauer)?|timeelapsed|duration|dauer"
)
_TIME = re.compile(r"t|time|zeit|tid|tijd|temps|tiempo|tempo")
_OF_A_TIME = re.compile(r"time|zeit|tid$|tijd|temps|tiempo|tempo|elapsed|duree")
_LEVEL = re.compile(
    r"(settled)?(sludge|schlamm)?(blanket|interface|spiegel)?(height|level|hohe|hoogte|hauteur"
    r"|altura|hojde|volume|volumen|vol|reading|blanket|interface)|h|v|z|sbh|ssv|sv"
)
_OF_A_LEVEL = {
    *("height", "interface", "blanket", "level", "mudline", "hauteur", "altura", "altezza"),
    *("schlammspiegel", "slibspiegel", "slibhoogte", "slamhojde", "slamniva", "schlammvolumen"),
}
_NOT_A_LEVEL = {
    *("depth", "water", "liquid", "supernatant", "drop", "fall", "velocity", "quality"),
    *("colonne", "columna", "colonna", "eau", "agua"),
}
_VELOCITY = re.compile(
    r"(zone|hindered|initial)?(settling)?(velocity|speed|rate)|zsv|isv|vs|vzs|vhs|v"
    r"|(sink|absetz)geschwindigkeit|hsv|(bezink)?snelheid|(vitesse|velocidade?|velocita).*"
)
_VESSEL = r"(column|cylinder|settlometer|settleometer|vessel|fill|initial|total)"
_COLUMN_HEIGHT = re.compile(rf"{_VESSEL}height|heightof(the)?{_VESSEL}|h0|fullhohe")
_COLUMN_VOLUME = re.compile(rf"{_VESSEL}volume|volumeof(the)?{_VESSEL}")
_LABEL = {"label", "replicate", "rep"}
_MAY_BE_A_LABEL = re.compile(r"(run|cylinder|column|test|sample|dilution|jar)(id|no|nr|name)?")


def elapsed_rank(heading: Heading) -> int:
    """How surely a name is that of the settling time: 0 for not at all, 2 for certainly."""
    if _ELAPSED.fullmatch(heading.name) or find_unit(heading.name) in ("min", "s"):
        return 2
    if _TIME.fullmatch(heading.name):
        return 2 if heading.unit in units.DURATION else 1
    return int(heading.unit in units.DURATION and bool(_OF_A_TIME.search(heading.name)))


def names_level(heading: Heading) -> bool:
    words = set(heading.words)
    other = words & _NOT_A_LEVEL or names_column_height(heading) or names_column_volume(heading)
    named = _LEVEL.fullmatch(heading.name) or (words & _OF_A_LEVEL and not other)
    return bool(named) and heading.unit not in units.VELOCITY


def names_velocity(heading: Heading) -> bool:
    if heading.name in ("v", "isv"):
        return heading.unit in units.VELOCITY
    return bool(_VELOCITY.fullmatch(heading.name)) or "velocity" in heading.words


def names_column_height(heading: Heading) -> bool:
    return bool(_COLUMN_HEIGHT.fullmatch(heading.name))


def names_column_volume(heading: Heading) -> bool:
    return bool(_COLUMN_VOLUME.fullmatch(heading.name))


def names_label(heading: Heading) -> bool:
    return heading.name in _LABEL


def may_name_label(heading: Heading) -> bool:
    return bool(_MAY_BE_A_LABEL.fullmatch(heading.name))
