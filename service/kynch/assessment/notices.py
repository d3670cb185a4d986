"""What an answer asks its reader to keep in mind, with a code for programs and words for people."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import Literal, TypeAlias

from kynch.assessment.sludge import IndexedSludge
from kynch.plants.schemas import Plant
from kynch.platform.http.models import ReplyModel

NoticeCode: TypeAlias = Literal[
    "no_tanks",
    "no_tank_in_service",
    "no_index",
    "no_mlss",
    "no_inflow",
    "no_underflow",
    "stale_index",
    "stale_mlss",
    "stale_inflow",
    "stale_underflow",
    "no_safe_underflow",
    "no_underflow_holds",
    "blanket_at_limit",
    "blanket_forecast",
    "implausible_loading",
    "doubtful_settings",
    "unknown_tank",
    "what_if_unused",
    "published_parameters",
    "index_converted",
    "index_unused",
    "index_extrapolated",
    "slope_from_prior",
    "flat_slope",
    "old_tests",
    "tests_withdrawn",
]

INDEX_MARGIN = 0.1

# Pitman's groups span the first. The second is about the same range as a plain SVI.
_STIRRED_ML_G = (35.0, 150.0)
_UNSTIRRED_ML_G = (50.0, 250.0)
_OLD_TESTS = timedelta(days=180)
_NOTABLE_STEEPENING_L_G = 0.05


class Notice(ReplyModel):
    code: NoticeCode
    """Stays the same from release to release, though more may be added."""
    severity: Literal["info", "warning"] = "warning"
    """`info` says how the figures were reached, and `warning` asks for attention."""
    detail: str
    """The notice in plain words."""


def local_time(plant: Plant, instant: datetime) -> str:
    local = instant.astimezone(plant.zone)
    return f"{local.day} {local:%B %Y, %H:%M}"


def sludge_notices(
    plant: Plant,
    sludge: IndexedSludge,
    time: datetime,
    thickest: float | None,
    solids: Callable[[float], str] = "{:.3g} g/L".format,
) -> Iterator[Notice]:
    """About an answer that draws on the sludge's velocity at up to `thickest` g/L."""
    yield from _about_the_index(sludge)
    if sludge.learnt is None:
        source = "Daigger's (1995)" if sludge.scale.prior == "unstirred" else "Pitman's (1984)"
        yield Notice(
            code="published_parameters",
            severity="info",
            detail=f"No settling test of this sludge has been fitted, so {source} published "
            "results stand in and the range is wide. Tests at several concentrations narrow it.",
        )
        return
    if time - sludge.learnt.tested_at > _OLD_TESTS:
        when = local_time(plant, sludge.learnt.tested_at)
        detail = f"The last settling test was on {when}. The sludge may have changed since."
        yield Notice(code="old_tests", detail=detail)
    if thickest is not None and thickest > (reach := sludge.learnt.state.reach):
        yield Notice(
            code="slope_from_prior",
            severity="info",
            detail=f"The answer turns on sludge of {solids(thickest)}, and the tests reach only to "
            f"{solids(reach)}. That extrapolation leans on published results and widens the range.",
        )
    if sludge.relation.steepening(sludge.index) > _NOTABLE_STEEPENING_L_G:
        yield Notice(
            code="flat_slope",
            severity="info",
            detail="The tests slow down less with concentration than published sludges do, but "
            "they span so little that errors in the MLSS could be the cause. Thicker sludge is "
            "taken to follow the published slope until diluted and thickened samples are tested.",
        )


def _about_the_index(sludge: IndexedSludge) -> Iterator[Notice]:
    kind, scale = sludge.kind, sludge.scale
    if kind is None:
        return
    if scale.leading is None:
        detail = f"The fitted tests had no index, so the {kind.upper()} counts only after a refit."
        yield Notice(code="index_unused", detail=detail)
        return
    if kind != scale.leading:
        ratio = scale.factors[kind] / scale.factors[scale.leading]
        learnt = kind in scale.learnt
        source = (
            "as the plant's own values compare" if learnt else "a factor that no values bear out"
        )
        yield Notice(
            code="index_converted",
            severity="info" if learnt else "warning",
            detail=f"The {kind.upper()} was converted to {scale.leading.upper()} by {ratio:.3g}, "
            f"{source}.",
        )
    low, high = _UNSTIRRED_ML_G if scale.prior == "unstirred" else _STIRRED_ML_G
    if sludge.learnt is not None:
        low, high = min(low, sludge.learnt.indices[0]), max(high, sludge.learnt.indices[1])
    if not low * (1.0 - INDEX_MARGIN) <= sludge.index <= high * (1.0 + INDEX_MARGIN):
        factor = scale.factors[kind]
        yield Notice(
            code="index_extrapolated",
            detail=f"The {kind.upper()} lies outside {low / factor:.0f} to {high / factor:.0f} "
            "mL/g, where the model has been tried, so the answer is an extrapolation.",
        )


def withdrawn_tests_notice() -> Notice:
    detail = "The fit rests on tests that have since been corrected or withdrawn."
    return Notice(code="tests_withdrawn", detail=detail)
