"""What it costs to do a plan's inspection or replacement at another time than its best."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from app.planning.plans.policy import AGE_REPLACEMENT
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.practice import is_only_patched
from app.planning.schedules.replacements import replacement
from app.planning.schedules.upcoming import WorkKind
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import cost_of_moving
from app.reliability.laws import Floats, floats

PriceByAge = Callable[[Floats], Floats]
_SLACK_HOURS = 1e-3  # dates are kept to the second, so a date on a limit may lie just past it


def extra_cost(context: PlanningContext, kind: WorkKind, instants: ArrayLike) -> Floats | None:
    """Return the expected extra cost of doing the next work at each instant, against its best date.

    Instants are seconds since 1970. The cost is infinite past a limit that must be kept: the plan's
    longest interval, a life limit, or the age allowed by a critical failure mode. It is None
    where the plan gives nothing to price a delay with, as for a fallback date.
    """
    if context.position_state.state != "running":
        return None
    at_ages = context.clock.hours_at(floats(instants)) - context.position_state.zero_hours
    try:
        if kind == "inspection":
            return _moving_inspection(context, at_ages)
        return _moving_replacement(context, at_ages)
    except ReliabilityError:
        return None


def _moving_inspection(context: PlanningContext, at_ages: Floats) -> Floats | None:
    """Return the extra cost of inspecting at each age instead; None if it has no price."""
    plan, law, survived = context.plan, context.present_law, ages.planned_from(context)
    if plan is None:
        return None
    planned = ages.inspections(context, count=1)
    if law and planned.costed and not planned.fallback:
        at_ages = np.maximum(at_ages, survived)
        costs, limits = plan.inspection_costs, plan.limits
        extra = cost_of_moving(law, costs, at_ages, survived=survived, limits=limits)
    elif plan.max_interval_hours:
        extra = np.zeros_like(at_ages)
    else:
        return None
    deadline = planned.ages[0] if planned.brought_forward else ages.legal_deadline(context)
    return _forbidden_after(deadline, at_ages, extra)


def _moving_replacement(context: PlanningContext, at_ages: Floats) -> Floats | None:
    """Return the extra cost of replacing at each age instead; None if it has no price."""
    due = replacement(context)
    if due is None:
        return None
    if due.is_life_limit:
        return _forbidden_after(due.age, at_ages, np.zeros_like(at_ages))
    price = replacement_price(context, best_age=due.age, survived=context.position_state.survived)
    if price:
        return np.maximum(price(at_ages), 0)
    if context.critical:
        return _forbidden_after(due.age, at_ages, np.zeros_like(at_ages))
    return None


def _forbidden_after(limit: float, at_ages: Floats, extra: Floats) -> Floats:
    """Return the costs `extra`, made infinite at the ages past `limit`."""
    return np.where(at_ages > limit + _SLACK_HOURS, np.inf, extra)


def replacement_price(
    context: PlanningContext, *, best_age: float, survived: float
) -> PriceByAge | None:
    """Return a function from an age to the extra cost of replacing then, and not at `best_age`.

    It is None unless the plan replaces by age and nothing forbids a delay. For age x the cost is
    (Cf F(x) + Cp R(x) - g M(x)) / R(survived). Cf and Cp are the costs of a failure and of a
    planned replacement, R = 1 - F is survival and M its integral, and g is the cost per hour at the
    best age, at which the extra cost is zero.
    """
    plan, law = context.plan, context.law
    must_keep_date = context.life_limit_hours or context.critical or is_only_patched(context)
    if plan is None or law is None or plan.policy != AGE_REPLACEMENT or must_keep_date:
        return None
    preventive_cost, failure_cost = plan.preventive_cost or 0, plan.failure_cost or 0

    def cycle_cost(age: ArrayLike) -> Floats:
        return preventive_cost + (failure_cost - preventive_cost) * law.cdf(age)

    rate = cycle_cost(best_age) / law.restricted_mean(best_age)
    alive = max(float(law.survival(min(survived, best_age))), 1e-9)
    return lambda age: (cycle_cost(age) - rate * law.restricted_mean(np.maximum(age, 0))) / alive
