"""Making a fit from a selection of tests. Each model stands or falls on its own."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from itertools import compress

import numpy as np

from kynch.assessment.fits.relations import FIELD_NAMES, TITLES, named_parameters
from kynch.assessment.fits.schemas import Fit, IndexedTest, ModelFit, Tracking, Trigger, UsedTest
from kynch.assessment.fits.selection import Selection
from kynch.platform.database.columns import new_id
from kynch.science.errors import FitError
from kynch.science.ssvi.fitting import (
    FEWEST_CONCENTRATIONS,
    can_show_a_slope,
    distinct_concentrations,
    fit_velocities,
    outliers,
    scatter_of,
)
from kynch.science.ssvi.index_ratios import IndexScale
from kynch.science.ssvi.indexed import Prior
from kynch.science.ssvi.registry import INDEXED, SSVI_MODELS, IndexModel, SsviModel
from kynch.science.ssvi.tracking import Step, Tests, track
from kynch.times import now

PARAMETER_WORDS = {
    "c_m_h": "the velocity scale C",
    "beta": "the shape at low concentrations (β)",
    "nu": "the velocity scale ν",
    "n_l_g": "how fast the velocity falls with concentration (n)",
}

_OUTLYING_BAND_WIDTHS = 2.0


@dataclass
class Attempt:
    """The models that could be fitted, and for the others why not."""

    fitted: dict[IndexModel, ModelFit] = field(default_factory=dict)
    undetermined: dict[SsviModel, str] = field(default_factory=dict)
    failed: dict[SsviModel, str] = field(default_factory=dict)

    @property
    def reasons(self) -> list[str]:
        return list(dict.fromkeys([*self.failed.values(), *self.undetermined.values()]))


def make_fit(selection: Selection, trigger: Trigger) -> Fit:
    """A fit of every model that the tests allow. Raises `FitError` if they allow none."""
    attempt = fit_models(selection)
    if not attempt.fitted:
        raise FitError(" ".join(attempt.reasons))
    return assemble_fit(selection, attempt, trigger)


def fit_models(selection: Selection, standing: Collection[IndexModel] = ()) -> Attempt:
    """`standing` are the models that have a fit to fall back on."""
    attempt = Attempt()
    if shortfall := _shortfall(selection):
        attempt.undetermined = dict.fromkeys(SSVI_MODELS, shortfall)
    for name in () if shortfall else SSVI_MODELS:
        try:
            fit = _fit_ssvi_model(name, selection.used)
        except FitError as error:
            attempt.failed[name] = f"The {TITLES[name]} model could not be fitted. {error}"
            continue
        optional = {FIELD_NAMES[parameter] for parameter in SSVI_MODELS[name].optional}
        # A first fit that outliers have spoilt is kept, since it shows which tests to withdraw.
        if set(fit.poorly_determined) - optional and (name in standing or not fit.outliers):
            attempt.undetermined[name] = (
                f"The tests scatter too widely for their range of concentrations to determine the "
                f"{TITLES[name]} model."
            )
        else:
            attempt.fitted[name] = fit
    if selection.indexed.tests:
        attempt.fitted[INDEXED] = _fit_indexed_model(
            selection.indexed.tests, selection.indexed.scale
        )
    return attempt


def assemble_fit(selection: Selection, attempt: Attempt, trigger: Trigger) -> Fit:
    indexed, of_ssvi = selection.indexed, bool(attempt.fitted.keys() & SSVI_MODELS)
    points = [(test.concentration_g_l, test.index_ml_g) for test in indexed.tests]
    if of_ssvi:
        points = [(test.concentration_g_l, test.ssvi_ml_g) for test in selection.used]
    concentrations, indices = zip(*points or [(0.0, 0.0)], strict=True)
    warnings = [warning for each in attempt.fitted.items() for warning in _warnings(*each)]
    return Fit(
        id=new_id(),
        created_at=now(),
        trigger=trigger,
        n_used=len(points),
        n_excluded=len(selection.excluded if of_ssvi else indexed.excluded),
        concentration_range_g_l=(min(concentrations), max(concentrations)),
        ssvi_range_ml_g=(min(indices), max(indices)),
        warnings=[*warnings, *(attempt.reasons if selection.used else ())],
        models=attempt.fitted,
        used=selection.used,
        excluded=selection.excluded,
        indexed_tests=indexed.tests,
        indexed_excluded=indexed.excluded,
    )


def track_tests(tests: Sequence[IndexedTest], prior: Prior) -> list[Step]:
    days = [(test.tested_at - tests[0].tested_at) / timedelta(days=1) for test in tests]
    points = np.array([(t.concentration_g_l, t.index_ml_g, t.velocity_m_h) for t in tests])
    return list(track(Tests(np.array(days), *points.T), prior))


def _shortfall(selection: Selection) -> str | None:
    concentrations = np.array([test.concentration_g_l for test in selection.used])
    if can_show_a_slope(concentrations):
        return None
    if (distinct := distinct_concentrations(concentrations)) < FEWEST_CONCENTRATIONS:
        return (
            f"Renko's models need usable tests at {FEWEST_CONCENTRATIONS} or more concentrations "
            f"that differ by 5 % or more, and there are {distinct} "
            f"({len(selection.excluded):,} tests left out)."
        )
    return (
        f"The usable tests span only {concentrations.min():g} to {concentrations.max():g} g/L, "
        "too little to determine Renko's models. Add a diluted and a thickened sample."
    )


def _fit_ssvi_model(name: SsviModel, tests: Sequence[UsedTest]) -> ModelFit:
    points = np.array([(t.concentration_g_l, t.ssvi_ml_g, t.velocity_m_h) for t in tests])
    estimate = fit_velocities(SSVI_MODELS[name], *points.T)
    scatter, relative_scatter = scatter_of(estimate, points[:, 2] - estimate.residuals)
    return ModelFit(
        parameters={FIELD_NAMES[key]: value for key, value in estimate.parameters.items()},
        standard_errors={FIELD_NAMES[key]: se for key, se in estimate.standard_errors.items()},
        covariance=estimate.covariance.tolist(),
        degrees_of_freedom=estimate.degrees_of_freedom,
        ss_res=estimate.ss_res,
        rmse_m_h=math.sqrt(estimate.ss_res / len(tests)),
        poorly_determined=[FIELD_NAMES[key] for key in estimate.poorly_determined],
        outliers=[test.test_id for test in compress(tests, outliers(estimate))],
        scatter_m_h=scatter,
        relative_scatter=relative_scatter,
        residuals_m_h=estimate.residuals.tolist(),
    )


def _fit_indexed_model(tests: Sequence[IndexedTest], scale: IndexScale) -> ModelFit:
    steps = track_tests(tests, scale.prior)
    errors, band_widths = np.array([(step.log_error, abs(step.band_widths)) for step in steps]).T
    residuals = np.array([test.velocity_m_h for test in tests]) * -np.expm1(-errors)
    state = steps[-1].state
    relation = state.relation()
    parameters, covariance = named_parameters(relation.parameters), np.asarray(relation.covariance)
    indices = [test.index_ml_g for test in tests]
    concentrations = [test.concentration_g_l for test in tests]
    return ModelFit(
        parameters=parameters,
        standard_errors=dict(zip(parameters, np.sqrt(covariance.diagonal()).tolist(), strict=True)),
        covariance=covariance.tolist(),
        degrees_of_freedom=len(tests),
        ss_res=float(residuals @ residuals),
        rmse_m_h=math.sqrt(np.mean(residuals**2)),
        poorly_determined=[],
        outliers=[test.test_id for test in compress(tests, band_widths > _OUTLYING_BAND_WIDTHS)],
        relative_scatter=state.variability.scatter,
        residuals_m_h=residuals.tolist(),
        tracking=Tracking(
            n_tests=len(tests),
            last_tested_at=tests[-1].tested_at,
            concentration_range_g_l=(min(concentrations), max(concentrations)),
            index_range_ml_g=(min(indices), max(indices)),
            last_velocity_m_h=tests[-1].velocity_m_h,
            last_index_ml_g=indices[-1],
            index=scale.leading,
            index_factors=dict(scale.factors),
            learnt_factors=sorted(scale.learnt),
            state=state.mean.tolist(),
            state_covariance=state.covariance.tolist(),
            **asdict(state.variability),
            reach_g_l=state.reach,
            slope_doubt=state.slope_doubt,
            rms_log_error=math.sqrt(np.mean(errors**2)),
            share_held=float(np.mean(band_widths <= 1.0)),
        ),
    )


def _warnings(name: IndexModel, fit: ModelFit) -> Iterator[str]:
    for parameter in fit.poorly_determined:
        yield (
            f"In the {TITLES[name]} model, {PARAMETER_WORDS.get(parameter, parameter)} is poorly "
            "determined; add tests over a wider range of concentrations."
        )
    # The indexed model gives an outlier little weight, so nobody need act on one.
    if fit.outliers and name in SSVI_MODELS:
        tests = "1 test is an outlier" if len(fit.outliers) == 1 else "Several tests are outliers"
        yield f"{tests} in the {TITLES[name]} model; withdraw any that went wrong, and refit."
