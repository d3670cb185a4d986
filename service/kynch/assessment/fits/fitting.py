"""Making a fit from a selection of tests."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from kynch.assessment.fits.relations import FIELD_NAMES, MODELS, TITLES
from kynch.assessment.fits.schemas import Fit, ModelFit, Trigger, UsedTest
from kynch.assessment.fits.selection import Selection
from kynch.platform.database.columns import new_id
from kynch.platform.http.models import SsviModel
from kynch.science.errors import FitError
from kynch.science.ssvi.fitting import fit_velocities, outliers
from kynch.times import now


def make_fit(selection: Selection, trigger: Trigger) -> Fit:
    used = selection.used
    models = {name: _fit_model(name, used) for name in MODELS}
    concentrations = [test.concentration_g_l for test in used]
    ssvis = [test.ssvi_ml_g for test in used]
    return Fit(
        id=new_id(),
        created_at=now(),
        trigger=trigger,
        n_used=len(used),
        n_excluded=len(selection.excluded),
        concentration_range_g_l=(min(concentrations), max(concentrations)),
        ssvi_range_ml_g=(min(ssvis), max(ssvis)),
        warnings=[warning for name, fit in models.items() for warning in _warnings(name, fit)],
        models=models,
        used=used,
        excluded=selection.excluded,
    )


def _fit_model(name: SsviModel, tests: Sequence[UsedTest]) -> ModelFit:
    points = np.array([(t.concentration_g_l, t.ssvi_ml_g, t.velocity_m_h) for t in tests])
    try:
        estimate = fit_velocities(MODELS[name], *points.T)
    except FitError as error:
        raise FitError(f"The {TITLES[name]} model could not be fitted. {error}") from error
    return ModelFit(
        parameters={FIELD_NAMES[key]: value for key, value in estimate.parameters.items()},
        standard_errors={FIELD_NAMES[key]: se for key, se in estimate.standard_errors.items()},
        covariance=estimate.covariance.tolist(),
        degrees_of_freedom=estimate.degrees_of_freedom,
        ss_res=estimate.ss_res,
        rmse_m_h=math.sqrt(estimate.ss_res / len(tests)),
        poorly_determined=[FIELD_NAMES[key] for key in estimate.poorly_determined],
        outliers=[test.test_id for test in compress(tests, outliers(estimate))],
        residuals_m_h=estimate.residuals.tolist(),
    )


def _warnings(name: SsviModel, fit: ModelFit) -> Iterator[str]:
    for parameter in fit.poorly_determined:
        yield (
            f"In the {TITLES[name]} model, {parameter} is poorly determined; "
            "add tests over a wider range of concentrations."
        )
    if fit.outliers:
        tests = "1 test is an outlier" if len(fit.outliers) == 1 else "Several tests are outliers"
        yield f"{tests} in the {TITLES[name]} model; withdraw any that went wrong, and refit."
