"""The assessment in US units. A field's unit ends its name, so the name says how to convert it."""

import math
from collections.abc import Callable
from functools import cache
from types import UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel, Field, create_model
from pydantic.fields import FieldInfo

from kynch.plants.schemas import Units
from kynch.platform.http.models import ReplyModel

_FOOT_M = 0.3048
_GALLON_M3 = 3.785411784e-3
_POUND_KG = 0.45359237


class _Unit(NamedTuple):
    ending: str
    size: float
    """In the SI unit that it replaces."""


_US = {
    "_ml_g": _Unit("_ml_g", 1.0),
    "n_l_g": _Unit("n_l_mg", 1000.0),
    "v0_m_h": _Unit("v0_ft_h", _FOOT_M),
    "velocity_m_h": _Unit("velocity_ft_h", _FOOT_M),
    "_m3_h": _Unit("_mgd", 1e6 * _GALLON_M3 / 24.0),
    "_kg_m2_h": _Unit("_lb_d_ft2", _POUND_KG / 24.0 / _FOOT_M**2),
    "_m_h": _Unit("_gpd_ft2", _GALLON_M3 / 24.0 / _FOOT_M**2),
    "_g_l": _Unit("_mg_l", 1e-3),
    "_m2": _Unit("_ft2", _FOOT_M**2),
    "_m": _Unit("_ft", _FOOT_M),
}
"""By the SI ending. The first that fits a name applies."""


@cache
def in_us_units(name: str) -> tuple[str, float | None]:
    """A field's US name, and the size of that unit if the name has one."""
    if name == "other_methods":
        return name, _US["_m3_h"].size
    for ending, unit in _US.items():
        if name.endswith(ending):
            return name.removesuffix(ending) + unit.ending, unit.size
    return name, None


def converted(value: Any, size: float | None = None) -> Any:
    """A dumped reply in US units. An input and a method take the unit of the name above them."""
    if isinstance(value, dict):
        names = {name: in_us_units(name) for name in value}
        return {us: converted(value[name], own or size) for name, (us, own) in names.items()}
    if isinstance(value, list):
        return [converted(item, size) for item in value]
    return value / size if size and isinstance(value, float) else value


@cache
def us_model(model: type[BaseModel]) -> type[BaseModel]:
    """The schema of what `converted` makes of a model."""
    fields: dict[str, Any] = {
        in_us_units(name)[0]: (_us_type(field.annotation), Field(description=_about(name, field)))
        for name, field in model.model_fields.items()
    }
    if list(fields) == list(model.model_fields):
        return model
    return create_model(f"{model.__name__}InUsUnits", __base__=ReplyModel, **fields)


def _about(name: str, field: FieldInfo) -> str | None:
    if in_us_units(name)[0] == name:
        return field.description
    return f"`{name}` in US units. {field.description or ''}".strip()


def _us_type(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return us_model(annotation)
    if (origin := get_origin(annotation)) in (list, Union, UnionType):
        parts = tuple(map(_us_type, get_args(annotation)))
        return list[parts[0]] if origin is list else Union[parts]  # type: ignore[valid-type]  # noqa: UP007
    return annotation


Rounding = Callable[[float], int]


class Wording(NamedTuple):
    """Figures as a sentence gives them: to three digits, rounded the way that is safe."""

    units: Units

    def flow(self, m3_h: float, rounding: Rounding = round) -> str:
        if self.units == "us":
            return f"{_three_digits(m3_h / _US['_m3_h'].size, rounding)} MGD"
        return f"{_three_digits(m3_h, rounding)} m³/h"

    def solids(self, g_l: float, rounding: Rounding = round) -> str:
        if self.units == "us":
            return f"{_three_digits(1000.0 * g_l, rounding)} mg/L"
        return f"{_three_digits(g_l, rounding)} g/L"

    def height(self, metres: float) -> str:
        return f"{metres / _FOOT_M:.1f} ft" if self.units == "us" else f"{metres:.2f} m"


def _three_digits(value: float, rounding: Rounding) -> str:
    if value < 1e-6:
        return "0"
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{rounding(round(value / step, 6)) * step:,.10g}"
