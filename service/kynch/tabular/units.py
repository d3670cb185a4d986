"""Units as they are spelled in headers and cells, and their sizes."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from kynch.tabular.cells import fold

# The size of each unit in the first of its kind.
CONCENTRATION = {"g/L": 1.0, "mg/L": 1e-3, "%": 10.0}
LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "ft": 0.3048, "in": 0.0254}
VOLUME = {"mL": 1.0, "L": 1e3}
DURATION = {"min": 1.0, "s": 1 / 60, "h": 60.0}
SPECIFIC_VOLUME = {"mL/g": 1.0, "L/g": 1e3}
VELOCITY = {
    "m/h": 1.0,
    "m/d": 1 / 24,
    "m/min": 60.0,
    "m/s": 3600.0,
    "cm/h": 0.01,
    "cm/min": 0.6,
    "cm/s": 36.0,
    "mm/min": 0.06,
    "mm/s": 3.6,
    "ft/h": 0.3048,
    "ft/min": 18.288,
    "ft/d": 0.0127,
}

_US_GALLON_M3 = 0.003785411784
FLOW = {
    "m³/h": 1.0,
    "m³/d": 1 / 24,
    "L/s": 3.6,
    "m³/s": 3600.0,
    "ML/d": 1000 / 24,
    "MGD": 1e6 * _US_GALLON_M3 / 24,
    "gpm": 60 * _US_GALLON_M3,
    "gpd": _US_GALLON_M3 / 24,
    "cfs": 3600 * 0.3048**3,
    "m³/min": 60.0,
    "L/min": 0.06,
    "L/h": 1e-3,
    "L/d": 1e-3 / 24,
}
SETTLED_VOLUME = {"mL/L": 1.0, "%": 10.0}
TEMPERATURE = {"°C": 1.0, "°F": 5 / 9}
# What a scale reads where the first of its kind reads nought.
ZEROS = {"°F": 32.0}

# A field's name ends in its unit, as in `mlss_g_l`. An ending stands before those that it ends in.
_BY_ENDING = {
    "_ml_g": SPECIFIC_VOLUME,
    "_ml_l": SETTLED_VOLUME,
    "_g_l": CONCENTRATION,
    "_m3_h": FLOW,
    "_m_h": VELOCITY,
    "_m": LENGTH,
    "_c": TEMPERATURE,
}
_SYMBOLS = [*VOLUME, *DURATION, "ms", *(unit for kind in _BY_ENDING.values() for unit in kind)]
_SAME_SIZE = {
    "kg m3": "g/L",
    "g dm3": "g/L",
    "mg ml": "g/L",
    "g m3": "mg/L",
    "mg dm3": "mg/L",
    "ppm": "mg/L",
    "cm3 g": "mL/g",
    "l kg": "mL/g",
    "ml mg": "L/g",
    "m3 kg": "L/g",
    "cm3": "mL",
    "m u": "m/h",
    "cm3 l": "mL/L",
    "cm3 dm3": "mL/L",
    "ml dm3": "mL/L",
    **dict.fromkeys(("m3h", "m3 u", "m3 t", "cmh", "cbm h"), "m³/h"),
    **dict.fromkeys(("m3d", "m3 j", "cmd", "cbm d", "kl d", "kld"), "m³/d"),
    **dict.fromkeys(("m3s", "cumec", "cumecs"), "m³/s"),
    **dict.fromkeys(("lps", "dm3 s"), "L/s"),
    **dict.fromkeys(("mld", "1000 m3 d", "tcmd"), "ML/d"),
    **dict.fromkeys(("mgal d", "million gal d"), "MGD"),
    **dict.fromkeys(("gal min", "usgpm"), "gpm"),
    "gal d": "gpd",
    "ft3 s": "cfs",
    "lpm": "L/min",
    "mgl": "mg/L",
    "gl": "g/L",
    "mlg": "mL/g",
    "mll": "mL/L",
    **dict.fromkeys(("degc", "deg c", "oc", "° c", "celsius", "deg celsius"), "°C"),
    **dict.fromkeys(("degf", "deg f", "° f", "fahrenheit", "deg fahrenheit"), "°F"),
}
# These are units only where a unit of their kind is due: the C of "SVI line C" is none.
_WHERE_DUE = {"c": "°C", "f": "°F", "of": "°F", "cel": "°C", "ls": "L/s"}
_SPELLED_OUT = {
    "s": "sec secs second seconds sek",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours std stunde uur heure hora tim timme",
    "d": "day days tag dag dogn dygn jour dia vrk etmaal",
    "gal": "gallon gallons",
    "deg": "degree degrees grad grader graden",
    "m": "metre metres meter meters",
    "cm": "centimetre centimetres centimeter centimeters",
    "mm": "millimetre millimetres millimeter millimeters",
    "um": "micron microns",
    "ft": "foot feet",
    "in": "inch inches",
    "l": "litre litres liter liters",
    "ml": "mls millilitre millilitres milliliter milliliters cc",
    "g": "gram grams gm gr gts gss gtss gmlss gds gms gmes",
    "%": "percent pct",
}
_SHORT = {word: short for short, words in _SPELLED_OUT.items() for word in words.split()}
# "per", and the solids that a mass is of, as in "g TSS/L".
_FILLERS = {"per", "ts", "ss", "tss", "mlss", "ds", "ms", "mes", "sst"}


def _key(text: str) -> str:
    plain = re.sub(r"\^?[-−]1\b", "", re.sub(r"m\^?[-−]?3", "m3", fold(text)))
    words = re.findall(r"[^\s/_.·*()\[\]]+", plain)
    kept = words[:1] + [word for word in words[1:] if word not in _FILLERS]
    return " ".join(_SHORT.get(word, word) for word in kept)


_BY_KEY = {_key(symbol): symbol for symbol in _SYMBOLS} | _SAME_SIZE


def find_unit(text: str) -> str | None:
    """The symbol for a spelling such as `mg/l`, `kg m-3` or `ml_g`; None if it is no known unit."""
    return _BY_KEY.get(_key(text))


def unit_among(text: str, units: Collection[str]) -> str | None:
    """The one of `units` that the text spells, if any."""
    unit = find_unit(text) or _WHERE_DUE.get(_key(text))
    return unit if unit in units else None


def units_of(field: str) -> Mapping[str, float]:
    """The units that a field such as `mlss_g_l` may be written in, with its own first."""
    return next((units for ending, units in _BY_ENDING.items() if field.endswith(ending)), {})


@dataclass(frozen=True)
class Scale:
    """Converts a number from the unit that it is written in to that of a field."""

    size: float = 1.0
    zero: float = 0.0

    @classmethod
    def of(cls, field: str, written: str) -> "Scale":
        """Raises ValueError, which lists the field's units, if `written` is none of them."""
        units = units_of(field)
        unit = unit_among(written, units)
        if unit is None:
            raise ValueError(f"{written!r} is not a unit of {field}; use one of {', '.join(units)}")
        return cls(units[unit], ZEROS.get(unit, 0.0))

    def __call__(self, value: float) -> float:
        """Rounded, so that 3300 mg/L is the very number that 3.3 g/L is."""
        return value if self.size == 1 else round((value - self.zero) * self.size, 12)
