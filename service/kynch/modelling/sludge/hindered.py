"""The hindered settling laws as requests give them, in m, h and g/L."""

from inspect import signature
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from kynch.plants.schemas import DSVI_FACTOR, IndexFactor
from kynch.platform.http.models import PlantId, RequestModel, Ssvi
from kynch.science.hindered import FORMULAS, HinderedLaw, name_with_unit
from kynch.science.ssvi.indexed import LOWEST_INDEX, published_parameters
from kynch.science.ssvi.registry import IndexModel

DEFAULT_MAX_VELOCITY_M_H = 250.0 / 24.0

Velocity: TypeAlias = Annotated[float, Field(ge=1e-4, le=1000.0)]
Decay: TypeAlias = Annotated[float, Field(ge=1e-4, le=100.0)]
Coefficient: TypeAlias = Annotated[float, Field(ge=1e-4, le=100.0)]
_Index: TypeAlias = Annotated[float, Field(ge=LOWEST_INDEX, le=20_000.0)]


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
    """The name of the law."""
    v0_m_h: Velocity
    """V0, the scale of the velocity."""
    n_l_g: Decay
    """n, by which the velocity's logarithm falls with each g/L."""


class Cole(_NamedLaw):
    law: Literal["cole"]
    """The name of the law."""
    a: Annotated[float, Field(ge=1e-4, le=1e9)]
    """Per hour. De Clercq et al. (2008) give it per day."""
    b: Annotated[float, Field(ge=0.0, le=10.0)]
    """The exponent of the flux, a·C^−b."""
    max_velocity_m_h: Velocity = DEFAULT_MAX_VELOCITY_M_H
    """The cap on the velocity of thin sludge."""


class Diehl(_NamedLaw):
    law: Literal["diehl"]
    """The name of the law."""
    v0_m_h: Velocity
    """V0, the scale of the velocity."""
    x_bar_g_l: Annotated[float, Field(ge=1e-3, le=100.0)]
    """The concentration at which the velocity is half of V0."""
    q: Annotated[float, Field(ge=0.1, le=20.0)]
    """The exponent, which says how sharply the velocity falls there."""


class _DoubleExponential(_NamedLaw):
    max_velocity_m_h: Velocity = DEFAULT_MAX_VELOCITY_M_H
    """The cap on the velocity of thin sludge."""
    rh_l_g: Decay
    """The rate at which hindrance slows thick sludge."""
    rp_l_g: Annotated[float, Field(ge=1e-4, le=1e4)]
    """The rate at which thin sludge gains speed as it flocculates."""
    nonsettleable_fraction: Annotated[float, Field(ge=0.0, le=0.5)] = 0.0
    """The share of the feed's solids that never settles."""

    @model_validator(mode="after")
    def _settles(self) -> Self:
        if self.rp_l_g <= self.rh_l_g:
            raise ValueError("rp_l_g must exceed rh_l_g, or nothing settles; are they swapped?")
        return self


class Takacs(_DoubleExponential):
    law: Literal["takacs"]
    """The name of the law."""
    v0_m_h: Velocity
    """V0, the scale of the velocity."""


class ModifiedTakacs(_DoubleExponential):
    law: Literal["modified_takacs"]
    """The name of the law."""
    nu: Coefficient
    """ν, which gives V0 = 1000·ν/SSVI in m/h."""
    ssvi_ml_g: Ssvi
    """The stirred settling index."""


class Renko(_NamedLaw):
    law: Literal["renko"]
    """The name of the law."""
    c_m_h: Coefficient
    """C, the scale of the velocity."""
    beta: Coefficient
    """β in (g/L)², which shapes the curve at low concentrations."""
    ssvi_ml_g: Ssvi
    """The stirred settling index."""


class ModifiedVesilind(_NamedLaw):
    law: Literal["modified_vesilind"]
    """The name of the law."""
    nu: Coefficient
    """ν, which gives V0 = 1000·ν/SSVI in m/h."""
    n_l_g: Decay
    """n, by which the velocity's logarithm falls with each g/L."""
    ssvi_ml_g: Ssvi
    """The stirred settling index."""


class IndexedVesilind(_NamedLaw):
    """ln V = p0 + p1·ln(I/100) − X·(p2 + p3·(I − 100)/100), for one index I.

    A parameter that is left out has its published value: that from Pitman (1984) for an SSVI or a
    DSVI, and that of Daigger (1995) for an SVI.
    """

    law: Literal["indexed_vesilind"]
    """The name of the law."""
    ssvi_ml_g: _Index | None = None
    """The stirred index. Give this or one of the next two."""
    dsvi_ml_g: _Index | None = None
    """The diluted index, which `dsvi_factor` turns into the stirred one."""
    svi_ml_g: _Index | None = None
    """The plain index."""
    dsvi_factor: IndexFactor = DSVI_FACTOR
    """SSVI per diluted SVI."""
    p0: Annotated[float, Field(ge=-10.0, le=10.0)] | None = None
    """The logarithm of V0 in m/h, at an index of 100 mL/g."""
    p1: Annotated[float, Field(ge=-10.0, le=0.0)] | None = None
    """The exponent of the index in V0."""
    p2_l_g: Decay | None = None
    """Vesilind's n at an index of 100 mL/g."""
    p3_l_g: Annotated[float, Field(ge=0.0, le=100.0)] | None = None
    """What n gains with each further 100 mL/g."""

    @model_validator(mode="after")
    def _settles_by_one_index(self) -> Self:
        if [self.ssvi_ml_g, self.dsvi_ml_g, self.svi_ml_g].count(None) != 2:
            raise ValueError("give one of ssvi_ml_g, dsvi_ml_g and svi_ml_g")
        p = self.to_science().parameters
        if p["p2"] + p["p3"] * (p["index"] / 100.0 - 1.0) <= 0.0:
            raise ValueError(
                "at this index p3_l_g outweighs p2_l_g, so the velocity would not fall"
            )
        return self

    def to_science(self) -> HinderedLaw:
        index = self.svi_ml_g or self.ssvi_ml_g or self.dsvi_factor * (self.dsvi_ml_g or 0.0)
        published = published_parameters("unstirred" if self.svi_ml_g else "stirred")
        given = {name: getattr(self, name_with_unit(name)) for name in published}
        own = {name: value for name, value in given.items() if value is not None}
        return HinderedLaw(FORMULAS[self.law], {"index": index, **published, **own})


class PlantLaw(RequestModel):
    """A plant's current fit and index, as they stand when the job is submitted."""

    law: Literal["plant"]
    """The name of the law."""
    plant: PlantId
    """The id of the plant."""
    model: IndexModel = "renko"
    """Which of the plant's fitted models to take."""
    ssvi_ml_g: Ssvi | None = None
    """By default the plant's newest index."""


_Laws: TypeAlias = (
    Vesilind | Cole | Takacs | Diehl | Renko | ModifiedVesilind | ModifiedTakacs | IndexedVesilind
)

Law: TypeAlias = Annotated[_Laws, Field(discriminator="law")]
RequestedLaw: TypeAlias = Annotated[_Laws | PlantLaw, Field(discriminator="law")]
