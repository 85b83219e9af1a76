"""The one plain sentence: why this date, and how sure it is."""

import math
from zoneinfo import ZoneInfo

from app.planning.due.schemas import DueOut
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.schemas import ScheduleOut
from app.web.wording import counted, day, hours, percent

_SURENESS = ((1.6, "firm"), (3.0, "fairly sure"), (math.inf, "rough"))
"""By the ratio of the two ends of the MTTF's 90% interval."""


def why_this_date(
    due: DueOut | None, context: PlanningContext, schedule: ScheduleOut | None, zone: ZoneInfo
) -> str:
    if due is None:
        return _why_nothing(context)
    date = day(due.due_at, zone)
    if due.awaiting_repair:
        return f"It has been failed since {date}, and inspections resume once it is repaired."
    verb = "was" if due.overdue else "is"
    if due.kind == "replacement" or schedule is None:
        reason = (due.reason or "").rstrip(".")
        reason = reason.replace("Replacement by age", "that is when replacing costs least per hour")
        by_policy = schedule and due.age_hours != context.life_limit_hours
        sure = f"; {_how_sure(context, schedule)}" if schedule and by_policy else ""
        return (
            f"Replacement {verb} due on {date}, at an age of {hours(due.age_hours)}:"
            f" {reason[:1].lower()}{reason[1:]}{sure}."
        )
    return f"Inspection {verb} due on {date} because {_because(due, context, schedule)}."


def _why_nothing(context: PlanningContext) -> str:
    if context.position_state.state == "retired":
        return "Nothing is due, because it is retired."
    if context.position_state.state == "empty":
        return "Nothing is due, because no part is known to be in place."
    if context.position_state.state == "failed":
        return "Nothing is due until its failure is repaired."
    return "Nothing is due, because its policy sets no date while it is in service."


def _because(due: DueOut, context: PlanningContext, schedule: ScheduleOut) -> str:
    plan, law, survived = context.plan, context.present_law, context.position_state.survived
    assert plan
    age = due.age_hours or 0
    gap = age - survived
    for limit, name in (
        (plan.max_interval_hours, "longest"),
        (plan.min_interval_hours, "shortest"),
    ):
        if limit and math.isclose(gap, limit, rel_tol=1e-6):
            return f"the plan's {name} interval is {hours(limit)}, a limit that no estimate moves"
    if plan.policy == "warning_sign" and law:
        return (
            f"a look every {hours(gap)} is the cheapest way to catch the warning sign;"
            f" {_how_sure(context, schedule)}"
        )
    if law is None or schedule.expected_cost is None:
        return f"the plan keeps to every {hours(gap)} for now, a habit and not yet an estimate"
    before, after = law.log_survival([survived, age]).tolist()
    risk = -math.expm1(after - before) if math.isfinite(before) else 1.0
    return (
        f"{hours(gap)} of running since it was last seen working bring the chance of an unnoticed"
        f" failure to {percent(risk)}, where waiting starts to cost more than looking;"
        f" {_how_sure(context, schedule)}"
    )


def _how_sure(context: PlanningContext, schedule: ScheduleOut) -> str:
    if not schedule.mttf_interval:
        return "the date is only as sure as the law that the plan imposes"
    low, high = schedule.mttf_interval
    if not context.peers.failures:
        return "the date is a guess, since nothing has failed yet"
    sure = next(word for ratio, word in _SURENESS if high <= ratio * low or ratio == math.inf)
    return (
        f"the date is {sure}, resting on {counted(context.peers.failures, 'failure')} and a mean"
        f" life between {hours(low)} and {hours(high)}"
    )
