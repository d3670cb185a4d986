"""The flocs, the stirring and the grid, as flocculation's simulation and calibration take them."""

from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from kynch.errors import Invalid
from kynch.measurements.size_distributions.schemas import MAX_TIMES, SIZE_RANGE, Seconds
from kynch.platform.http.models import Concentration, RequestModel, same_length
from kynch.science.flocculation.flocs import WATER_VISCOSITY, Densities, Kinetics, shear_rate
from kynch.science.flocculation.simulation import MAX_WORK, Method, ShearHistory
from kynch.science.flocculation.sizes import MICROMETRE, SizeDistribution, SizeGrid

MAX_GRID_CLASSES = 1000

_NOTABLE_SHARE = 1e-3


def _in_kg_m3(density: float) -> float:
    if not 500.0 <= density <= 20_000.0:
        hint = "is it g/cm³? It" if 0.5 <= density <= 20.0 else "it"
        raise ValueError(f"{density:g} kg/m³ is not plausible; {hint} must be from 500 to 20,000")
    return density


_ONE_OR_STEPS = Discriminator(lambda value: "steps" if isinstance(value, list) else "one")
_Rate: TypeAlias = Annotated[float, Field(ge=0.0, le=10_000.0)]
_Rates: TypeAlias = Annotated[list[_Rate], Field(min_length=1, max_length=MAX_TIMES)]
Stepwise: TypeAlias = Annotated[
    Annotated[_Rate, Tag("one")] | Annotated[_Rates, Tag("steps")], _ONE_OR_STEPS
]
Density: TypeAlias = Annotated[float, AfterValidator(_in_kg_m3)]
Size: TypeAlias = Annotated[float, Field(ge=SIZE_RANGE[0], le=SIZE_RANGE[1])]


class Stirring(RequestModel):
    """How much sludge is stirred, and how hard."""

    concentration_g_l: Concentration
    """The solids in the stirred vessel."""
    shear_rate_per_s: Stepwise | None = None
    """The mean velocity gradient G: one value, or one for each of `shear_times_s`."""
    dissipation_w_kg: Stepwise | None = None
    """The dissipation rate ε, which is also m²/s³, in place of the shear rate."""
    kinematic_viscosity_m2_s: Annotated[float, Field(ge=1e-7, le=1e-4)] = WATER_VISCOSITY
    """Turns dissipation into shear."""
    shear_times_s: Seconds | None = None
    """When each value of a stepwise shear or dissipation begins. The first is 0."""

    @model_validator(mode="after")
    def _one_shear_history(self) -> Self:
        given = [one for one in (self.shear_rate_per_s, self.dissipation_w_kg) if one is not None]
        if len(given) != 1:
            raise ValueError("give either shear_rate_per_s or dissipation_w_kg")
        steps, times = given[0] if isinstance(given[0], list) else given, self.shear_times_s or [0]
        if len(steps) > 1 and self.shear_times_s is None:
            raise ValueError("a stepwise shear needs shear_times_s, with the start of each step")
        same_length(shear_times_s=times, **{"the shear": steps})
        if times[0] != 0:
            raise ValueError("shear_times_s must start at 0")
        return self

    def shear(self) -> ShearHistory:
        rates = np.array(self.shear_rate_per_s, dtype=np.float64, ndmin=1)
        if self.dissipation_w_kg is not None:
            dissipations = np.atleast_1d(self.dissipation_w_kg)
            rates = np.array([shear_rate(e, self.kinematic_viscosity_m2_s) for e in dissipations])
        return ShearHistory(np.array(self.shear_times_s or [0.0]), rates)

    def volume_fraction(self, densities: Densities) -> float:
        fraction = densities.volume_fraction(self.concentration_g_l)
        if fraction >= 1.0:
            raise ValueError(
                f"at {self.concentration_g_l:g} g/L, flocs of {densities.floc:g} kg/m³ would fill "
                f"{100 * fraction:,.0f} % of the vessel; check the floc density"
            )
        return fraction


class Grid(RequestModel):
    """The model's size classes. What is left out is chosen to suit the distributions."""

    smallest_um: Size | None = None
    """The first class's diameter. No floc breaks into smaller ones."""
    largest_um: Size | None = None
    """The diameter that the last class must reach."""
    volume_ratio: Annotated[float, Field(ge=1.001, le=1000.0)] | None = None
    """The volume of a floc in one class over that in the class below."""

    @staticmethod
    def of(grid: SizeGrid) -> "Grid":
        """The grid as a result shows it, and as another request may ask for it."""
        smallest, largest = (grid.diameters[[0, -1]] / MICROMETRE).tolist()
        return Grid.model_construct(
            smallest_um=smallest, largest_um=largest, volume_ratio=grid.volume_ratio
        )

    def resolve(self, default: SizeGrid) -> SizeGrid:
        smallest = self.smallest_um * MICROMETRE if self.smallest_um else default.smallest
        largest = self.largest_um * MICROMETRE if self.largest_um else default.diameters[-1]
        if largest <= smallest:
            raise Invalid.at(
                "/grid",
                f"The grid's largest_um ({largest / MICROMETRE:.4g}) must be above its "
                f"smallest_um ({smallest / MICROMETRE:.4g}).",
            )
        grid = SizeGrid.spanning(smallest, largest, self.volume_ratio or default.volume_ratio)
        if grid.count > MAX_GRID_CLASSES:
            raise Invalid.at(
                "/grid",
                f"The grid has {grid.count:,} classes, past the limit of {MAX_GRID_CLASSES:,}. "
                "Raise its volume_ratio, or narrow its range.",
            )
        return grid


class FlocModel(RequestModel):
    """What the flocs are made of, and how their balance is solved."""

    floc_density_kg_m3: Density
    """The density of a wet floc."""
    solids_density_kg_m3: Density
    """The density of the dry solids."""
    liquid_density_kg_m3: Density = 1000.0
    """The density of the water around them."""
    breakage_shear_exponent: Annotated[float, Field(ge=0.0, le=3.0)] = 0.0
    """Breakage goes as the shear rate to this power. At 0 it does not depend on shear."""
    reference_shear_per_s: Annotated[float, Field(ge=0.01, le=10_000.0)] | None = None
    """The shear rate that the breakage coefficient belongs to, if the exponent is above 0."""
    method: Method = "moving_pivot"
    """Which of Kumar and Ramkrishna's schemes solves the balance."""
    grid: Grid = Grid()
    """The size classes. By default they are chosen to suit the distributions."""

    @model_validator(mode="after")
    def _densities_in_order(self) -> Self:
        flocs = self.densities()
        if not flocs.liquid < flocs.floc <= flocs.solids:
            raise ValueError(
                "the densities are out of order: a floc is dry solids and liquid, so "
                f"floc_density_kg_m3 ({flocs.floc:g}) must lie between liquid_density_kg_m3 "
                f"({flocs.liquid:g}) and solids_density_kg_m3 ({flocs.solids:g})"
            )
        return self

    @model_validator(mode="after")
    def _exponent_has_a_reference(self) -> Self:
        if self.breakage_shear_exponent and self.reference_shear_per_s is None:
            raise ValueError("breakage_shear_exponent needs reference_shear_per_s")
        return self

    def densities(self) -> Densities:
        return Densities(
            self.floc_density_kg_m3, self.solids_density_kg_m3, self.liquid_density_kg_m3
        )

    def kinetics(self, collision_efficiency: float, breakage_coefficient: float) -> Kinetics:
        exponent, reference = self.breakage_shear_exponent, self.reference_shear_per_s or 1.0
        return Kinetics(collision_efficiency, breakage_coefficient, exponent, reference)


def refuse_excess(work: float, mend: str) -> None:
    if work > MAX_WORK:
        detail = f"This needs about {work:.1e} evaluations of a pair of classes, past the limit of"
        raise Invalid.at("/grid", f"{detail} {MAX_WORK:.0e}. {mend}")


def grid_warnings(grid: SizeGrid, starts: list[SizeDistribution], last_share: float) -> list[str]:
    """`last_share` is the most of the volume that the last class ever held."""
    warnings = []
    if last_share > _NOTABLE_SHARE:
        warnings.append(
            f"The grid is too short for the flocs: up to {100 * last_share:.3g} % of their volume "
            f"is in the last class ({grid.diameters[-1] / MICROMETRE:,.0f} µm), so sizes come out "
            "too small. Raise grid.largest_um."
        )
    if (below := max(start.share_below(grid.edges[0]) for start in starts)) > _NOTABLE_SHARE:
        warnings.append(
            f"{100 * below:.3g} % of the starting volume is finer than the grid and was put in its "
            "first class, so numbers come out too low. Lower grid.smallest_um."
        )
    if grid.volume_ratio > 2.01:
        warnings.append(
            "Classes that more than double in volume can put sizes out by tens of percent. "
            "Lower grid.volume_ratio."
        )
    return warnings
