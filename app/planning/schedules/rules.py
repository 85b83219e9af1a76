"""A plan's schedule in dates, and the same mathematics for a posted law."""

import math
from collections.abc import Sequence
from datetime import datetime

from app.analysis.estimates.rules import basis_of, belief_warnings
from app.analysis.laws import law_out, observations_of, truncation_warnings
from app.analysis.lives.data_quality import data_quality_warnings
from app.base.errors import Invalid
from app.base.instants import LAST_YEAR, from_seconds
from app.planning.plans.tables import Plan
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.schemas import (
    DatedInspection,
    DatedReplacement,
    InspectionIn,
    InspectionOut,
    LawOrObservations,
    ScheduleCosts,
    ScheduleOut,
)
from app.reliability.inspection import Costs, Limits, schedule
from app.reliability.laws import Law, floats
from app.reliability.predictive import Posterior, posterior

_REPLACING = ("age_replacement", "fixed_dates", "reliability_threshold")
_STATE_WARNINGS = {
    "empty": "The position holds no part now, so nothing is due until one is fitted.",
    "retired": "The asset is retired, so nothing is due.",
}


def dates_of(context: PlanningContext, at_ages: Sequence[float]) -> list[datetime | None]:
    """When the part reaches each age, inside a shift; None for an age beyond every calendar."""
    instants = context.clock.instants_at(
        floats(at_ages) + context.position_state.zero_hours
    ).tolist()
    return [None if math.isnan(instant) else from_seconds(instant) for instant in instants]


def _in_service_on(context: PlanningContext, date: datetime) -> bool:
    retired_at = context.peers.lives.tree.retired_at(context.asset.id)
    return retired_at is None or date < retired_at


def dated_inspections(context: PlanningContext, planned: ages.Inspections) -> list[DatedInspection]:
    count = len(planned.ages)
    dates = dates_of(context, [*planned.ages, *planned.earliest, *planned.latest])
    return [
        DatedInspection(age_hours=age, due_at=due, earliest_at=first or due, latest_at=last or due)
        for age, due, first, last in zip(
            planned.ages, dates, dates[count:], dates[2 * count :], strict=False
        )
        if due and _in_service_on(context, due)
    ]


def dated_replacement(context: PlanningContext) -> DatedReplacement | None:
    planned = ages.replacement(context)
    if planned is None:
        return None
    # A part that was already past the age when it went in is due from that moment.
    age = max(planned.age, context.age_at(context.position_state.since))
    (due,) = dates_of(context, [age])
    if due is None or not _in_service_on(context, due):
        return None
    return DatedReplacement(age_hours=age, due_at=due, reason=planned.reason)


def schedule_of(context: PlanningContext, count: int) -> ScheduleOut:
    plan, position_state, belief = context.plan, context.position_state, context.posterior
    assert plan
    as_of = context.peers.lives.timelines.as_of
    planned = ages.inspections(context, count)
    inspections, replacement = dated_inspections(context, planned), dated_replacement(context)
    warnings = [*warnings_on(context), *planned.warnings]
    if len(inspections) < len(planned.ages):
        warnings.append(f"Inspections after retired_at or the year {LAST_YEAR} are not listed.")
    running = position_state.state == "running"
    if running and position_state.degraded and plan.policy != "warning_sign":
        warnings.append(
            "The part was last found degraded, which these dates do not allow for. Replace it, or"
            " adopt the policy warning_sign, under which such a finding makes a replacement due."
        )
    if running and plan.policy in _REPLACING and not (replacement or ages.replacement(context)):
        warnings.append("The policy sets no date: on what is known, replacing early does not pay.")
    if context.critical and plan.policy == "run_to_failure":
        warnings.append(
            "The component has a safety, environmental or legal failure mode, so it is not left"
            " to run to failure: it is inspected until the plan adopts another policy."
        )
    named_law = belief.summary_law if belief else context.law
    return ScheduleOut(
        **dict(ScheduleCosts.model_validate(planned.costed or {})),
        plan=plan.id,
        asset=context.asset.code,
        as_of=from_seconds(as_of),
        method=plan.method,
        policy=plan.policy,
        state=position_state.state,
        age_hours=max(context.age_at(as_of), 0) if running else None,
        survived_hours=position_state.survived if running else None,
        inspections=inspections,
        replacement=replacement,
        law=law_out(named_law) if named_law else None,
        mttf_hours=context.mttf,
        mttf_interval=list(belief.mttf_interval()) if belief else None,
        basis=plan_basis(context, plan),
        warnings=warnings,
    )


def plan_basis(context: PlanningContext, plan: Plan) -> str:
    if plan.law:
        return f"Rests on the {plan.law['name']} law that the plan imposes."
    return basis_of(context.peers, context.asset, plan.expected_mttf_hours)


def warnings_on(context: PlanningContext) -> list[str]:
    warnings = data_quality_warnings(context.peers.lives, context.asset.id, context.record)
    if context.position_state.state in _STATE_WARNINGS:
        warnings.append(_STATE_WARNINGS[context.position_state.state])
    elif context.record.position_state is None:
        warnings.append(
            "Nothing says when this position's life began, so it counts as new since its machine"
            " went into service or, failing that, since the plan was made. Set in_service_since."
        )
    if context.posterior:
        return warnings + belief_warnings(context.peers, context.posterior)
    return warnings + (truncation_warnings(context.law) if context.law else [])


def posted_law(body: LawOrObservations) -> Law:
    """The law given, or the predictive law of the observations, just as a plan would use it."""
    return body.law.law() if body.law else posted_belief(body).law


def posted_belief(body: LawOrObservations) -> Posterior:
    belief = posterior(observations_of(body.observations or ()), body.expected_mttf_hours)
    if belief is None:
        reason = "hold no running time; add lives, or give expected_mttf_hours"
        raise Invalid(reason, field="observations")
    return belief


def calculated_schedule(body: InspectionIn) -> InspectionOut:
    law = posted_law(body)
    best = schedule(
        law,
        Costs(body.inspection_cost, body.undetected_cost_per_hour),
        body.method,
        survived=body.survived_hours,
        limits=Limits(body.min_interval_hours, body.max_interval_hours),
        count=body.count,
    )
    warnings = [*truncation_warnings(law), *best.warnings]
    if (
        body.observations
        and not body.expected_mttf_hours
        and all(row.upper is None for row in body.observations)
    ):
        warnings.append(
            "Nothing has failed, so this schedule is a cautious guess; give expected_mttf_hours."
        )
    return InspectionOut.model_validate(vars(best) | {"times": best.ages, "warnings": warnings})
