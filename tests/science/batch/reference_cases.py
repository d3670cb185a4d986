"""The twelve computed reference cases, as columns."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kynch.science.batch.column import Column
from kynch.science.compression import Compression, ConstantCritical, RelaxingCritical
from kynch.science.hindered import HinderedLaw, cole

DOCUMENTS = json.loads((Path(__file__).parents[2] / "data" / "batch-cases.json").read_text())


class Case(NamedTuple):
    name: str
    column: Column
    times: np.ndarray
    heights: np.ndarray

    def error(self, run):
        return np.max(np.abs(run.blanket_heights - self.heights))


def _case(document):
    request = document["request"]
    law, stress = request["hindered"], request["compression"]
    critical = stress["critical"]
    column = Column(
        request["column_height_m"],
        request["concentration_g_l"],
        HinderedLaw(cole, {"a": law["a"], "b": law["b"], "max_velocity": law["max_velocity_m_h"]}),
        Compression(
            stress["alpha_pa"],
            stress["beta_g_l"],
            stress["solids_density_kg_m3"],
            ConstantCritical(critical["value_g_l"])
            if critical["kind"] == "constant"
            else RelaxingCritical(critical["final_g_l"], critical["time_constant_min"] / 60),
        ),
    )
    times = np.array(request["times_min"]) / 60
    return Case(document["name"], column, times, np.array(document["blanket_height_m"]))


CASES = [_case(document) for document in DOCUMENTS]
