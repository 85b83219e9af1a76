"""When a part is replaced. The schedule, the due list, rounds, reviews and spares all ask here.

A *patched* machine gets only minimal repairs, which leave it as old as it was. A *law* is a
lifetime distribution. A *life limit* is the most operating hours that a part may run. A *critical*
failure mode has safety, environmental or legal consequences.
"""

import math
from dataclasses import dataclass, replace

from app.base.messages import Message
from app.planning.plans import policy as policies
from app.planning.plans.tables import Plan
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.memo import once_per_context
from app.planning.schedules.practice import is_only_patched
from app.reliability.errors import ReliabilityError
from app.reliability.policies import overhaul_at_age, replace_at_age, replace_at_dates


@dataclass(frozen=True)
class Replacement:
    age: float
    """The age at which it is due; negative if a life limit ran out before the last repair."""
    reason: Message
    rests_on_law: bool = False
    is_life_limit: bool = False
    counts_from: float | None = None
    """When the part went in or was last overhauled, if repairs since then leave the date alone."""


@dataclass(frozen=True)
class ReplacementRule:
    """What will be done with every new part. Each figure is infinite if it does not apply."""

    age_hours: float
    """The part is replaced at this age."""
    every_hours: float
    """The part is replaced at fixed dates this far apart, which a failure does not move."""


def replacement(context: PlanningContext) -> Replacement | None:
    """Return the first replacement that the policy, a critical mode or a life limit calls for."""
    return _earliest(own_replacement(context), _by_inner_life_limit(context))


def own_replacement(context: PlanningContext) -> Replacement | None:
    """Return the next replacement of the position's own component, not of a part inside it."""
    if context.position_state.state != "running":
        return None
    by_plan = _earliest(_by_policy(context), _by_critical_mode(context))
    return _earliest(_by_life_limit(context), by_plan and _once_started(context, by_plan))


def replacement_rule(context: PlanningContext) -> ReplacementRule:
    """Return the rule by which the parts fitted from now on will be replaced."""
    by_policy, latest = _policy_interval(context), latest_allowed_age(context)
    interval = by_policy.age if by_policy else math.inf
    if context.plan and context.plan.policy == policies.FIXED_DATES:
        return ReplacementRule(age_hours=latest, every_hours=interval)
    return ReplacementRule(age_hours=min(interval, latest), every_hours=math.inf)


def renewal_age(context: PlanningContext) -> float:
    """Return the age at which a part fitted by a planned replacement is due; may be infinite."""
    rule = replacement_rule(context)
    return min(rule.age_hours, rule.every_hours)


def latest_allowed_age(context: PlanningContext) -> float:
    """Return the highest age that a life limit or a critical mode allows; may be infinite."""
    critical = _by_critical_mode(context)
    return min(critical.age if critical else math.inf, context.life_limit_hours or math.inf)


def next_fixed_date(context: PlanningContext) -> Replacement | None:
    """Return the next replacement of a plan with fixed dates, whatever state its position is in."""
    interval = _policy_interval(context)
    if not (interval and context.plan and context.plan.policy == policies.FIXED_DATES):
        return None
    lives = context.record.lives
    planned = [life.ended_at for life in lives if life.outcome == "replaced" and life.ended_at]
    last = max(planned, default=lives[0].started_at if lives else context.position_state.since)
    return _once_started(context, replace(interval, age=context.age_at(last) + interval.age))


def cheapest_age(context: PlanningContext, plan: Plan) -> Replacement | None:
    """Return the replacement, or a patched machine's overhaul, at the age that costs least.

    It is None without a law or the plan's costs, or if acting before failure never pays.
    """
    if not (context.law and plan.preventive_cost and plan.failure_cost):
        return None
    costs = plan.preventive_cost, plan.failure_cost
    if context.intensity and is_only_patched(context):
        age = overhaul_at_age(context.intensity, *costs).interval_hours
        reason = Message("replacement.overhaul", "Overhaul by age.")
        since = _fitted_at(context)
        return Replacement(age, reason, rests_on_law=True, counts_from=since) if age else None
    age = replace_at_age(context.law, *costs).interval_hours
    reason = Message("replacement.by_age", "Replacement by age.")
    return Replacement(age, reason, rests_on_law=True) if age else None


def threshold_age(context: PlanningContext, plan: Plan) -> float:
    """Return the age at which reliability falls to the plan's threshold; infinite with no law."""
    law = context.law
    return float(law.quantile(1 - plan.reliability_threshold)) if law else math.inf


def _earliest(*candidates: Replacement | None) -> Replacement | None:
    return min(filter(None, candidates), key=lambda candidate: candidate.age, default=None)


def _once_started(context: PlanningContext, due: Replacement) -> Replacement:
    """Put off a replacement that the plan sets until the plan's `starts_at`."""
    starts_at = context.plan.starts_at if context.plan else None
    if starts_at is None:
        return due
    return replace(due, age=max(due.age, context.age_at(starts_at.timestamp())))


def _by_policy(context: PlanningContext) -> Replacement | None:
    """Return the replacement that the plan's policy sets for the part now in place."""
    plan, state = context.plan, context.position_state
    if plan and plan.policy == policies.WARNING_SIGN and state.degraded:
        reason = Message("replacement.sign_seen", "The warning sign has been seen.")
        return Replacement(state.survived, reason)
    return next_fixed_date(context) or _policy_interval(context)


@once_per_context
def _policy_interval(context: PlanningContext) -> Replacement | None:
    """Return the replacement that the plan's policy sets for a new part; None if it sets none."""
    plan, law = context.plan, context.law
    if plan is None or law is None or plan.policy not in policies.REPLACING:
        return None
    if plan.policy == policies.RELIABILITY_THRESHOLD:
        reason = Message(
            "replacement.at_threshold",
            "Reliability falls to {threshold:.0%}.",
            threshold=plan.reliability_threshold,
        )
        return Replacement(threshold_age(context, plan), reason, rests_on_law=True)
    try:
        if plan.policy == policies.AGE_REPLACEMENT or is_only_patched(context):
            return cheapest_age(context, plan)
        hours = replace_at_dates(law, *plan.replacement_costs).interval_hours
    except ReliabilityError:
        return None  # the schedule warns that the policy sets no date
    reason = Message("replacement.at_fixed_dates", "Replacement at fixed dates.")
    return Replacement(hours, reason, rests_on_law=True) if hours else None


def _by_critical_mode(context: PlanningContext) -> Replacement | None:
    """Return the replacement at the reliability threshold that a critical mode demands.

    It caps the policies that are timed by cost alone, and is None for any other.
    """
    plan = context.plan
    if not (context.critical and plan and plan.policy in policies.TIMED_BY_COST and context.law):
        return None
    reason = Message(
        "replacement.critical_mode",
        "A critical failure mode allows no reliability below {threshold:.0%}.",
        threshold=plan.reliability_threshold,
    )
    return Replacement(threshold_age(context, plan), reason, rests_on_law=True)


def _by_life_limit(context: PlanningContext) -> Replacement | None:
    """Return the replacement at the component's life limit, which a mere repair does not move."""
    limit, state = context.life_limit_hours, context.position_state
    if limit is None:
        return None
    fitted_at = _fitted_at(context)
    serial_hours = context.peers.lives.hours_since_overhaul(context.asset.id, state.seen_at)
    if serial_hours is None:
        age = context.age_at(fitted_at) + limit
    else:  # a serialised part brings the hours that it ran elsewhere
        age = context.age_at(state.seen_at) + limit - serial_hours
    reason = Message("replacement.life_limit", "Life limit of {hours:,.0f} hours.", hours=limit)
    return Replacement(round(age, 6), reason, is_life_limit=True, counts_from=fitted_at)


def _fitted_at(context: PlanningContext) -> float:
    """Return when the part was fitted: the last report of a new part, or start of service."""
    state, lives = context.position_state, context.record.lives
    timeline = context.peers.lives.timelines[context.asset.id]
    reports = timeline.detailed_reports
    fittings = [report.end for report in reports if report.fits_new_part and report.end < math.inf]
    began = context.asset.in_service_since
    if began is None:
        first = min(timeline.first, lives[0].started_at if lives else state.since)
        return max([*fittings, first])
    return max([*fittings, began.timestamp()])


def _by_inner_life_limit(context: PlanningContext) -> Replacement | None:
    """Return the replacement that the life limit of a part inside the fitted assembly calls for."""
    inner = getattr(context, "inner_limit", None)
    if inner is None or context.position_state.state != "running":
        return None
    age = context.age_at(inner.since) + inner.hours_left
    return Replacement(age, inner.reason, is_life_limit=True, counts_from=inner.since)
