"""The SSVI models under their names in the API, with fitted or published parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kynch.assessment.fits.schemas import FitSummary
from kynch.platform.http.models import SsviModel
from kynch.science.ssvi.models import MODIFIED_VESILIND, RENKO, Model, Relation

MODELS: dict[SsviModel, Model] = {"renko": RENKO, "modified_vesilind": MODIFIED_VESILIND}
TITLES: dict[SsviModel, str] = {"renko": "Renko", "modified_vesilind": "modified Vesilind"}

FIELD_NAMES = {"c": "c_m_h", "beta": "beta", "nu": "nu", "n": "n_l_g"}
"""The API's name, which ends in a unit, for each parameter."""


@dataclass(frozen=True)
class Relations:
    """Both models, from one fit or, without `fit`, as published."""

    fit: FitSummary | None
    by_model: dict[SsviModel, Relation]

    @property
    def source(self) -> Literal["fit", "published"]:
        return "published" if self.fit is None else "fit"

    def parameters(self, model: SsviModel) -> dict[str, float]:
        return {FIELD_NAMES[name]: value for name, value in self.by_model[model].parameters.items()}


PUBLISHED = Relations(
    None, {name: Relation(model, model.published) for name, model in MODELS.items()}
)


def relations_of(fit: FitSummary) -> Relations:
    def relation(name: SsviModel) -> Relation:
        model, fitted = MODELS[name], fit.models[name]
        parameters = {key: fitted.parameters[FIELD_NAMES[key]] for key in model.published}
        return Relation(model, parameters, np.array(fitted.covariance), fitted.degrees_of_freedom)

    return Relations(fit, {name: relation(name) for name in MODELS})
