from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from kynch.modelling.simulations.clarifier.flocs import CoupledFlocculation
from kynch.modelling.simulations.clarifier.parts import (
    MAX_CLASSES,
    MAX_LAYERS,
    Dispersion,
    Feed,
    Hours,
    Initial,
    ParticleClass,
    Tank,
    Transition,
    VelocityDistribution,
    sum_to_one,
)
from kynch.modelling.simulations.schemas import Diagnostics, Profiles
from kynch.modelling.sludge.schemas import Sludge, SludgeRequest
from kynch.platform.http.models import Concentration, ReplyModel
from kynch.science.clarifier.problem import BENCHMARK_THRESHOLD


def _whole_feed(classes: list[ParticleClass]) -> list[ParticleClass]:
    sum_to_one([each.feed_fraction for each in classes])
    return classes


class ClarifierRequest(SludgeRequest):
    """A tank, its sludge and its feed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "model": "burger_diehl",
                    "tank": {"area_m2": 400, "depth_m": 4, "feed_depth_m": 1},
                    "feed": {
                        "time_h": [0, 2, 8],
                        "flow_m3_h": [250, 360, 250],
                        "underflow_m3_h": [80, 80, 80],
                        "concentration_g_l": [4.0, 3.6, 4.0],
                    },
                    "times_h": [0, 4, 8, 12, 24],
                    "initial": "steady",
                    "hindered": {"law": "vesilind", "v0_m_h": 3.47, "n_l_g": 0.37},
                    "compression": {
                        "alpha_pa": 4,
                        "beta_g_l": 4,
                        "solids_density_kg_m3": 1050,
                        "liquid_density_kg_m3": 998,
                        "critical": {"kind": "constant", "value_g_l": 6},
                    },
                }
            ]
        }
    )

    model: Literal["takacs", "burger_diehl", "multiclass"] = "burger_diehl"
    """Takács's layers, Bürger–Diehl for the blanket, or particle classes for the effluent too."""
    tank: Tank
    """The clarifier's size, and where it is fed."""
    layers: Annotated[int, Field(ge=2, le=MAX_LAYERS)] | None = None
    """10 for `takacs` by default, and 100 for the others."""
    feed: Feed
    """What enters the tank and is drawn from it, over time."""
    times_h: Hours
    """When to report, on the feed's clock."""
    initial: Initial = "steady"
    """`steady` under the first feed, `empty`, one concentration, equal slices, or a profile."""
    dispersion: Dispersion | None = None
    """Mixing round the inlet. There is none by default."""
    classes: (
        Annotated[
            list[ParticleClass],
            Field(min_length=1, max_length=MAX_CLASSES),
            AfterValidator(_whole_feed),
        ]
        | None
    ) = None
    """For `multiclass`, which needs these, a `velocity_distribution` or `flocculation`."""
    velocity_distribution: VelocityDistribution | None = None
    """For `multiclass`: the classes, as a settling-column test gives them."""
    flocculation: CoupledFlocculation | None = None
    """For `multiclass`: the classes, as floc sizes that merge and break."""
    transition_g_l: Transition = 0.0
    """For `multiclass`: below this total concentration, particles do not hinder each other."""
    takacs_threshold_g_l: Concentration = BENCHMARK_THRESHOLD
    """For `takacs`: above the feed, a layer thicker than this holds back the one over it."""
    blanket_threshold_g_l: Concentration | None = None
    """By default the critical concentration, or 3 g/L; in a closed column, half of the mean."""
    profiles: Literal["total", "by_class", "none"] = "total"
    """Which profiles the result holds."""
    aeration_volume_m3: Annotated[float, Field(ge=0.001, le=1e8)] | None = None
    """Closes the loop: the tank is fed from an aeration tank of this volume, and returns its
    underflow to it. The feed's first concentration is then the MLSS at the start, and the later
    ones are not read. For one of several equal clarifiers, give its share of the volume."""

    @model_validator(mode="after")
    def _classes_given_once(self) -> Self:
        sources = (self.classes, self.velocity_distribution, self.flocculation)
        if self.model == "multiclass" and sum(source is not None for source in sources) != 1:
            raise ValueError(
                "the model 'multiclass' needs exactly one of classes, velocity_distribution and "
                "flocculation"
            )
        return self


class MassBalance(ReplyModel):
    """Over the whole run: initial + fed + formed = effluent + underflow + final."""

    initial_kg: float
    fed_kg: float
    formed_kg: float
    """The net gain by flocculation in the layers."""
    effluent_kg: float
    underflow_kg: float
    final_kg: float
    error: float
    """Relative."""


class ClassResult(ReplyModel):
    v0_m_h: float
    """The velocity of a lone particle."""
    diameter_um: float | None
    """With `flocculation`."""
    effluent_g_l: list[float]
    underflow_g_l: list[float]
    stored_mass_kg: list[float]
    concentration_g_l: list[list[float]] | None
    """A profile for each time, if `profiles` is `by_class`."""
    mass_balance: MassBalance
    """Where the solids of this class came from and went."""


class ClarifierResult(ReplyModel):
    times_h: list[float]
    effluent_g_l: list[float]
    underflow_g_l: list[float]
    blanket_height_m: list[float]
    """Above the floor."""
    stored_mass_kg: list[float]
    """In the clarifier."""
    mlss_g_l: list[float] | None = None
    """The solids in the aeration tank, if `aeration_volume_m3` was given."""
    profiles: Profiles | None
    """The total solids in each layer at each time, unless `profiles` was `none`."""
    classes: list[ClassResult]
    """For `multiclass`, in the order of the request."""
    mass_balance: MassBalance
    """Where the clarifier's solids came from and went."""
    sludge: Sludge
    """The laws that were given, with a plant's fit or a calibration written out."""
    diagnostics: Diagnostics
    """`mass_error` is that of the worst class, or that of the whole loop if it is greater."""
    warnings: list[str]
