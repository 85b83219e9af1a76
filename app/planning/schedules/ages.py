"""The ages at which a position is to be inspected, and replaced, under its plan's policy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.planning.plans.tables import Plan
from app.planning.schedules.context import PlanningContext
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Schedule, schedule
from app.reliability.laws import Law
from app.reliability.policies import WarningSign, inspect_for_sign, replace_at_age, replace_at_dates

DEFAULT_INTERVAL_HOURS = 720.0
BY_COST = ("age_replacement", "fixed_dates")
_SMALLEST_STEP_HOURS = 0.01


@dataclass(frozen=True)
class Inspections:
    ages: Sequence[float] = ()
    earliest: Sequence[float] = ()
    latest: Sequence[float] = ()
    costed: Schedule | None = None
    """Where the ages come from minimising a cost, and not from a fixed interval."""
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Replacement:
    age: float
    reason: str


def seeks_failures(context: PlanningContext, plan: Plan) -> bool:
    """Whether inspections are timed to find a failure that has already happened."""
    if plan.policy == "warning_sign":
        return False
    return plan.policy == "inspection" or context.asset.hidden_failures or context.critical


def inspections(context: PlanningContext, count: int) -> Inspections:
    """The next inspections, replanned from the last that found the part working."""
    plan, law = context.plan, context.present_law
    if plan is None or context.position_state.state != "running":
        return Inspections()
    if plan.policy != "warning_sign" and not seeks_failures(context, plan):
        # The failure shows by itself, so only a limit set by law still calls for inspections.
        longest = plan.max_interval_hours
        return _every(context, plan, longest, count) if longest else Inspections()
    habit = plan.current_interval_hours or DEFAULT_INTERVAL_HOURS
    try:
        if plan.policy == "warning_sign":
            return _for_a_sign(context, plan, count)
        if law:
            survived, costs = context.position_state.survived, plan.inspection_costs
            best = schedule(
                law, costs, plan.method, survived=survived, limits=plan.limits, count=count
            )
            return Inspections(best.ages, best.earliest, best.latest, best, best.warnings)
        why = "With no failure yet there is no law to plan on; set expected_mttf_hours."
    except ReliabilityError as error:
        why = f"No best schedule can be worked out ({error})."
    fallback = _every(context, plan, habit, count)
    return replace(fallback, warnings=[f"{why} Until then the plan keeps to a fixed interval."])


def _every(context: PlanningContext, plan: Plan, interval: float, count: int) -> Inspections:
    shortest = plan.min_interval_hours or _SMALLEST_STEP_HOURS
    interval = min(max(interval, shortest), plan.max_interval_hours or math.inf)
    ages = [context.position_state.survived + interval * (index + 1) for index in range(count)]
    return Inspections(ages, ages, ages)


def warning_sign(plan: Plan) -> WarningSign | None:
    return WarningSign(plan.warning_hours, plan.inspection_cost) if plan.warning_hours else None


def _for_a_sign(context: PlanningContext, plan: Plan, count: int) -> Inspections:
    sign = warning_sign(plan)
    assert sign
    law, costs = context.law, _replacement_costs(plan)
    best = inspect_for_sign(law, *costs, sign, context.critical) if law else None
    every = _every(context, plan, (best and best.interval_hours) or sign.visible_hours, count)
    return replace(every, warnings=[best.reason] if best and best.reason else [])


def _replacement_costs(plan: Plan) -> tuple[float, float]:
    """The plan's rules see to it that a policy which needs these has them."""
    assert plan.preventive_cost
    assert plan.failure_cost
    return plan.preventive_cost, plan.failure_cost


def replacement(context: PlanningContext) -> Replacement | None:
    """The earlier of what the plan's policy and the component's life limit call for."""
    if context.position_state.state != "running":
        return None
    try:
        by_policy = _by_policy(context, context.plan, context.law) if context.plan else None
    except ReliabilityError:
        by_policy = None  # the schedule warns that the policy sets no date
    found = filter(None, (_by_life_limit(context), by_policy, _by_critical_mode(context)))
    return min(found, key=lambda one: one.age, default=None)


def _by_critical_mode(context: PlanningContext) -> Replacement | None:
    """A replacement that is timed by cost alone may come too late, or never."""
    plan = context.plan
    if context.critical and plan and plan.policy in BY_COST and context.law:
        least = plan.reliability_threshold
        reason = f"A critical failure mode allows no reliability below {least:.0%}."
        return Replacement(float(context.law.quantile(1 - least)), reason)
    return None


def renewal_age(context: PlanningContext) -> float:
    """The age at which a part fitted by a planned replacement is due in turn; may be infinite."""
    try:
        by_policy = _for_a_new_part(context.plan, context.law) if context.plan else None
    except ReliabilityError:
        by_policy = None
    found = [one.age for one in (by_policy, _by_critical_mode(context)) if one]
    return min([*found, context.life_limit_hours or math.inf])


def _by_life_limit(context: PlanningContext) -> Replacement | None:
    if context.life_limit_hours is None:
        return None
    # A serial's limit follows its own hours, even where a repair made the position as new.
    seen_at = context.position_state.seen_at
    serial_hours = context.peers.lives.hours_since_overhaul(context.asset.id, seen_at)
    head_start = 0 if serial_hours is None else serial_hours - context.age_at(seen_at)
    limit = context.life_limit_hours
    return Replacement(limit - head_start, f"Life limit of {limit:,.0f} hours.")


def _by_policy(context: PlanningContext, plan: Plan, law: Law | None) -> Replacement | None:
    if plan.policy == "warning_sign" and context.position_state.degraded:
        return Replacement(context.position_state.survived, "The warning sign has been seen.")
    due = _for_a_new_part(plan, law)
    if due and plan.policy == "fixed_dates":
        return replace(due, age=context.age_at(_last_planned_replacement(context)) + due.age)
    return due


def _for_a_new_part(plan: Plan, law: Law | None) -> Replacement | None:
    if law is None:
        return None
    if plan.policy == "reliability_threshold":
        age = float(law.quantile(1 - plan.reliability_threshold))
        return Replacement(age, f"Reliability falls to {plan.reliability_threshold:.0%}.")
    if plan.policy == "age_replacement":
        best = replace_at_age(law, *_replacement_costs(plan)).interval_hours
        return Replacement(best, "Replacement by age.") if best else None
    if plan.policy == "fixed_dates":
        best = replace_at_dates(law, *_replacement_costs(plan)).interval_hours
        return Replacement(best, "Replacement at fixed dates.") if best else None
    return None


def _last_planned_replacement(context: PlanningContext) -> float:
    """Fixed dates count from here: a failure in between does not move them."""
    lives = context.record.lives
    planned = [life.ended_at for life in lives if life.outcome == "replaced" and life.ended_at]
    return max(planned, default=lives[0].started_at if lives else context.position_state.since)
