"""Pitman's (1984) SSVI groups as batch tests, made the way Renko (1998) made his points."""

import csv
import math
from pathlib import Path

_TABLE = (Path(__file__).parents[1] / "data" / "pitman-1984.csv").read_text().splitlines()

GROUPS = [{name: float(text) for name, text in row.items()} for row in csv.DictReader(_TABLE)]


def points(groups=GROUPS):
    return [
        {
            "tested_at": f"2026-03-{day:02}T09:00:00Z",
            "concentration_g_l": concentration,
            "ssvi_ml_g": (group["ssvi_low_ml_g"] + group["ssvi_high_ml_g"]) / 2,
            "zone_velocity_m_h": group["v0_m_h"] * math.exp(-group["n_l_g"] * concentration),
        }
        for day, group in enumerate(groups, start=1)
        for concentration in range(1, 15)
    ]
