"""A works with two tanks, and a month of its operation with a shower and a storm.

The flows are made up. The MLSS and the blankets were computed from them by Kynch's Bürger–Diehl
solver with the loop closed, and given a sensor's noise. The month repeats.
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np

from kynch.plants.schemas import PlantSettings
from kynch.plants.tanks import TankSettings
from kynch.times import rfc3339

FILE = "two-tanks-computed.csv"
COLUMNS = ("inflow_m3_h", "underflow_m3_h", "mlss_g_l", "blanket_1_m", "blanket_2_m")
DAYS = 30
STEPS_A_DAY = 48

SETTINGS = PlantSettings(
    name="Demo: two tanks and a storm, computed by Kynch, not measured",
    tanks=[
        TankSettings(id="1", diameter_m=25.0, depth_m=4.0, blanket_limit_m=2.5),
        TankSettings(id="2", diameter_m=28.0, depth_m=4.2, blanket_limit_m=2.7),
    ],
    max_underflow_m3_h=900.0,
    aeration_volume_m3=9000.0,
)

_STEP = timedelta(days=1) / STEPS_A_DAY
_LAB_STEP = 16


def records(created: datetime, after: datetime | None, until: datetime) -> list[dict[str, object]]:
    """What was measured since `after`, but a month at most. The month ends on the day `created`."""
    with files("kynch.demo").joinpath(FILE).open(encoding="utf-8") as file:
        month = np.loadtxt(file, delimiter=",", skiprows=1)
    start = created.replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=DAYS - 1)
    last = (until - start) // _STEP
    first = max(last + 1 - len(month), -math.inf if after is None else (after - start) // _STEP + 1)
    return [
        {"measured_at": rfc3339(start + step * _STEP), "source": "computed by Kynch", **values}
        for step in range(int(first), last + 1)
        for values in _measured(step, *month[step % len(month)].tolist())
    ]


def _measured(
    step: int, inflow: float, underflow: float, mlss: float, *blankets: float
) -> Iterator[dict[str, object]]:
    yield {"inflow_m3_h": inflow, "underflow_m3_h": underflow, "mlss_g_l": mlss}
    for tank, height in zip(SETTINGS.tanks, blankets, strict=True):
        yield {"tank": tank.id, "blanket_height_m": height}
    if step % STEPS_A_DAY == _LAB_STEP:
        yield {"dsvi_ml_g": round(130.0 + 4.0 * math.sin(step / 100.0))}
