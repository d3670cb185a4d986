"""The batch model as a function of named parameters, and its misfit to a set of experiments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.calibration_experiments import Experiment, settling_time
from kynch.science.batch.column import Column
from kynch.science.compression import Compression, ConstantCritical, Critical, RelaxingCritical
from kynch.science.errors import SolverError
from kynch.science.hindered import HinderedLaw
from kynch.science.hindered_fit import FittableLaw

Values: TypeAlias = dict[str, float]
"""The law's own parameters, `alpha`, `critical`, `time_constant` if Cc relaxes, `softness` if any
test lags, and for test number i, `beta_i` and perhaps `lag_i`."""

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

    A test is simulated again only when one of its own parameters has changed, which spares most
    of the runs of a Jacobian. `watch` is called before each run.
    """

    def __init__(
        self,
        sludge: Sludge,
        experiments: Sequence[Experiment],
        cells: int,
        watch: Callable[[], None],
    ) -> None:
        self.sludge, self.experiments, self.cells, self.watch = sludge, experiments, cells, watch
        self._remembered = lru_cache(maxsize=16 * len(experiments))(self._of_test)

    def __call__(self, values: Values) -> Floats:
        tests = range(len(self.experiments))
        return np.concatenate([self._remembered(test, _own(values, test)) for test in tests])

    def _of_test(self, test: int, own: tuple[tuple[str, float], ...]) -> Floats:
        self.watch()
        values, experiment = dict(own), self.experiments[test]
        column = self.sludge.column(values, test, experiment)
        clock = clock_of(values, test, experiment.times)
        try:
            simulated = experiment.simulate(column, clock, self.cells)
        except SolverError:
            # Worse than any real run, so that the search steps back.
            simulated = experiment.heights + column.height
        return (simulated - experiment.heights).T.ravel()


def _own(values: Values, test: int) -> tuple[tuple[str, float], ...]:
    mine = (f"beta_{test}", f"lag_{test}")
    return tuple(
        (name, value)
        for name, value in values.items()
        if name in mine or not name.startswith(("beta_", "lag_"))
    )
