"""The ages at which a position is to be inspected, and replaced, under its plan's policy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.planning.plans.tables import Plan
from app.planning.schedules.outlook import Outlook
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


def seeks_failures(outlook: Outlook, plan: Plan) -> bool:
    """Whether inspections are timed to find a failure that has already happened."""
    if plan.policy == "warning_sign":
        return False
    return plan.policy == "inspection" or outlook.asset.hidden_failures or outlook.critical


def inspections(outlook: Outlook, count: int) -> Inspections:
    """The next inspections, replanned from the last that found the part working."""
    plan, law = outlook.plan, outlook.present_law
    if plan is None or outlook.standing.state != "running":
        return Inspections()
    if plan.policy != "warning_sign" and not seeks_failures(outlook, plan):
        # The failure shows by itself, so only a limit set by law still calls for inspections.
        longest = plan.max_interval_hours
        return _every(outlook, plan, longest, count) if longest else Inspections()
    habit = plan.current_interval_hours or DEFAULT_INTERVAL_HOURS
    try:
        if plan.policy == "warning_sign":
            return _for_a_sign(outlook, plan, count)
        if law:
            survived, costs = outlook.standing.survived, plan.inspection_costs
            best = schedule(
                law, costs, plan.method, survived=survived, limits=plan.limits, count=count
            )
            return Inspections(best.ages, best.earliest, best.latest, best, best.warnings)
        why = "With no failure yet there is no law to plan on; set expected_mttf_hours."
    except ReliabilityError as error:
        why = f"No best schedule can be worked out ({error})."
    fallback = _every(outlook, plan, habit, count)
    return replace(fallback, warnings=[f"{why} Until then the plan keeps to a fixed interval."])


def _every(outlook: Outlook, plan: Plan, interval: float, count: int) -> Inspections:
    shortest = plan.min_interval_hours or _SMALLEST_STEP_HOURS
    interval = min(max(interval, shortest), plan.max_interval_hours or math.inf)
    ages = [outlook.standing.survived + interval * (index + 1) for index in range(count)]
    return Inspections(ages, ages, ages)


def warning_sign(plan: Plan) -> WarningSign | None:
    return WarningSign(plan.warning_hours, plan.inspection_cost) if plan.warning_hours else None


def _for_a_sign(outlook: Outlook, plan: Plan, count: int) -> Inspections:
    sign = warning_sign(plan)
    assert sign
    law, costs = outlook.law, _replacement_costs(plan)
    best = inspect_for_sign(law, *costs, sign, outlook.critical) if law else None
    every = _every(outlook, plan, (best and best.interval_hours) or sign.visible_hours, count)
    return replace(every, warnings=[best.reason] if best and best.reason else [])


def _replacement_costs(plan: Plan) -> tuple[float, float]:
    """The plan's rules see to it that a policy which needs these has them."""
    assert plan.preventive_cost
    assert plan.failure_cost
    return plan.preventive_cost, plan.failure_cost


def replacement(outlook: Outlook) -> Replacement | None:
    """The earlier of what the plan's policy and the component's life limit call for."""
    if outlook.standing.state != "running":
        return None
    try:
        by_policy = _by_policy(outlook, outlook.plan, outlook.law) if outlook.plan else None
    except ReliabilityError:
        by_policy = None  # the schedule warns that the policy sets no date
    found = filter(None, (_by_life_limit(outlook), by_policy, _by_critical_mode(outlook)))
    return min(found, key=lambda one: one.age, default=None)


def _by_critical_mode(outlook: Outlook) -> Replacement | None:
    """A replacement that is timed by cost alone may come too late, or never."""
    plan = outlook.plan
    if outlook.critical and plan and plan.policy in BY_COST and outlook.law:
        least = plan.reliability_threshold
        reason = f"A critical failure mode allows no reliability below {least:.0%}."
        return Replacement(float(outlook.law.quantile(1 - least)), reason)
    return None


def renewal_age(outlook: Outlook) -> float:
    """The age at which a part fitted by a planned replacement is due in turn; may be infinite."""
    try:
        by_policy = _for_a_new_part(outlook.plan, outlook.law) if outlook.plan else None
    except ReliabilityError:
        by_policy = None
    found = [one.age for one in (by_policy, _by_critical_mode(outlook)) if one]
    return min([*found, outlook.life_limit_hours or math.inf])


def _by_life_limit(outlook: Outlook) -> Replacement | None:
    if outlook.life_limit_hours is None:
        return None
    # A serial's limit follows its own hours, even where a repair made the position as new.
    seen_at = outlook.standing.seen_at
    serial_hours = outlook.peers.lives.hours_since_overhaul(outlook.asset.id, seen_at)
    head_start = 0 if serial_hours is None else serial_hours - outlook.age_at(seen_at)
    limit = outlook.life_limit_hours
    return Replacement(limit - head_start, f"Life limit of {limit:,.0f} hours.")


def _by_policy(outlook: Outlook, plan: Plan, law: Law | None) -> Replacement | None:
    if plan.policy == "warning_sign" and outlook.standing.degraded:
        return Replacement(outlook.standing.survived, "The warning sign has been seen.")
    due = _for_a_new_part(plan, law)
    if due and plan.policy == "fixed_dates":
        return replace(due, age=outlook.age_at(_last_planned_replacement(outlook)) + due.age)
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


def _last_planned_replacement(outlook: Outlook) -> float:
    """Fixed dates count from here: a failure in between does not move them."""
    lives = outlook.record.lives
    planned = [life.ended_at for life in lives if life.outcome == "replaced" and life.ended_at]
    return max(planned, default=lives[0].started_at if lives else outlook.standing.since)
