"""Units as they are spelled in headers and cells, and their sizes."""

import re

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

_SYMBOLS = [*CONCENTRATION, *LENGTH, *VOLUME, *DURATION, *SPECIFIC_VOLUME, *VELOCITY, "mL/L", "ms"]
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
}
_SPELLED_OUT = {
    "s": "sec secs second seconds sek",
    "min": "mins minute minutes minuten",
    "h": "hr hrs hour hours std uur",
    "d": "day days",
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
