"""What a plant measures. A new quantity is one more row of `QUANTITIES`."""

from collections.abc import Mapping
from dataclasses import dataclass

from kynch.platform.http.models import CONCENTRATION_RANGE, SSVI_RANGE
from kynch.tabular.units import units_of


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """One thing that is measured. Its `name` ends in its unit, in which the ranges are too."""

    name: str
    label: str
    limits: tuple[float, float]
    """A good value outside these is refused."""
    typical: tuple[float, float]
    """Narrower, to tell one way of reading a column from another."""
    usual: tuple[str, ...] = ()
    """The units that a column which names none may be in. With none, the user is asked."""
    per_tank: bool = False
    """Whether each clarifier may have a value of its own."""
    words: str = ""
    """The words that name it by themselves, written as in `sheets.vocabulary`."""
    described: tuple[str, ...] = ()
    """The meanings that together name it, best first. One that ends in `?` may be absent."""
    perhaps: tuple[str, ...] = ()
    """Descriptions that could be of something else, so the values must bear them out."""
    common: tuple[float, float] | None = None
    """Where the median of such a column must lie, if that is narrower than `typical`."""

    @property
    def units(self) -> Mapping[str, float]:
        """The size of each unit that it may be written in."""
        return units_of(self.name)

    @property
    def unit(self) -> str:
        return next(iter(self.units))


_ROWS = (
    Quantity(
        name="ssvi_ml_g",
        label="SSVI",
        limits=SSVI_RANGE,
        typical=SSVI_RANGE,
        usual=("mL/g",),
        words="s-svi",
        described=("index stirred aeration? settling?",),
    ),
    Quantity(
        name="dsvi_ml_g",
        label="DSVI",
        limits=(10, 1500),
        typical=(10, 1000),
        usual=("mL/g",),
        words="d-svi svid fsvi vsvi ivfd vsv-index",
        described=("index diluted aeration? settling?",),
    ),
    Quantity(
        name="svi_ml_g",
        label="SVI",
        limits=(10, 2000),
        typical=(10, 1000),
        usual=("mL/g",),
        words="svi usvi isv ivl ivf ib mohlman mohlmann specific-volume-index indice-de-mohlman",
        described=("index aeration? settling?",),
    ),
    Quantity(
        name="sv30_ml_l",
        label="SV30",
        limits=(5, 1000),
        typical=(50, 1000),
        usual=("mL/L", "%"),
        words="""settleometer settlometer settlemeter settled-volume settled-sludge bezinksel
            bezinkvolume absetzvolumen""",
        described=(
            "settled aeration? settling? sv? volume? thirty?",
            "sv thirty aeration? settling?",
            "settling thirty aeration? volume?",
            "volume thirty aeration?",
            "sv unit aeration? settling?",
        ),
        perhaps=(
            "sv aeration? settling?",
            "settling aeration? volume?",
            "volume unit",
            "volume aeration",
        ),
        common=(100, 1000),
    ),
    Quantity(
        name="mlss_g_l",
        label="MLSS",
        limits=CONCENTRATION_RANGE,
        typical=(0.1, 25),
        usual=("g/L", "mg/L"),
        words="mlss mltss sslm ssml mesba slibgehalte slamhalt slamkoncentration slamkonsentrasjon",
        described=("solids aeration", "solids influent clarifier aeration? loosely?"),
        perhaps=("solids", "solids aeration effluent", "solids aeration influent loosely?"),
        common=(0.8, 12),
    ),
    Quantity(
        name="zone_velocity_m_h",
        label="Zone settling velocity",
        limits=(0.001, 50),
        typical=(0.02, 15),
        usual=("m/h", "m/d"),
        words="zsv hsv vzs vhs",
        described=(
            "velocity settling aeration?",
            "settling unit aeration?",
            "sv unit aeration?",
            "index unit aeration?",
        ),
        perhaps=("sv aeration?", "velocity unit aeration?"),
        common=(0.2, 8),
    ),
    Quantity(
        name="inflow_m3_h",
        label="Inflow",
        limits=(0, 1e6),
        typical=(0, 1e6),
        described=("flow influent volume?", "influent unit volume?", "flow plant volume?"),
        perhaps=("flow volume?", "influent volume?", "flow influent loosely"),
    ),
    Quantity(
        name="underflow_m3_h",
        label="Return flow",
        limits=(0, 1e6),
        typical=(0, 1e6),
        per_tank=True,
        described=("flow return aeration? clarifier? volume?", "return unit aeration? clarifier?"),
        perhaps=("return clarifier?", "flow return loosely", "return loosely unit volume?"),
    ),
    Quantity(
        name="underflow_g_l",
        label="Return sludge solids",
        limits=CONCENTRATION_RANGE,
        typical=(0.1, 50),
        usual=("g/L", "mg/L"),
        per_tank=True,
        described=(
            "solids return aeration? clarifier? loosely?",
            "return unit aeration? clarifier?",
        ),
        perhaps=("return clarifier?",),
        common=(1, 30),
    ),
    Quantity(
        name="blanket_height_m",
        label="Blanket height above the floor",
        limits=(0, 15),
        typical=(0, 8),
        per_tank=True,
        words="sbh",
        described=("blanket height clarifier? floor?", "blanket floor clarifier? depth? level?"),
        perhaps=("blanket clarifier? level?", "blanket depth clarifier? level?"),
    ),
    Quantity(
        name="blanket_depth_m",
        label="Blanket depth below the surface",
        limits=(0, 15),
        typical=(0, 8),
        per_tank=True,
        words="depth-to-blanket depth-to-sludge distance-to-blanket distance-to-sludge",
        described=("blanket surface clarifier? depth? level?",),
        perhaps=("blanket depth clarifier? level?",),
    ),
    Quantity(
        name="effluent_g_l",
        label="Effluent solids",
        limits=(0, 10),
        typical=(0, 0.3),
        usual=("mg/L", "g/L"),
        per_tank=True,
        words="ess",
        described=("solids effluent clarifier", "solids effluent"),
        perhaps=("solids clarifier?",),
        common=(0.001, 0.03),
    ),
    Quantity(
        name="temperature_c",
        label="Temperature",
        limits=(-5, 60),
        typical=(0, 38),
        usual=("°C", "°F"),
        described=(
            "temperature aeration",
            "temperature clarifier",
            "temperature",
            "temperature effluent clarifier?",
            "temperature influent",
        ),
    ),
)
QUANTITIES = {quantity.name: quantity for quantity in _ROWS}
INDEX_QUANTITIES = ("ssvi_ml_g", "dsvi_ml_g", "svi_ml_g")
