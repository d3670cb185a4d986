"""Compiling a forecast's kernels before the first job needs them."""

import numpy as np

from kynch.science.forecast.calibration import uncalibrated
from kynch.science.forecast.outlook import Line, LineTank
from kynch.science.forecast.parameters import prior_belief
from kynch.science.forecast.state import estimate_state
from kynch.science.forecast.tank_model import Flows, Geometry, Record


def warm_up() -> None:
    flows = Flows(*np.array([[0.0, 0.1], [1.0, 1.0], [1.0, 1.0], [1.0, 1.0]]))
    record = Record(Geometry(10.0, 10.0), flows, np.full(2, np.nan))
    state = estimate_state(record, uncalibrated(prior_belief(1.0, 0.4, np.zeros((2, 2)))))
    for aeration_volume in (None, 100.0):
        Line([LineTank(state, 1.0, 1.0, 1.0)], aeration_volume).runs(flows)
