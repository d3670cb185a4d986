"""The batch model as a function of named parameters, and its misfit to a set of experiments."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.calibration_experiments import Experiment, settling_time
from kynch.science.batch.column import Column
from kynch.science.batch.mass import SMOOTH_TOLERANCE, MassSolver
from kynch.science.compression import Compression, ConstantCritical, Critical, RelaxingCritical
from kynch.science.errors import SolverError
from kynch.science.hindered import HinderedLaw
from kynch.science.hindered_fit import FittableLaw

Values: TypeAlias = dict[str, float]
"""The law's own parameters, `alpha`, `critical`, `time_constant` if Cc relaxes, `softness` if any
test lags, and for test number i, `beta_i` and perhaps `lag_i`."""

_NUDGE = 1e-4

LAG_UNIT = 0.05
"""The fit takes positive parameters and a lag may be zero, so `lag_i` is exp(lag/LAG_UNIT)."""


def lag_of(values: Values, test: int) -> float:
    return LAG_UNIT * float(np.log(values.get(f"lag_{test}", 1.0)))


def is_of_lag(name: str) -> bool:
    return name.startswith(("lag_", "softness"))


@dataclass(frozen=True)
class Sludge:
    """What is known of the sludge before the fit. `max_velocity` caps Cole's law."""

    law: FittableLaw
    max_velocity: float
    solids_density: float
    liquid_density: float

    def hindered(self, values: Values) -> HinderedLaw:
        return self.law.with_values(values, self.max_velocity)

    def column(self, values: Values, test: int, experiment: Experiment) -> Column:
        critical: Critical = ConstantCritical(values["critical"])
        if "time_constant" in values:
            critical = RelaxingCritical(values["critical"], values["time_constant"])
        compression = Compression(
            values["alpha"],
            values[f"beta_{test}"],
            self.solids_density,
            critical,
            self.liquid_density,
        )
        height, concentration = experiment.column_height, experiment.concentration
        return Column(height, concentration, self.hindered(values), compression)


def clock_of(values: Values, test: int, times: Floats) -> Floats:
    return settling_time(times, lag_of(values, test), values.get("softness", 1.0))


class Misfit:
    """Simulated less measured heights in m, test after test and line after line.

    `watch` is called before each run.
    """

    def __init__(
        self,
        sludge: Sludge,
        experiments: Sequence[Experiment],
        cells: int,
        watch: Callable[[], None],
    ) -> None:
        self.sludge, self.experiments, self.cells, self.watch = sludge, experiments, cells, watch

    def __call__(self, values: Values) -> Floats:
        tests = range(len(self.experiments))
        return np.concatenate([self._of_test(test, values) for test in tests])

    def slopes(self, values: Values, names: Sequence[str], cells: int) -> Floats:
        """The derivatives by the logarithm of each of `names`, from runs on `cells`.

        Where a run fails they are zero.
        """
        blocks = [np.zeros((test.heights.size, len(names))) for test in self.experiments]
        for test, block in enumerate(blocks):
            with suppress(SolverError):
                self._fill_slopes(test, values, names, cells, block)
        return np.concatenate(blocks)

    def _of_test(self, test: int, values: Values) -> Floats:
        self.watch()
        experiment = self.experiments[test]
        column = self.sludge.column(values, test, experiment)
        clock = clock_of(values, test, experiment.times)
        try:
            simulated = experiment.simulate(column, clock, self.cells)
        except SolverError:
            # Worse than any real run, so that the search steps back.
            simulated = experiment.heights + column.height
        return (simulated - experiment.heights).T.ravel()

    def _fill_slopes(
        self, test: int, values: Values, names: Sequence[str], cells: int, block: Floats
    ) -> None:
        """Other tests' parameters cost no run, and those of the lag share one on a later clock."""
        experiment = self.experiments[test]
        column = self.sludge.column(values, test, experiment)
        clock = clock_of(values, test, experiment.times)
        solver = MassSolver(column, clock, newton_tolerance=SMOOTH_TOLERANCE)
        heights = experiment.solved_by(solver, cells)

        def rise(column: Column, clock: Floats) -> Floats:
            self.watch()
            nudged = MassSolver(column, clock, newton_tolerance=SMOOTH_TOLERANCE, like=solver)
            return (experiment.solved_by(nudged, cells) - heights).T / _NUDGE

        per_hour = None
        for place, name in enumerate(names):
            if name.startswith(("beta_", "lag_")) and name not in (f"beta_{test}", f"lag_{test}"):
                continue
            nudged = values | {name: values[name] * (1.0 + _NUDGE)}
            if is_of_lag(name):
                if per_hour is None:
                    per_hour = rise(column, clock + _NUDGE * LAG_UNIT) / LAG_UNIT
                slope = per_hour * (clock_of(nudged, test, experiment.times) - clock) / _NUDGE
            else:
                slope = rise(self.sludge.column(nudged, test, experiment), clock)
            block[:, place] = slope.ravel()
