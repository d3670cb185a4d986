"""What a plant measures. A new quantity is one more row of `QUANTITIES`."""

from collections.abc import Mapping
from dataclasses import dataclass

from kynch.platform.http.models import CONCENTRATION_RANGE, SSVI_RANGE
from kynch.tabular.units import units_of


@dataclass(frozen=True)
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

    @property
    def units(self) -> Mapping[str, float]:
        """The size of each unit that it may be written in."""
        return units_of(self.name)

    @property
    def unit(self) -> str:
        return next(iter(self.units))


_ROWS = (
    Quantity("ssvi_ml_g", "SSVI", SSVI_RANGE, SSVI_RANGE, ("mL/g",)),
    Quantity("dsvi_ml_g", "DSVI", (10, 1500), (10, 1000), ("mL/g",)),
    Quantity("svi_ml_g", "SVI", (10, 2000), (10, 1000), ("mL/g",)),
    Quantity("sv30_ml_l", "SV30", (5, 1000), (60, 1000), ("mL/L", "%")),
    Quantity("mlss_g_l", "MLSS", CONCENTRATION_RANGE, (0.1, 50), ("g/L", "mg/L")),
    Quantity("zone_velocity_m_h", "Zone settling velocity", (0, 50), (0.02, 15), ("m/h", "m/d")),
    Quantity("inflow_m3_h", "Inflow", (0, 1e6), (0, 1e6)),
    Quantity("underflow_m3_h", "Return sludge flow", (0, 1e6), (0, 1e6), per_tank=True),
    Quantity(
        "underflow_g_l",
        "Return sludge solids",
        (0.001, 100),
        (0.1, 50),
        ("g/L", "mg/L"),
        per_tank=True,
    ),
    Quantity("blanket_height_m", "Blanket height above the floor", (0, 15), (0, 8), per_tank=True),
    Quantity("blanket_depth_m", "Blanket depth below the surface", (0, 15), (0, 8), per_tank=True),
    Quantity(
        "effluent_g_l", "Effluent solids", (0, 10), (0.0005, 0.3), ("mg/L", "g/L"), per_tank=True
    ),
    Quantity("temperature_c", "Temperature", (-5, 60), (0, 35), ("°C", "°F")),
)
QUANTITIES = {quantity.name: quantity for quantity in _ROWS}
