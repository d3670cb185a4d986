"""Fitted parameters under the names and in the units of the API."""

import re
from collections.abc import Mapping

from pydantic import TypeAdapter

from kynch.modelling.sludge.hindered import Law
from kynch.platform.http.models import ReplyModel
from kynch.science.estimation import Estimate, finite_or_none
from kynch.science.hindered import HinderedLaw, name_with_unit

_FIELDS = {
    "alpha": "alpha_pa",
    "beta": "beta_g_l",
    "critical": "critical_g_l",
    "time_constant": "time_constant_min",
}
_WORDS = {
    "v0_m_h": "the settling velocity V0",
    "max_velocity_m_h": "the highest settling velocity",
    "n_l_g": "the hindrance n",
    "rh_l_g": "the hindrance rh",
    "rp_l_g": "the slowing of dilute sludge rp",
    "x_bar_g_l": "the concentration that halves the velocity",
    "a": "the coefficient a",
    "b": "the exponent b",
    "q": "the exponent q",
    "alpha_pa": "the stress coefficient α",
    "beta_g_l": "the stress law's β",
    "critical_g_l": "the critical concentration",
    "time_constant_min": "the time constant of the critical concentration",
}
_BETA_OF_TEST = re.compile(r"beta_(\d+)_g_l")
_FACTORS = {"time_constant": 60.0}
_LAW: TypeAdapter[Law] = TypeAdapter(Law)


class FittedParameters(ReplyModel):
    parameters: dict[str, float]
    """The fitted values, under names that end in their units."""
    standard_errors: dict[str, float | None]
    """Null where the data say nothing about a parameter, or leave no degree of freedom."""
    correlations: dict[str, dict[str, float | None]]
    """Between the errors of each two parameters, and null where one is unknown."""
    poorly_determined: list[str]
    """Parameters whose 95 % interval takes in zero, or that ended at the edge of the search."""


def field_name(parameter: str) -> str:
    if parameter.startswith("beta_"):
        return f"{parameter}_g_l"
    return _FIELDS.get(parameter) or name_with_unit(parameter)


def fitted_parameters(estimate: Estimate, shown: list[str] | None = None) -> FittedParameters:
    """The parameters of `estimate`, or those of them that are `shown`."""
    places = {name: place for place, name in enumerate(estimate.parameters)}
    fields = {name: field_name(name) for name in shown or places}
    correlations = estimate.correlations

    def converted(values: Mapping[str, float | None]) -> dict[str, float]:
        return {
            field: value * _FACTORS.get(name, 1.0)
            for name, field in fields.items()
            if (value := values[name]) is not None
        }

    return FittedParameters(
        parameters=converted(estimate.parameters),
        standard_errors=dict.fromkeys(fields.values()) | converted(estimate.standard_errors),
        correlations={
            fields[row]: {
                fields[column]: finite_or_none(correlations[places[row], places[column]])
                for column in fields
            }
            for row in fields
        },
        poorly_determined=[fields[name] for name in estimate.poorly_determined if name in fields],
    )


def requested_form(name: str, law: HinderedLaw) -> Law:
    """`law` as a simulation request takes it."""
    fields = {field_name(parameter): value for parameter, value in law.parameters.items()}
    return _LAW.validate_python({"law": name, **fields})


def undetermined_warning(fields: list[str], mend: str) -> list[str]:
    if not fields:
        return []
    return [f"The data do not determine {in_words(fields)}. {mend}"]


def in_words(fields: list[str]) -> str:
    """Parameters as a sentence names them. Tests are counted from one."""
    betas = {field: _BETA_OF_TEST.fullmatch(field) for field in fields}
    words = [_WORDS.get(field, field) for field in fields if not betas[field]]
    if tests := [str(int(beta[1]) + 1) for beta in betas.values() if beta]:
        words.append(f"the β of test {_either(tests)}")
    return _either(words)


def _either(words: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
