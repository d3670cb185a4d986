"""Flocculation in a clarifier, as a request gives it."""

from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from kynch.errors import Invalid
from kynch.measurements.size_distributions.schemas import VolumeDistribution
from kynch.modelling.simulations.clarifier.parts import MAX_CLASSES
from kynch.modelling.sludge.flocs import FlocModel, Size
from kynch.platform.http.models import RequestModel, rising, same_length
from kynch.science.arrays import Floats
from kynch.science.clarifier.problem import Feed, Flocculation
from kynch.science.flocculation.flocs import WATER_VISCOSITY, settling_velocity
from kynch.science.flocculation.sizes import MICROMETRE, SizeGrid, smallest_floc

_LARGEST_FLOC = 1e-3

ShearRate: TypeAlias = Annotated[float, Field(ge=0.0, le=10_000.0)]


class FeedWell(RequestModel):
    """A stirred chamber that the whole feed passes through."""

    volume_m3: Annotated[float, Field(ge=1e-6, le=1e6)]
    """Over the feed flow, it gives the time that flocs spend in the well."""
    shear_rate_per_s: ShearRate
    """At the reference flow."""


class InLayers(RequestModel):
    shear_rate_per_s: ShearRate
    """At the reference flow, or at all times in a closed column."""


class FlocVelocities(RequestModel):
    """Measured velocities, joined by straight lines on log scales and constant beyond the ends."""

    diameter_um: Annotated[list[Size], Field(min_length=1, max_length=1000), AfterValidator(rising)]
    """Floc sizes, from the smallest up."""
    v0_m_h: Annotated[list[Annotated[float, Field(ge=1e-9, le=1000.0)]], Field(max_length=1000)]
    """The velocity of a lone floc of each size."""

    @model_validator(mode="after")
    def _parallel(self) -> Self:
        same_length(diameter_um=self.diameter_um, v0_m_h=self.v0_m_h)
        return self

    def at(self, diameters: Floats) -> Floats:
        sizes = np.log(diameters / MICROMETRE)
        return np.exp(np.interp(sizes, np.log(self.diameter_um), np.log(self.v0_m_h)))


class CoupledFlocculation(FlocModel):
    """The classes are floc sizes, which merge and break in a feed well, in the layers, or both."""

    feed: VolumeDistribution
    """The flocs as they arrive."""
    collision_efficiency: Annotated[float, Field(ge=0.0, le=1.0)]
    """The share of collisions after which two flocs stay together."""
    breakage_coefficient: Annotated[float, Field(ge=0.0, le=1e7)]
    """In 1/(m·s)."""
    feed_well: FeedWell | None = None
    """Lets flocs merge and break ahead of the tank."""
    in_layers: InLayers | None = None
    """Lets flocs merge and break in every layer of the tank."""
    reference_flow_m3_h: Annotated[float, Field(ge=1e-6, le=1e7)] | None = None
    """Shear goes as (flow / this)^1.5. By default it is the first feed flow above zero."""
    velocities: FlocVelocities | None = None
    """In place of the drag law of Schiller and Naumann."""
    kinematic_viscosity_m2_s: Annotated[float, Field(ge=1e-7, le=1e-4)] = WATER_VISCOSITY
    """For the drag law."""
    method: Literal["fixed_pivot"] = "fixed_pivot"
    """A class must keep its size, and so its velocity, from layer to layer."""

    def size_grid(self) -> SizeGrid:
        flocs = self.feed.distribution()
        largest = max(_LARGEST_FLOC, 2.0 * flocs.percentile(99.9))
        grid = self.grid.resolve(SizeGrid.spanning(smallest_floc(flocs), largest))
        if grid.count > MAX_CLASSES:
            raise Invalid.at(
                "/flocculation/grid",
                f"The grid has {grid.count:,} classes, and a clarifier's limit is {MAX_CLASSES}. "
                "Raise its volume_ratio, or narrow its range.",
            )
        return grid

    def classes(self) -> tuple[Floats, Floats]:
        """Each class's velocity and share of the feed. One density makes volume shares mass."""
        grid = self.size_grid()
        if self.velocities is not None:
            velocities = self.velocities.at(grid.diameters)
        else:
            viscosity = self.kinematic_viscosity_m2_s
            velocities = settling_velocity(grid.diameters, self.densities(), viscosity)
        return velocities, np.maximum(self.feed.distribution().on_fixed_pivots(grid), 0.0)

    def to_science(self, feed: Feed) -> Flocculation:
        densities, thickest = self.densities(), float(feed.concentration.max())
        if (fraction := densities.volume_fraction(thickest)) >= 1.0:
            raise Invalid.at(
                "/flocculation/floc_density_kg_m3",
                f"At {thickest:g} g/L, flocs of {densities.floc:g} kg/m³ would fill "
                f"{fraction:.0%} of the feed. Check the floc density.",
            )
        first_flow = next((float(flow) for flow in feed.flow if flow > 0.0), 1.0)
        return Flocculation(
            grid=self.size_grid(),
            kinetics=self.kinetics(self.collision_efficiency, self.breakage_coefficient),
            densities=densities,
            reference_flow=self.reference_flow_m3_h or first_flow,
            well_volume=self.feed_well.volume_m3 if self.feed_well else 0.0,
            well_shear=self.feed_well.shear_rate_per_s if self.feed_well else 0.0,
            layer_shear=self.in_layers.shear_rate_per_s if self.in_layers else None,
        )
