"""The five policies side by side, with what each saves against the one in use."""

from app.analysis.laws import truncation_warnings
from app.base.instants import from_seconds
from app.planning.plans.policy import PlanPolicy
from app.planning.plans.tables import Plan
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
from app.planning.reviews.habits import hours_per_year
from app.planning.reviews.rules import NO_LAW
from app.planning.schedules.ages import BY_COST, warning_sign
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.rules import plan_basis, posted_law, warnings_on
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

_FINDS_ONLY = (
    "Inspecting for a failure finds it but does not prevent it, so it counts as running to"
    " failure here. Its own cost is in the review."
)
_STILL_HIDDEN = (
    "These figures take a failure to show at once. This position's stay hidden, so add what they"
    " cost until found to failure_cost."
)


def policies_of(context: PlanningContext) -> PlanPolicies:
    plan = context.plan
    assert plan
    hours = 0.0 if context.position_state.state == "retired" else hours_per_year(context)
    found = _of_plan(context, plan, hours)
    if isinstance(found, str):
        found = PoliciesOut(
            adopted=plan.policy,
            reason=found,
            critical=context.critical,
            operating_hours_per_year=hours,
        )
    elif context.asset.hidden_failures:
        found.warnings.append(_STILL_HIDDEN)
    found.warnings += warnings_on(context)
    return PlanPolicies(
        **dict(found),
        plan=plan.id,
        asset=context.asset.code,
        as_of=from_seconds(context.peers.lives.timelines.as_of),
        basis=plan_basis(context, plan),
    )


def _of_plan(context: PlanningContext, plan: Plan, hours: float) -> PoliciesOut | str:
    """The comparison, or why there is none."""
    if plan.preventive_cost is None or plan.failure_cost is None:
        return "Set the plan's preventive_cost and failure_cost to compare policies."
    if context.law is None:
        return NO_LAW
    costs, critical = (plan.preventive_cost, plan.failure_cost), context.critical
    try:
        sign, threshold = warning_sign(plan), plan.reliability_threshold
        compared = compare_policies(context.law, *costs, sign, threshold, critical)
    except ReliabilityError as error:
        return cannot_be_priced(error)
    return _priced(compared, plan.policy, hours, critical)


def calculated_policies(body: PoliciesIn) -> PoliciesOut:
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
    in_effect, warnings = _in_effect(compared, adopted, critical)
    rows = [_row(one, in_effect.cost_per_hour, hours) for one in compared.policies]
    best = rows[0] if compared.best else None
    unpriced = None if in_effect.cost_per_hour else "The adopted policy has no cost to compare."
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
) -> tuple[PolicyCost, list[str]]:
    """The policy whose cost the adopted one has, and what to say of it."""
    costs = {one.policy: one for one in compared.policies}
    if adopted == "inspection":
        return costs[Policy.RUN_TO_FAILURE], [_FINDS_ONLY]
    own = costs[Policy(adopted)]
    if own.applies:
        return own, []
    warning = f"The adopted policy does not apply. {own.reason}"
    if critical and adopted in BY_COST:
        instead = "The part is replaced at the reliability threshold instead."
        return costs[Policy.RELIABILITY_THRESHOLD], [f"{warning} {instead}"]
    return own, [warning]


def _row(cost: PolicyCost, adopted_per_hour: float | None, hours: float) -> PolicyOut:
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
    law = body.law.law()
    bins = [
        LifeTableBin.model_validate(vars(row) | {"start_hours": row.start, "end_hours": row.end})
        for row in life_table(law)
    ]
    return LifeTableOut(mttf_hours=law.mttf, bins=bins)
