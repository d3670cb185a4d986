"""The assessment in words: its notices, and its one sentence of advice."""

from collections.abc import Iterator, Sequence
from math import ceil, floor

from kynch.assessment.inputs import INFLOW, UNDERFLOW
from kynch.assessment.notices import Notice, NoticeCode, local_time, sludge_notices
from kynch.assessment.verdict.conditions import LAST_TEST, Conditions
from kynch.assessment.verdict.judging import Judgement
from kynch.assessment.verdict.schemas import WhatIfs
from kynch.assessment.verdict.units import Wording
from kynch.measurements.index_history import MLSS
from kynch.measurements.quantities import QUANTITIES

_WITHOUT_EFFECT = ("zone_velocity_m_h", "underflow_g_l", "effluent_g_l", "temperature_c")
_STALE: dict[str, tuple[NoticeCode, str]] = {
    MLSS: ("stale_mlss", "MLSS"),
    INFLOW: ("stale_inflow", "inflow"),
    UNDERFLOW: ("stale_underflow", "return flow"),
    LAST_TEST: ("stale_index", "settling test"),
}
_STALE_INDEX: tuple[NoticeCode, str] = ("stale_index", "settling index")
_IMPLAUSIBLE_OVERFLOW_M_H = 5.0
_THINNEST_ADVISED_G_L = 1.0
_NOTABLE_CHANGE = 0.02


def notices_of(judgement: Judgement, words: Wording) -> list[Notice]:
    """Those about the inputs come first."""
    conditions = judgement.conditions
    thickest = judgement.limiting_concentration
    about_sludge = sludge_notices(
        conditions.plant, conditions.sludge, conditions.time, thickest, words.solids
    )
    return [
        *(Notice(code=code, detail=f"The plant has {lack}.") for code, lack in _lacks(conditions)),
        *_about_ages(conditions),
        *_about_the_load(judgement, words),
        *_about_the_tanks(conditions, words),
        *(about_sludge if conditions.knows_the_sludge else ()),
    ]


def what_if_notices(what_ifs: WhatIfs) -> Iterator[Notice]:
    for name in _WITHOUT_EFFECT:
        if getattr(what_ifs, name) is not None:
            detail = f"{QUANTITIES[name].label}: the assessment does not depend on this what-if."
            yield Notice(code="what_if_unused", severity="info", detail=detail)


def advice_of(judgement: Judgement, notices: Sequence[Notice], words: Wording) -> str:
    conditions, inflow, safe = judgement.conditions, judgement.inflow, judgement.safe_inflow
    if conditions.tanks and not judgement.running:
        return "No tank is in service, so put one in service before any flow comes."
    if judgement.status == "unknown" or inflow is None or safe is None:
        return _why_unknown(judgement, words)
    if judgement.status != "ok":
        return _remedy(judgement, inflow, safe, words)
    within = f"inflow of {words.flow(inflow)} is within the safe {words.flow(safe)}"
    codes = {notice.code for notice in notices}
    if "blanket_at_limit" in codes:
        return f"The {within}, but a blanket is at its limit, so check the return flow."
    if "blanket_forecast" in codes:
        return f"The {within}, but a blanket is forecast to reach its limit, so watch it."
    return f"No action is needed: the {within}."


def _why_unknown(judgement: Judgement, words: Wording) -> str:
    conditions = judgement.conditions
    causes = []
    if lacks := [lack.partition(":")[0] for _, lack in _lacks(conditions)]:
        causes.append(f"the plant has {_listed(lacks)}")
    if stale := list(dict.fromkeys(name for _, name, _ in _stale_inputs(conditions))):
        causes.append(f"the {_listed(stale)} {'is' if len(stale) == 1 else 'are'} too old")
    sentence = f"The load cannot be judged, because {' and '.join(causes)}"
    if judgement.status_by_the_figures == "overloaded":
        return f"{sentence}; by the last values the tanks are overloaded, so check them now."
    if not judgement.stale and conditions.indices and judgement.safe_inflow is not None:
        return f"{sentence}; the tanks can safely take {words.flow(judgement.safe_inflow, floor)}."
    return f"{sentence}."


def _remedy(judgement: Judgement, inflow: float, safe: float, words: Wording) -> str:
    advice, returned = judgement.underflow_advice, judgement.conditions.returned
    load = f"the inflow of {words.flow(inflow)}"
    others = [f"put tank {t.id} in service" for t in judgement.conditions.tanks if not t.in_service]
    others = [*others[:1], f"cut the inflow to {words.flow(safe, floor)}"]
    if (feeds := judgement.highest_feeds) and feeds[0] >= _THINNEST_ADVISED_G_L:
        others.append(f"bring the MLSS down to {words.solids(feeds[0], floor)}")
    otherwise = _listed(others, "or")
    if advice is None or advice.recommended is None or returned is None:
        return f"No return flow holds {load}, so {otherwise}."
    present, wanted = returned.total.value, advice.recommended
    # Three digits round up by at most a hundredth, which must not pass the pumps' limit.
    most = judgement.conditions.plant.max_underflow_m3_h
    setting = words.flow(wanted, floor if most and 1.01 * wanted > most else ceil)
    change = f"the return flow from {words.flow(present)} to {setting}"
    # Less return flow helps only where the derated capacity is what limits.
    helps = wanted > present or safe == judgement.derated
    if judgement.returns_unevenly:
        step = f"Return {setting}, shared among the tanks like the inflow,"
    elif advice.is_safe or (helps and abs(wanted - present) > _NOTABLE_CHANGE * present):
        step = f"{'Raise' if wanted > present else 'Lower'} {change}"
    else:
        return f"No return flow makes {load} safe, so watch the blanket; to be safe, {otherwise}."
    if advice.is_safe:
        return f"{step} to carry {load} safely."
    return f"{step} to hold {load}, and watch the blanket; to be safe instead, {otherwise}."


def _lacks(conditions: Conditions) -> Iterator[tuple[NoticeCode, str]]:
    """What the plant lacks, with the mend after a colon."""
    if not conditions.tanks:
        yield "no_tanks", "no tanks: describe them in its settings"
    if not conditions.indices:
        yield (
            "no_index",
            "no settling index: send an SSVI, a DSVI, an SVI, or an SV30 with its MLSS",
        )
    if conditions.mlss is None:
        yield "no_mlss", "no MLSS: send the solids of the aeration tank"
    if conditions.inflow is None:
        yield "no_inflow", "no inflow: send it, or try one as a what-if"
    if conditions.returned is None:
        yield "no_underflow", "no return flow: send it, or give the usual one in its settings"


def _stale_inputs(conditions: Conditions) -> Iterator[tuple[NoticeCode, str, str]]:
    for quantity, each in conditions.inputs.items():
        if each.stale and each.measured_at is not None:
            yield (
                *_STALE.get(quantity, _STALE_INDEX),
                local_time(conditions.plant, each.measured_at),
            )


def _about_ages(conditions: Conditions) -> Iterator[Notice]:
    for code, name, when in dict.fromkeys(_stale_inputs(conditions)):
        yield Notice(code=code, detail=f"The {name} is stale: it was last measured on {when}.")


def _about_the_load(judgement: Judgement, words: Wording) -> Iterator[Notice]:
    if judgement.inflow is None or not judgement.running:
        return
    inflow = words.flow(judgement.inflow)
    if judgement.inflow > _IMPLAUSIBLE_OVERFLOW_M_H * sum(t.area_m2 for t in judgement.running):
        yield Notice(
            code="implausible_loading",
            detail=f"An inflow of {inflow} is far beyond what tanks of this size are built for. "
            "Check its unit, and set the plant's share of the inflow if the meter serves a "
            "larger works.",
        )
    if (advice := judgement.underflow_advice) is None or advice.is_safe:
        return
    most = judgement.conditions.plant.max_underflow_m3_h
    none = "No return flow" if most is None else f"No return flow up to {words.flow(most)}"
    if advice.recommended is None:
        yield Notice(code="no_underflow_holds", detail=f"{none} holds an inflow of {inflow}.")
    else:
        detail = (
            f"{none} makes an inflow of {inflow} safe, though the recommended one should hold it."
        )
        yield Notice(code="no_safe_underflow", detail=detail)


def _about_the_tanks(conditions: Conditions, words: Wording) -> Iterator[Notice]:
    running = [tank for tank in conditions.tanks if tank.in_service]
    if conditions.tanks and not running:
        yield Notice(code="no_tank_in_service", detail="No tank is in service.")
        return
    for tank in running:
        blanket, limit = conditions.blankets.get(tank.id), tank.blanket_limit_m
        if blanket is not None and limit is not None and blanket.value >= limit:
            yield Notice(
                code="blanket_at_limit",
                detail=f"The blanket in tank {tank.id} stands at {words.height(blanket.value)}, "
                f"and its limit is {words.height(limit)}.",
            )
    known = {"", *(tank.id for tank in conditions.tanks)}
    if running and (strangers := sorted(conditions.newest.by_tank(UNDERFLOW).keys() - known)):
        detail = f"The return flow of tank {strangers[0]} is not used: the plant has no such tank."
        yield Notice(code="unknown_tank", detail=detail)
    for warning in conditions.plant.warnings:
        yield Notice(code="doubtful_settings", detail=warning)


def _listed(items: Sequence[str], last_joint: str = "and") -> str:
    return f"{', '.join(items[:-1])} {last_joint} {items[-1]}" if len(items) > 1 else items[0]
