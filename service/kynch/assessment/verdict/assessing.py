"""Putting an assessment together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from kynch.assessment.fits.relations import Relations
from kynch.assessment.fits.store import get_relations
from kynch.assessment.fits.withdrawals import rests_on_retired_tests
from kynch.assessment.forecasts.store import CURRENT_FOR, Outlook, latest_outlooks
from kynch.assessment.notices import Notice, local_time, withdrawn_tests_notice
from kynch.assessment.polling import NEVER
from kynch.assessment.verdict.conditions import Conditions, ConditionsReader
from kynch.assessment.verdict.judging import Judgement
from kynch.assessment.verdict.other_methods import other_methods
from kynch.assessment.verdict.schemas import Assessment, AssessmentQuery, PlantVerdict
from kynch.assessment.verdict.units import Wording
from kynch.assessment.verdict.wording import advice_of, notices_of, what_if_notices
from kynch.measurements.index_history import MLSS
from kynch.plants.schemas import Plant
from kynch.science.ssvi.registry import INDEXED
from kynch.times import now


@dataclass(frozen=True)
class Findings:
    """All that is known of one plant at one time, from which its replies are made."""

    query: AssessmentQuery
    relations: Relations
    judgement: Judgement
    outlooks: Sequence[Outlook]
    """The forecasts that are current, of tanks in service."""
    notices: list[Notice]

    @property
    def advice(self) -> str:
        return advice_of(self.judgement, self.notices, Wording(self.query.units))

    @property
    def hours_to_limit(self) -> float | None:
        hours = (each.hours_to_limit(self.judgement.conditions.time) for each in self.outlooks)
        return min((each for each in hours if each is not None), default=None)

    @property
    def holds_until(self) -> datetime:
        """When the findings may change though the plant's newest values have not."""
        conditions = self.judgement.conditions
        index = conditions.sludge.measured
        older_mlss = index is not None and index.mlss not in (None, conditions.newest.of(MLSS))
        if older_mlss or conditions.sludge.compared:
            return now()  # Older values had a part in them.
        if self.query.at is not None:
            return NEVER
        inputs = (*conditions.inputs.values(), *conditions.blankets.values())
        times = [each.stale_at for each in inputs if each.stale_at and not each.stale]
        return min([*times, *(each.at + CURRENT_FOR for each in self.outlooks)], default=NEVER)

    def in_brief(self) -> PlantVerdict:
        plant = self.judgement.conditions.plant
        return PlantVerdict(
            **dict(self.judgement.verdict()),
            plant=plant.id,
            name=plant.name,
            advice=self.advice,
            hours_to_limit=self.hours_to_limit,
            notice_codes=list(dict.fromkeys(notice.code for notice in self.notices)),
            n_warnings=sum(notice.severity == "warning" for notice in self.notices),
        )

    def in_full(self) -> Assessment:
        judgement, conditions = self.judgement, self.judgement.conditions
        learnt, tracked = conditions.sludge.learnt, self.relations.tracked
        assessment = Assessment(
            **dict(judgement.verdict()),
            advice=self.advice,
            derating=conditions.derating,
            derated_capacity_m3_h=judgement.derated,
            hours_to_limit=self.hours_to_limit,
            probability_of_limit=max((o.probability_of_limit for o in self.outlooks), default=None),
            n_tests=learnt.n_tests if learnt else 0,
            fit_id=tracked.fit.id if learnt and tracked else None,
            units=self.query.units,
            inputs=conditions.inputs,
            tanks=judgement.tank_verdicts(),
            other_methods={},
            notices=self.notices,
            diagram=judgement.diagram() if self.query.diagram else None,
        )
        if conditions.knows_the_sludge:
            assessment.v0_m_h, assessment.n_l_g, _ = conditions.sludge.vesilind()
        if (advice := judgement.underflow_advice) is not None:
            assessment.recommended_underflow_m3_h = advice.recommended
            assessment.min_underflow_m3_h = advice.least
        if judgement.highest_feeds is not None:
            assessment.max_mlss_g_l, assessment.overload_mlss_g_l = judgement.highest_feeds
        if (loading := judgement.loading) is not None:
            assessment.limiting_tank = judgement.running[loading.first_to_fail].id
            assessment.limiting_concentration_g_l = judgement.limiting_concentration
            assessment.limiting_flux_kg_m2_h = float(loading.limit.flux[loading.first_to_fail])
            assessment.other_methods = other_methods(conditions, self.relations, loading.tanks)
        outlooks = {outlook.tank: outlook for outlook in self.outlooks}
        for tank in assessment.tanks:
            if outlook := outlooks.get(tank.id):
                tank.hours_to_limit = outlook.hours_to_limit(conditions.time)
                tank.probability_of_limit = outlook.probability_of_limit
        return assessment


def assess(
    connection: sa.Connection, plant: Plant, query: AssessmentQuery, stale_hours: float
) -> Findings:
    relations = get_relations(connection, plant.id)
    reader = ConditionsReader(connection, plant, relations, query, stale_hours)
    conditions = reader.at(query.time(plant))
    judgement = Judgement(conditions)
    running = {tank.id for tank in judgement.running}
    outlooks = [
        outlook
        for outlook in ([] if query.asks_what_if else latest_outlooks(connection, plant.id))
        if outlook.tank in running and outlook.holds_at(conditions.time)
    ]
    notices = [
        *notices_of(judgement, Wording(query.units)),
        *_about_forecasts(conditions, outlooks),
        *what_if_notices(query),
    ]
    tracked = relations.tracked
    if tracked and rests_on_retired_tests(connection, plant.id, tracked.fit, INDEXED):
        notices.append(withdrawn_tests_notice())
    notices.sort(key=lambda notice: notice.severity != "warning")
    return Findings(query, relations, judgement, outlooks, notices)


def _about_forecasts(conditions: Conditions, outlooks: Sequence[Outlook]) -> Iterator[Notice]:
    for outlook in outlooks:
        if outlook.limit_at is not None:
            when = local_time(conditions.plant, outlook.limit_at)
            detail = f"The blanket in tank {outlook.tank} is forecast to reach its limit by {when}."
            yield Notice(code="blanket_forecast", detail=detail)
