"""What the example plants hold. None of it is a raw measurement, and their dates are made up."""

import csv
from dataclasses import dataclass
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np

from kynch.science.hindered import vesilind
from kynch.times import rfc3339

_SSVI_TEST_CONCENTRATION = 3.5


@dataclass(frozen=True)
class Measurements:
    """Documents as a client would post them."""

    readings: list[dict[str, object]]
    tests: list[dict[str, object]]


def pitman(today: datetime) -> Measurements:
    """Pitman's (1984) eight SSVI groups, a week apart, at 1 to 14 g/L as in Renko (1998)."""
    groups = list(csv.DictReader(_read("pitman-1984.csv").splitlines()))
    concentrations = np.arange(1.0, 15.0)
    source = "computed from Pitman (1984)"
    example = Measurements([], [])
    for weeks_ago, group in enumerate(reversed(groups)):
        time = rfc3339(today - timedelta(weeks=weeks_ago))
        ssvi = (float(group["ssvi_low_ml_g"]) + float(group["ssvi_high_ml_g"])) / 2.0
        velocities = vesilind(concentrations, v0=float(group["v0_m_h"]), n=float(group["n_l_g"]))
        example.readings.append(_reading(time, ssvi, _SSVI_TEST_CONCENTRATION, source))
        example.tests.extend(
            {
                "tested_at": time,
                "concentration_g_l": concentration,
                "ssvi_ml_g": ssvi,
                "zone_velocity_m_h": velocity,
                "label": source,
            }
            for concentration, velocity in zip(
                concentrations.tolist(), velocities.tolist(), strict=True
            )
        )
    return example


def de_clercq(sludge: str, today: datetime) -> Measurements:
    """Blanket curves in a 1 m column, for one of the sludges of De Clercq et al. (2008).

    They were simulated with the paper's parameters, and a critical concentration that relaxes to
    8 g/L with a time constant of 30 min. The paper gives no SSVI, so this one is the settled volume
    at 30 min of the curve nearest to 3.5 g/L.
    """
    rows = list(csv.DictReader(_read("de-clercq-2008-computed.csv").splitlines()))
    minutes = [float(row["time_min"]) for row in rows]
    curves = {
        float(name.removeprefix(sludge)): [float(row[name]) for row in rows]
        for name in rows[0]
        if name.startswith(sludge)
    }
    mlss = min(curves, key=lambda concentration: abs(concentration - _SSVI_TEST_CONCENTRATION))
    ssvi = round(1000.0 * curves[mlss][minutes.index(30.0)] / mlss)
    time, source = rfc3339(today), "computed from De Clercq et al. (2008)"
    tests: list[dict[str, object]] = [
        {
            "tested_at": time,
            "concentration_g_l": concentration,
            "column_height_m": 1.0,
            "curve": {"time_min": minutes, "height_m": heights},
            "label": source,
        }
        for concentration, heights in curves.items()
    ]
    return Measurements([_reading(time, ssvi, mlss, source)], tests)


def _reading(time: str, ssvi: float, mlss: float, source: str) -> dict[str, object]:
    return {"measured_at": time, "ssvi_ml_g": ssvi, "mlss_g_l": mlss, "source": source}


def _read(name: str) -> str:
    return files("kynch.demo").joinpath(name).read_text(encoding="utf-8")
