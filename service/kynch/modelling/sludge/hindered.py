"""The hindered settling laws as requests give them, in m, h and g/L."""

from inspect import signature
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from kynch.platform.http.models import PlantId, RequestModel, Ssvi, SsviModel
from kynch.science.hindered import FORMULAS, HinderedLaw, name_with_unit

DEFAULT_MAX_VELOCITY_M_H = 250.0 / 24.0

Velocity: TypeAlias = Annotated[float, Field(ge=1e-4, le=1000.0)]
Decay: TypeAlias = Annotated[float, Field(ge=1e-4, le=100.0)]
Coefficient: TypeAlias = Annotated[float, Field(ge=1e-4, le=100.0)]


class _NamedLaw(RequestModel):
    """A law of `FORMULAS`, with a field for each of its parameters."""

    law: str

    def to_science(self) -> HinderedLaw:
        formula = FORMULAS[self.law]
        _concentration, *names = signature(formula).parameters
        parameters = {name: getattr(self, name_with_unit(name)) for name in names}
        return HinderedLaw(formula, parameters, getattr(self, "nonsettleable_fraction", 0.0))


class Vesilind(_NamedLaw):
    law: Literal["vesilind"]
    v0_m_h: Velocity
    n_l_g: Decay


class Cole(_NamedLaw):
    law: Literal["cole"]
    a: Annotated[float, Field(ge=1e-4, le=1e9)]
    """Per hour. De Clercq et al. (2008) give it per day."""
    b: Annotated[float, Field(ge=0.0, le=10.0)]
    max_velocity_m_h: Velocity = DEFAULT_MAX_VELOCITY_M_H


class Diehl(_NamedLaw):
    law: Literal["diehl"]
    v0_m_h: Velocity
    x_bar_g_l: Annotated[float, Field(ge=1e-3, le=100.0)]
    q: Annotated[float, Field(ge=0.1, le=20.0)]


class _DoubleExponential(_NamedLaw):
    max_velocity_m_h: Velocity = DEFAULT_MAX_VELOCITY_M_H
    rh_l_g: Decay
    rp_l_g: Annotated[float, Field(ge=1e-4, le=1e4)]
    nonsettleable_fraction: Annotated[float, Field(ge=0.0, le=0.5)] = 0.0

    @model_validator(mode="after")
    def _settles(self) -> Self:
        if self.rp_l_g <= self.rh_l_g:
            raise ValueError("rp_l_g must exceed rh_l_g, or nothing settles; are they swapped?")
        return self


class Takacs(_DoubleExponential):
    law: Literal["takacs"]
    v0_m_h: Velocity


class ModifiedTakacs(_DoubleExponential):
    law: Literal["modified_takacs"]
    nu: Coefficient
    ssvi_ml_g: Ssvi


class Renko(_NamedLaw):
    law: Literal["renko"]
    c_m_h: Coefficient
    beta: Coefficient
    ssvi_ml_g: Ssvi


class ModifiedVesilind(_NamedLaw):
    law: Literal["modified_vesilind"]
    nu: Coefficient
    n_l_g: Decay
    ssvi_ml_g: Ssvi


class PlantLaw(RequestModel):
    """A plant's current fit and SSVI, as they stand when the job is submitted."""

    law: Literal["plant"]
    plant: PlantId
    model: SsviModel = "renko"
    ssvi_ml_g: Ssvi | None = None
    """By default that of the latest good reading."""


_Laws: TypeAlias = Vesilind | Cole | Takacs | Diehl | Renko | ModifiedVesilind | ModifiedTakacs

Law: TypeAlias = Annotated[_Laws, Field(discriminator="law")]
RequestedLaw: TypeAlias = Annotated[_Laws | PlantLaw, Field(discriminator="law")]
