"""Compares the five maintenance policies, with what each saves against the one in use.

They are run to failure, replacement by age, replacement at fixed dates, inspection for a warning
sign, and replacement at a reliability threshold. A *law* is a lifetime distribution. *Posted* means
given in the request. A *critical* failure mode has safety, environmental or legal consequences.
"""

from app.analysis.laws import truncation_warnings
from app.base.instants import from_seconds
from app.base.messages import Message
from app.planning.plans.policy import INSPECTION, TIMED_BY_COST, PlanPolicy
from app.planning.policies.schemas import (
    LifeTableBin,
    LifeTableIn,
    LifeTableOut,
    PlanPolicies,
    PoliciesIn,
    PoliciesOut,
    PolicyOut,
    ReplacementIn,
    ReplacementOut,
)
from app.planning.reviews.details import cannot_be_priced
from app.planning.reviews.recommendation import Advisor
from app.planning.reviews.subject import NO_LAW, ReviewedPlan
from app.planning.schedules.calculators import posted_law
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.rules import position_warnings
from app.reliability.errors import ReliabilityError
from app.reliability.policies import (
    Policy,
    PolicyComparison,
    PolicyCost,
    WarningSign,
    compare_policies,
    life_table,
    replace_at_age,
    run_to_failure,
)


def policies_of(context: PlanningContext) -> PlanPolicies:
    """Compare the five policies for a plan, beside its one recommendation."""
    subject = ReviewedPlan(context)
    plan = subject.plan
    hours = 0.0 if context.position_state.state == "retired" else subject.hours_per_year
    found = _compared(subject, hours)
    if isinstance(found, Message):
        found = PoliciesOut(
            adopted=plan.policy,
            reason=found,
            critical=context.critical,
            operating_hours_per_year=hours,
        )
    found.warnings += position_warnings(context)
    return PlanPolicies(
        **dict(found),
        plan=plan.id,
        asset=context.asset.code,
        as_of=from_seconds(context.peers.lives.timelines.as_of),
        basis=context.position_law.basis,
        recommendation=Advisor(subject).recommendation,
    )


def _compared(subject: ReviewedPlan, hours: float) -> PoliciesOut | Message:
    """Compare a plan's policies over `hours` of operation a year, or say why that is impossible."""
    context, plan = subject.context, subject.plan
    if plan.preventive_cost is None or plan.failure_cost is None:
        return Message(
            "policy.costs_missing",
            "Set the plan's preventive_cost and failure_cost to compare policies.",
        )
    if context.law is None or not subject.has_law:
        return NO_LAW
    if subject.has_minimal_repairs:
        return Message(
            "policy.only_patched",
            "These policies take each repair to fit a new part, and this machine is only patched."
            " Its review weighs an overhaul instead.",
        )
    try:
        compared = compare_policies(
            context.law,
            *plan.replacement_costs,
            sign=plan.warning_sign,
            threshold=plan.reliability_threshold,
            safety=context.critical,
        )
    except ReliabilityError as error:
        return cannot_be_priced(error)
    found = _priced(compared, plan.policy, hours, context.critical)
    if context.asset.hidden_failures and subject.hidden_share:
        found.warnings.append(
            Message(
                "policy.failures_stay_hidden",
                "These figures take a failure to show at once. This position's stay hidden, which"
                " only the recommendation allows for.",
            )
        )
    return found


def calculated_policies(body: PoliciesIn) -> PoliciesOut:
    """Compare the five policies for a posted law, or for posted lives."""
    law, sign = posted_law(body), None
    if body.warning_hours:
        practice = (body.inspections_per_life, body.miss_chance)
        sign = WarningSign(body.warning_hours, body.inspection_cost or 0, *practice)
    costs = (body.preventive_cost, body.failure_cost)
    compared = compare_policies(law, *costs, sign, body.reliability_threshold, body.critical)
    found = _priced(compared, body.policy, body.operating_hours_per_year, body.critical)
    found.warnings += truncation_warnings(law)
    return found


def _priced(
    compared: PolicyComparison, adopted: PlanPolicy, hours: float, critical: bool
) -> PoliciesOut:
    """Convert hourly costs to yearly ones, with each policy's saving against the adopted one.

    `hours` is the operating hours in a year.
    """
    in_effect, warnings = _in_effect(compared, adopted, critical)
    rows = [_row(cost, in_effect.cost_per_hour, hours) for cost in compared.policies]
    best = rows[0] if compared.best else None
    unpriced = (
        None
        if in_effect.cost_per_hour
        else Message("policy.adopted_unpriced", "The adopted policy has no cost to compare.")
    )
    return PoliciesOut(
        adopted=adopted,
        best=best.policy if best else None,
        saving_per_year=best.saving_per_year if best else None,
        reason=compared.reason or unpriced,
        critical=critical,
        operating_hours_per_year=hours,
        policies=rows,
        warnings=warnings,
    )


def _in_effect(
    compared: PolicyComparison, adopted: PlanPolicy, critical: bool
) -> tuple[PolicyCost, list[Message]]:
    """Return the cost of the policy that is really followed under `adopted`, and any warnings.

    Plain inspection counts as running to failure. If a critical part's replacement by age or at
    fixed dates does not apply, the reliability threshold takes its place.
    """
    costs = {cost.policy: cost for cost in compared.policies}
    if adopted == INSPECTION:
        finds_only = Message(
            "policy.inspection_finds_only",
            "Inspecting for a failure finds it but does not prevent it, so it counts as running to"
            " failure here. Its own cost is in the review.",
        )
        return costs[Policy.RUN_TO_FAILURE], [finds_only]
    own = costs[Policy(adopted)]
    if own.applies:
        return own, []
    warning = Message(
        "policy.adopted_does_not_apply",
        "The adopted policy does not apply. {reason}",
        reason=own.reason,
    )
    if critical and adopted in TIMED_BY_COST:
        instead = Message(
            "policy.threshold_instead",
            "{warning} The part is replaced at the reliability threshold instead.",
            warning=warning,
        )
        return costs[Policy.RELIABILITY_THRESHOLD], [instead]
    return own, [warning]


def _row(cost: PolicyCost, adopted_per_hour: float | None, hours: float) -> PolicyOut:
    """Give one policy its yearly figures."""

    def a_year(per_hour: float | None) -> float | None:
        return None if per_hour is None else per_hour * hours

    saving = None
    if cost.applies and cost.cost_per_hour and adopted_per_hour:
        saving = adopted_per_hour - cost.cost_per_hour
    yearly = {
        "cost_per_year": a_year(cost.cost_per_hour),
        "failures_per_year": a_year(cost.failures_per_hour),
        "saving_per_year": a_year(saving),
    }
    named = {"policy": cost.policy.value, "applies": cost.applies}
    return PolicyOut.model_validate(vars(cost) | yearly | named)


def calculated_replacement(body: ReplacementIn) -> ReplacementOut:
    """Return the age at which replacing costs least, for a posted law or posted lives."""
    law = posted_law(body)
    best = replace_at_age(law, body.preventive_cost, body.failure_cost)
    return ReplacementOut(
        age=best.interval_hours,
        cost_per_hour=best.cost_per_hour,
        run_to_failure_cost_per_hour=run_to_failure(law, body.failure_cost).cost_per_hour,
        reason=best.reason,
        warnings=truncation_warnings(law),
    )


def calculated_life_table(body: LifeTableIn) -> LifeTableOut:
    """Return the life table of a posted histogram."""
    law = body.law.law()
    bins = [
        LifeTableBin.model_validate(vars(row) | {"start_hours": row.start, "end_hours": row.end})
        for row in life_table(law)
    ]
    return LifeTableOut(mttf_hours=law.mttf, bins=bins)
