"""The hindered settling laws as requests give them, in m, h and g/L."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from kynch.platform.http.models import PlantId, RequestModel, Ssvi, SsviModel
from kynch.science import hindered
from kynch.science.hindered import HinderedLaw

DEFAULT_MAX_VELOCITY_M_H = 250.0 / 24.0

Velocity: TypeAlias = Annotated[float, Field(ge=1e-4, le=1000.0)]
Decay: TypeAlias = Annotated[float, Field(ge=1e-4, le=100.0)]
Coefficient: TypeAlias = Annotated[float, Field(ge=1e-4, le=100.0)]


class Vesilind(RequestModel):
    law: Literal["vesilind"]
    v0_m_h: Velocity
    n_l_g: Decay

    def to_science(self) -> HinderedLaw:
        return HinderedLaw(hindered.vesilind, {"v0": self.v0_m_h, "n": self.n_l_g})


class Cole(RequestModel):
    law: Literal["cole"]
    a: Annotated[float, Field(ge=1e-4, le=1e9)]
    """Per hour. De Clercq et al. (2008) give it per day."""
    b: Annotated[float, Field(ge=0.0, le=10.0)]
    max_velocity_m_h: Velocity = DEFAULT_MAX_VELOCITY_M_H

    def to_science(self) -> HinderedLaw:
        parameters = {"a": self.a, "b": self.b, "max_velocity": self.max_velocity_m_h}
        return HinderedLaw(hindered.cole, parameters)


class Diehl(RequestModel):
    law: Literal["diehl"]
    v0_m_h: Velocity
    x_bar_g_l: Annotated[float, Field(ge=1e-3, le=100.0)]
    q: Annotated[float, Field(ge=0.1, le=20.0)]

    def to_science(self) -> HinderedLaw:
        return HinderedLaw(
            hindered.diehl, {"v0": self.v0_m_h, "x_bar": self.x_bar_g_l, "q": self.q}
        )


class _DoubleExponential(RequestModel):
    max_velocity_m_h: Velocity = DEFAULT_MAX_VELOCITY_M_H
    rh_l_g: Decay
    rp_l_g: Annotated[float, Field(ge=1e-4, le=1e4)]
    nonsettleable_fraction: Annotated[float, Field(ge=0.0, le=0.5)] = 0.0

    @model_validator(mode="after")
    def _settles(self) -> Self:
        if self.rp_l_g <= self.rh_l_g:
            raise ValueError("rp_l_g must exceed rh_l_g, or nothing settles; are they swapped?")
        return self

    def _shape(self) -> dict[str, float]:
        return {"max_velocity": self.max_velocity_m_h, "rh": self.rh_l_g, "rp": self.rp_l_g}


class Takacs(_DoubleExponential):
    law: Literal["takacs"]
    v0_m_h: Velocity

    def to_science(self) -> HinderedLaw:
        parameters = {"v0": self.v0_m_h, **self._shape()}
        return HinderedLaw(hindered.takacs, parameters, self.nonsettleable_fraction)


class ModifiedTakacs(_DoubleExponential):
    law: Literal["modified_takacs"]
    nu: Coefficient
    ssvi_ml_g: Ssvi

    def to_science(self) -> HinderedLaw:
        parameters = {"nu": self.nu, "ssvi": self.ssvi_ml_g, **self._shape()}
        return HinderedLaw(hindered.modified_takacs, parameters, self.nonsettleable_fraction)


class Renko(RequestModel):
    law: Literal["renko"]
    c_m_h: Coefficient
    beta: Coefficient
    ssvi_ml_g: Ssvi

    def to_science(self) -> HinderedLaw:
        parameters = {"c": self.c_m_h, "beta": self.beta, "ssvi": self.ssvi_ml_g}
        return HinderedLaw(hindered.renko, parameters)


class ModifiedVesilind(RequestModel):
    law: Literal["modified_vesilind"]
    nu: Coefficient
    n_l_g: Decay
    ssvi_ml_g: Ssvi

    def to_science(self) -> HinderedLaw:
        parameters = {"nu": self.nu, "n": self.n_l_g, "ssvi": self.ssvi_ml_g}
        return HinderedLaw(hindered.modified_vesilind, parameters)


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
