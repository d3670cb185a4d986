"""The parts of a clarifier request: the tank, its feed, its particles and its start."""

import math
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from kynch.platform.http.models import (
    Area,
    Concentration,
    Flow,
    RequestModel,
    plausible,
    rising,
    same_length,
)
from kynch.science.arrays import Floats
from kynch.science.clarifier import problem
from kynch.science.clarifier.velocity_distribution import classes_from_distribution

MAX_TIMES = 100_000
MAX_LAYERS = 2_000
MAX_CLASSES = 100

_FRACTION_TOLERANCE = 5e-4


def _within(
    low: float, high: float, unit: str, other: str
) -> tuple[AfterValidator, WithJsonSchema]:
    check = AfterValidator(plausible(low, high, unit, mistaken_for=other))
    return check, WithJsonSchema({"type": "number", "minimum": low, "maximum": high})


def sum_to_one(fractions: list[float]) -> list[float]:
    total = math.fsum(fractions)
    if abs(total - 1.0) > _FRACTION_TOLERANCE:
        raise ValueError(f"the feed fractions sum to {total:.6g}; scale them so that they sum to 1")
    return fractions


def _none_or_real(value: float) -> float:
    """A flow or a concentration that rounding has left a hair above zero is zero."""
    return value if value >= 1e-12 else 0.0


Hours: TypeAlias = Annotated[
    list[Annotated[float, Field(ge=0.0, le=1e6)]],
    Field(min_length=1, max_length=MAX_TIMES),
    AfterValidator(rising),
]
Flows: TypeAlias = Annotated[
    list[Annotated[Flow, AfterValidator(_none_or_real)]], Field(min_length=1, max_length=MAX_TIMES)
]
FeedSolids: TypeAlias = Annotated[
    float, *_within(0.0, 100.0, "g/L", "mg/L"), AfterValidator(_none_or_real)
]
Solids: TypeAlias = Annotated[float, *_within(0.0, 300.0, "g/L", "mg/L")]
Depth: TypeAlias = Annotated[float, *_within(0.05, 50.0, "m", "cm or mm")]
Fraction: TypeAlias = Annotated[float, Field(ge=0.0, le=1.0)]
Transition: TypeAlias = Annotated[float, Field(ge=0.0, le=1e30)]
Slices: TypeAlias = Annotated[list[Solids], Field(min_length=1, max_length=10 * MAX_LAYERS)]


class Tank(RequestModel):
    area_m2: Area
    """The surface area, which is the same at every depth."""
    depth_m: Depth
    """From the surface to the floor."""
    feed_depth_m: float
    """Below the surface. On the boundary between two layers, it feeds the upper one."""

    @model_validator(mode="after")
    def _fed_inside(self) -> Self:
        if not 0.0 <= self.feed_depth_m < self.depth_m:
            raise ValueError(
                f"feed_depth_m {self.feed_depth_m:g} is outside the tank; it is counted down from "
                f"the surface, and must be at least 0 and less than {self.depth_m:g} m"
            )
        return self

    def to_science(self) -> problem.Tank:
        return problem.Tank(self.area_m2, self.depth_m, self.feed_depth_m)


class Feed(RequestModel):
    """Parallel arrays. Each value holds until the next time, and the run begins at the first."""

    time_h: Hours
    """When each entry begins to hold."""
    flow_m3_h: Flows
    """All that enters the tank, so it includes the return flow."""
    underflow_m3_h: Flows
    """What is drawn through the floor: the return flow and any wasting."""
    concentration_g_l: Annotated[list[FeedSolids], Field(min_length=1, max_length=MAX_TIMES)]
    """The solids in the feed, which for a secondary clarifier is the MLSS."""
    class_fractions: (
        Annotated[
            list[
                Annotated[list[Fraction], Field(max_length=MAX_CLASSES), AfterValidator(sum_to_one)]
            ],
            Field(max_length=MAX_TIMES),
        ]
        | None
    ) = None
    """A row for each time, in place of the classes' own `feed_fraction`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        same_length(**{name: values for name, values in self if values is not None})
        for time, flow, under in zip(self.time_h, self.flow_m3_h, self.underflow_m3_h, strict=True):
            if under > flow:
                raise ValueError(
                    f"at {time:g} h the underflow of {under:g} m³/h exceeds the feed flow of "
                    f"{flow:g} m³/h; flow_m3_h must include the return flow"
                )
        return self

    def to_science(self) -> problem.Feed:
        columns = (self.time_h, self.flow_m3_h, self.underflow_m3_h, self.concentration_g_l)
        return problem.Feed(*(np.array(column, dtype=np.float64) for column in columns))


class ParticleClass(RequestModel):
    v0_m_h: Annotated[float, Field(ge=0.0, le=1000.0)]
    """The velocity of a lone particle."""
    feed_fraction: Fraction
    """Its share of the feed's solids. The shares sum to one."""
    transition_g_l: Transition | None = None
    """In place of the request's own. It is weighted by the class's local share of the solids."""
    critical_g_l: Concentration | None = None
    """In place of the one in `compression`, and weighted likewise."""


class VelocityDistribution(RequestModel):
    """A settling-column test: the percentage of the solids that is slower than each velocity."""

    velocity_m_h: Annotated[
        list[Annotated[float, Field(ge=1e-6, le=1000.0)]],
        Field(min_length=1, max_length=MAX_CLASSES - 1),
        AfterValidator(rising),
    ]
    """Settling velocities, from the slowest up."""
    percent_slower: Annotated[
        list[Annotated[float, Field(ge=0.0, le=100.0)]], Field(max_length=MAX_CLASSES - 1)
    ]
    """The percentage of the solids that settles more slowly than each."""

    @model_validator(mode="after")
    def _cumulative(self) -> Self:
        same_length(velocity_m_h=self.velocity_m_h, percent_slower=self.percent_slower)
        if self.percent_slower != sorted(self.percent_slower):
            raise ValueError("percent_slower is cumulative, so it must not fall")
        if self.percent_slower[-1] <= 1.0:
            raise ValueError("percent_slower never exceeds 1; give percentages, not fractions")
        return self

    def to_science(self) -> tuple[Floats, Floats]:
        slower = np.array(self.percent_slower) / 100.0
        return classes_from_distribution(np.array(self.velocity_m_h), slower)


class Dispersion(RequestModel):
    """Mixing round the inlet. Both its strength and its reach grow with the feed flow Q."""

    strength_per_m: Annotated[float, Field(ge=0.0, le=1.0)]
    """The dispersion coefficient at the inlet, in m²/h, is this times Q."""
    reach_h_m2: Annotated[float, Field(ge=1e-9, le=1000.0)]
    """It fades out at this times Q, in metres above and below the inlet."""

    def to_science(self) -> problem.Dispersion:
        return problem.Dispersion(self.strength_per_m, self.reach_h_m2)


def _rows_or_row(value: object) -> str:
    return "rows" if isinstance(value, list) and value and isinstance(value[0], list) else "row"


class InitialProfile(RequestModel):
    """Give either concentration. A result's `profiles` fit here, and their last one is taken."""

    depth_m: (
        Annotated[
            list[Annotated[float, Field(ge=0.0, le=50.0)]],
            Field(min_length=1, max_length=10 * MAX_LAYERS),
            AfterValidator(rising),
        ]
        | None
    ) = None
    """Without depths, the concentrations fill equal slices from the top down."""
    concentration_g_l: (
        Annotated[
            Annotated[Slices, Tag("row")]
            | Annotated[list[Slices], Field(max_length=MAX_TIMES), Tag("rows")],
            Discriminator(_rows_or_row),
        ]
        | None
    ) = None
    """The total, which is shared among the classes as the first feed is."""
    class_concentration_g_l: (
        Annotated[list[Slices], Field(min_length=1, max_length=MAX_CLASSES)] | None
    ) = None
    """A profile for each class."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.concentration_g_l is None) == (self.class_concentration_g_l is None):
            raise ValueError("give either concentration_g_l or class_concentration_g_l")
        rows = self.class_concentration_g_l or self.concentration_g_l or []
        if len({len(row) for row in rows if isinstance(row, list)}) > 1:
            raise ValueError("the profiles must be equally long")
        if self.depth_m is not None:
            same_length(depth_m=self.depth_m, concentration_g_l=self._rows()[0].tolist())
        return self

    def _rows(self) -> Floats:
        if self.class_concentration_g_l is not None:
            return np.array(self.class_concentration_g_l, dtype=np.float64)
        return np.array(self.concentration_g_l, dtype=np.float64, ndmin=2)[-1:]

    def to_science(self) -> problem.Profile:
        return problem.Profile(self._rows(), np.array(self.depth_m) if self.depth_m else None)


def _kind_of_start(value: object) -> str:
    if isinstance(value, dict | InitialProfile):
        return "profile"
    if isinstance(value, int | float):
        return "even"
    return "slices" if isinstance(value, list) else "named"


Initial: TypeAlias = Annotated[
    Annotated[Literal["steady", "empty"], Tag("named")]
    | Annotated[Solids, Tag("even")]
    | Annotated[Slices, Tag("slices")]
    | Annotated[InitialProfile, Tag("profile")],
    Discriminator(_kind_of_start),
]
