"""What a batch solver is asked, and what it answers."""

from dataclasses import dataclass

from kynch.science.arrays import Floats
from kynch.science.compression import Compression
from kynch.science.hindered import HinderedLaw


@dataclass(frozen=True)
class Column:
    """A closed column, `height` m tall, evenly filled at `concentration` g/L."""

    height: float
    concentration: float
    hindered: HinderedLaw
    compression: Compression | None = None


@dataclass(frozen=True)
class BatchRun:
    """A column's state at each of `times`, in h.

    `profiles[t, i]` is the mean concentration of the layer centred at `depths[i]`. The layers are
    equally thick. `mass_error` is relative.
    """

    times: Floats
    blanket_heights: Floats
    depths: Floats
    profiles: Floats
    method: str
    steps: int
    mass_error: float
