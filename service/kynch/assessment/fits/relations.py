"""The index models with a plant's fitted parameters, or else with the published ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from kynch.assessment.fits.schemas import FitSummary, ModelSummary, Tracking
from kynch.science.hindered import name_with_unit
from kynch.science.ssvi.index_ratios import IndexScale
from kynch.science.ssvi.indexed import SludgeState, Variability
from kynch.science.ssvi.models import Relation
from kynch.science.ssvi.registry import INDEX_MODELS, INDEXED, SSVI_MODELS, IndexModel, SsviModel

MODELS = SSVI_MODELS
TITLES = {name: model.title for name, model in INDEX_MODELS.items()}
FIELD_NAMES = {
    parameter: name_with_unit(parameter)
    for model in INDEX_MODELS.values()
    for parameter in model.published
}
"""The API's name, which ends in a unit, for each parameter."""


@dataclass(frozen=True)
class Relations:
    """What serves a plant. `fit` is its current fit, which need not hold every model."""

    fit: FitSummary | None
    by_model: dict[SsviModel, Relation]
    """The models of the stirred index. The indexed model changes with time, so it is not here."""
    fits: Mapping[IndexModel, FitSummary] = field(default_factory=dict)
    """For each model that has ever been fitted, its last fit."""

    @property
    def source(self) -> Literal["fit", "published"]:
        return "published" if self.fit is None else "fit"

    def parameters(self, model: SsviModel) -> dict[str, float]:
        return named_parameters(self.by_model[model].parameters)

    @cached_property
    def tracked(self) -> "Tracked | None":
        fit = self.fits.get(INDEXED)
        tracking = None if fit is None else fit.models[INDEXED].tracking
        return None if fit is None or tracking is None else Tracked(fit, tracking)


@dataclass(frozen=True)
class Tracked:
    """A fit of the indexed model."""

    fit: FitSummary
    tracking: Tracking

    @cached_property
    def scale(self) -> IndexScale:
        stored = self.tracking
        return IndexScale(stored.index, stored.index_factors, frozenset(stored.learnt_factors))

    @cached_property
    def last_state(self) -> SludgeState:
        stored = self.tracking
        return SludgeState(
            self.scale.prior,
            np.array(stored.state),
            np.array(stored.state_covariance),
            Variability(
                stored.scatter, stored.drift, stored.drift_days, stored.wander, stored.widening
            ),
            reach=stored.reach_g_l,
            slope_doubt=stored.slope_doubt,
        )


def named_parameters(parameters: Mapping[str, float]) -> dict[str, float]:
    return {FIELD_NAMES[name]: value for name, value in parameters.items()}


PUBLISHED = Relations(
    None, {name: Relation(model, model.published) for name, model in SSVI_MODELS.items()}
)


def relations_of(
    fit: FitSummary | None, fits: Mapping[IndexModel, FitSummary] | None = None
) -> Relations:
    """`fits` has the fit that serves each model. By default `fit` serves those that it holds."""
    if fits is None:
        fits = {} if fit is None else dict.fromkeys(fit.models, fit)
    fitted = {name: _relation(name, fits[name].models[name]) for name in fits.keys() & SSVI_MODELS}
    return Relations(fit, PUBLISHED.by_model | fitted, fits)


def _relation(name: SsviModel, fitted: ModelSummary) -> Relation:
    model, freedom = SSVI_MODELS[name], fitted.degrees_of_freedom
    return Relation(
        model,
        {key: fitted.parameters[FIELD_NAMES[key]] for key in model.published},
        np.array(fitted.covariance),
        freedom,
        fitted.scatter_m_h or (fitted.ss_res / freedom) ** 0.5,
        fitted.relative_scatter,
    )
