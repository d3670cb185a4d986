"""What the user of a flocculation fit should know before trusting it."""

from collections.abc import Iterator, Sequence

import numpy as np

from kynch.modelling.sludge.flocs import grid_warnings
from kynch.science.flocculation.calibration import Fit
from kynch.science.flocculation.experiments import Variable
from kynch.science.flocculation.objective import Objective

_POOR_FIT = 0.25
_DISAGREEMENT = 2.0
_SHEAR_SPREAD = 1.2
_WORDS = {"d43": "D[4,3]", "volume_percent": "the volume percentages"}


def warnings_of(
    objective: Objective, variables: Sequence[Variable], fits: dict[Variable, Fit]
) -> list[str]:
    """The first of `variables` is the one that was asked for."""
    fit = fits[variables[0]]
    starts = [comparison.experiment.vessel.initial for comparison in objective.comparisons]
    last_share = max(run.peak_last_share for run in objective.runs(fit.estimate.parameters))
    return [
        *_about_the_fit(variables[0], fit),
        *_about_the_other_fits(variables, fits),
        *_about_shear(objective),
        *grid_warnings(objective.comparisons[0].grid, starts, last_share),
    ]


def _about_the_fit(variable: Variable, fit: Fit) -> Iterator[str]:
    if poor := fit.estimate.poorly_determined:
        yield (
            f"These data hardly determine {_in_words(*poor)}. Measure from the start of the test "
            "until the sizes are steady, or try another fitting variable."
        )
    if fit.settled_at_once:
        yield (
            "The sizes are steady by the second measurement, which fixes only the ratio of the two "
            "parameters, whatever the standard errors say. Measure sooner after the start."
        )
    if (miss := fit.agreement[variable].relative_error) > _POOR_FIT:
        yield f"The best fit misses {_in_words(variable)} by {100 * miss:.0f} %. Look at its curve."


def _about_the_other_fits(
    variables: Sequence[Variable], fits: dict[Variable, Fit]
) -> Iterator[str]:
    if failed := [variable for variable in variables if variable not in fits]:
        yield f"No fit was found on {_in_words(*failed)}."
    for name in fits[variables[0]].estimate.parameters:
        estimates = [fit.estimate for fit in fits.values()]
        values = [each.parameters[name] for each in estimates if name not in each.poorly_determined]
        if values and max(values) > _DISAGREEMENT * min(values):
            yield (
                f"The fitting variable matters: {_in_words(name)} runs from {min(values):.3g} to "
                f"{max(values):.3g}. For the effluent, trust the fits on numbers."
            )


def _about_shear(objective: Objective) -> Iterator[str]:
    rates = np.concatenate([each.experiment.shear.rates for each in objective.comparisons])
    if (
        objective.kinetics.breakage_shear_exponent == 0
        and rates.max() > _SHEAR_SPREAD * rates.min()
    ):
        yield (
            "One breakage coefficient was fitted to several shear rates, though real flocs break "
            "faster under more shear. Fit each rate alone, or give breakage_shear_exponent."
        )


def _in_words(*names: str) -> str:
    return " or ".join(_WORDS.get(name, f"the {name.replace('_', ' ')}") for name in names)
