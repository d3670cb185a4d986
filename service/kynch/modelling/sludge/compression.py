"""Compression as requests give it."""

from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from kynch.platform.http.models import Concentration, RequestModel, rising, same_length
from kynch.science import compression as science

MAX_TABLE_POINTS = 10_000

Minutes: TypeAlias = Annotated[float, Field(ge=0.0, le=1e6)]


class ConstantCritical(RequestModel):
    kind: Literal["constant"]
    """Stays the same throughout."""
    value_g_l: Concentration
    """The critical concentration."""

    def to_science(self) -> science.Critical:
        return science.ConstantCritical(self.value_g_l)


class RelaxingCritical(RequestModel):
    """Starts at the initial concentration, and relaxes to `final_g_l`."""

    kind: Literal["relaxing"]
    """Rises with time."""
    final_g_l: Concentration
    """The critical concentration at rest."""
    time_constant_min: Annotated[float, Field(ge=1e-3, le=1e6)]
    """The time in which 63 % of the rise is done."""

    def to_science(self) -> science.Critical:
        return science.RelaxingCritical(self.final_g_l, self.time_constant_min / 60.0)


class TabulatedCritical(RequestModel):
    """Linear between the times, and constant outside them."""

    kind: Literal["table"]
    """Follows a table."""
    time_min: Annotated[
        list[Minutes], Field(min_length=1, max_length=MAX_TABLE_POINTS), AfterValidator(rising)
    ]
    """Rising times from the start."""
    value_g_l: Annotated[list[Concentration], Field(min_length=1, max_length=MAX_TABLE_POINTS)]
    """The critical concentration at each time."""

    @model_validator(mode="after")
    def _parallel(self) -> Self:
        same_length(time_min=self.time_min, value_g_l=self.value_g_l)
        return self

    def to_science(self) -> science.Critical:
        return science.TabulatedCritical(np.array(self.time_min) / 60.0, np.array(self.value_g_l))


class Densities(RequestModel):
    solids_density_kg_m3: Annotated[float, Field(ge=500.0, le=10_000.0)]
    """The density of the dry solids."""
    liquid_density_kg_m3: Annotated[float, Field(ge=500.0, le=2000.0)] = 1000.0
    """The density of the water around them."""

    @model_validator(mode="after")
    def _solids_sink(self) -> Self:
        if self.solids_density_kg_m3 < self.liquid_density_kg_m3 + 1.0:
            raise ValueError("the solids must be denser than the liquid, by 1 kg/m³ at least")
        return self


class Compression(Densities):
    alpha_pa: Annotated[float, Field(ge=1e-3, le=1e4)]
    """α, the scale of the effective stress α·ln((C − Cc + β)/β)."""
    beta_g_l: Annotated[float, Field(ge=1e-3, le=1e3)]
    """β. The smaller it is, the sooner the stress rises above Cc."""
    critical: Annotated[
        ConstantCritical | RelaxingCritical | TabulatedCritical, Field(discriminator="kind")
    ]
    """Cc, the concentration above which the flocs bear on one another."""

    def to_science(self) -> science.Compression:
        return science.Compression(
            alpha=self.alpha_pa,
            beta=self.beta_g_l,
            solids_density=self.solids_density_kg_m3,
            liquid_density=self.liquid_density_kg_m3,
            critical=self.critical.to_science(),
        )
