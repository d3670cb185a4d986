"""A clarifier, its sludge and its feed, in m, h and g/L. Depths are counted from the surface."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from kynch.science.arrays import Floats, Integers
from kynch.science.compression import Compression
from kynch.science.flocculation.flocs import Densities, Kinetics
from kynch.science.flocculation.sizes import SizeGrid
from kynch.science.hindered import HinderedLaw

BENCHMARK_THRESHOLD = 3.0
"""The concentration in g/L at which the IWA benchmarks take sludge to be a blanket."""


@dataclass(frozen=True)
class Tank:
    area: float
    depth: float
    feed_depth: float


@dataclass(frozen=True)
class Feed:
    """Each value holds until the next time. `flow` includes the return flow."""

    times: Floats
    flow: Floats
    underflow: Floats
    concentration: Floats

    @property
    def closed(self) -> bool:
        """Whether nothing ever enters or leaves, as in a batch test."""
        return not self.flow.any()

    def entries_at(self, times: Floats) -> Integers:
        """Which entry holds at each of `times`."""
        return self.times.searchsorted(times, side="right") - 1


@dataclass(frozen=True)
class ParticleClasses:
    """The classes of Torfs et al. Each array has one value for each class.

    `velocities` are those of lone particles, and `fractions` are shares of the feed's solids, in
    one row or in a row for each time of the feed. Hindrance begins at `transitions` and compression
    at `criticals`, where NaN stands for the critical concentration of the stress law.
    """

    velocities: Floats
    fractions: Floats
    transitions: Floats
    criticals: Floats


@dataclass(frozen=True)
class Dispersion:
    """Mixing round the inlet: `strength`·Q in m²/h there, and none beyond `reach`·Q metres."""

    strength: float
    reach: float


@dataclass(frozen=True)
class Flocculation:
    """Merging and breaking among classes that are the sizes of `grid`.

    The shear rates, in 1/s, are those at `reference_flow`. A `well_volume` of zero means no feed
    well, and a `layer_shear` of None means that nothing reacts in the layers.
    """

    grid: SizeGrid
    kinetics: Kinetics
    densities: Densities
    reference_flow: float
    well_volume: float = 0.0
    well_shear: float = 0.0
    layer_shear: float | None = None

    @property
    def reacts(self) -> bool:
        return bool(self.kinetics.collision_efficiency or self.kinetics.breakage_coefficient)

    def shear_factor(self, flow: Floats) -> Floats:
        """Kynch takes the inflow's kinetic energy to stir, so power goes as Q³ and G as Q^1.5."""
        return (flow / self.reference_flow) ** 1.5

    def shear_in_layers(self, flow: Floats, *, closed: bool) -> Floats:
        """A closed column has no flow to follow, so it is stirred at the given rate."""
        return (self.layer_shear or 0.0) * (
            np.ones_like(flow) if closed else self.shear_factor(flow)
        )


@dataclass(frozen=True)
class Takacs:
    """The layer model. Above the feed, a layer thicker than `threshold` holds back the next."""

    threshold: float = BENCHMARK_THRESHOLD


@dataclass(frozen=True)
class BurgerDiehl:
    compression: Compression | None = None
    dispersion: Dispersion | None = None


@dataclass(frozen=True)
class Multiclass(BurgerDiehl):
    classes: ParticleClasses = field(kw_only=True)
    flocculation: Flocculation | None = None


Model: TypeAlias = Takacs | BurgerDiehl | Multiclass


@dataclass(frozen=True)
class Profile:
    """Concentrations from the top down, in one row for the total or in a row for each class.

    They are joined by straight lines if they have `depths`, and otherwise fill equal slices.
    """

    concentration: Floats
    depths: Floats | None = None

    def on_layers(self, clarifier: "Clarifier") -> Floats:
        rows, count = self.concentration, clarifier.layers
        if self.depths is not None:
            return np.array([np.interp(clarifier.depths, self.depths, row) for row in rows])
        slices = rows.shape[1]
        if slices == count:
            return np.array(rows, dtype=np.float64)
        cuts = np.union1d(np.arange(slices + 1) * count, np.arange(count + 1) * slices)
        pieces = rows[:, cuts[:-1] // count] * (np.diff(cuts) / slices)
        return np.array([np.bincount(cuts[:-1] // slices, row) for row in pieces])


Start: TypeAlias = Literal["steady", "empty"] | Profile

_ONE_CLASS = ParticleClasses(np.ones(1), np.ones((1, 1)), np.zeros(1), np.full(1, np.nan))


@dataclass(frozen=True)
class Clarifier:
    """All that a run depends on but its start. It begins at the feed's first time."""

    model: Model
    tank: Tank
    layers: int
    hindered: HinderedLaw
    feed: Feed

    @property
    def classes(self) -> ParticleClasses:
        """Without classes of its own, a sludge is one class that settles as its law says."""
        return self.model.classes if isinstance(self.model, Multiclass) else _ONE_CLASS

    @property
    def compression(self) -> Compression | None:
        return self.model.compression if isinstance(self.model, BurgerDiehl) else None

    @property
    def dispersion(self) -> Dispersion | None:
        return self.model.dispersion if isinstance(self.model, BurgerDiehl) else None

    @property
    def flocculation(self) -> Flocculation | None:
        return self.model.flocculation if isinstance(self.model, Multiclass) else None

    @property
    def thickness(self) -> float:
        return self.tank.depth / self.layers

    @property
    def depths(self) -> Floats:
        """The middle of each layer."""
        return (np.arange(self.layers) + 0.5) * self.thickness
