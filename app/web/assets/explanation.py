"""Plain sentences that say why a position has its next date, and how sure that is."""

import math

from app.base.translation import _, ngettext
from app.planning.due.schemas import DueOut
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.schemas import ScheduleOut
from app.web.wording import hours, percent, sentence

_FIRM, _FAIRLY_SURE = 1.6, 3.0
"""The greatest ratios of the two ends of the 90% interval of the mean time to failure."""


def why_this_date(
    due: DueOut | None, context: PlanningContext, schedule: ScheduleOut | None
) -> list[str]:
    """Explain the next date, or why there is none."""
    if due is None:
        return [_why_nothing(context)]
    if due.awaiting_repair:
        return [_("It has failed, and inspections resume once it is repaired.")]
    if due.kind == "replacement" or schedule is None:
        is_estimated = schedule and due.age_hours != context.life_limit_hours
        return [
            _("Its replacement is due at an age of {age}.", age=hours(due.age_hours)),
            *([sentence(due.reason)] if due.reason else []),
            *([_how_sure(context, schedule)] if schedule and is_estimated else []),
        ]
    return _why_inspect(due, context, schedule)


def _why_nothing(context: PlanningContext) -> str:
    """Say why a planned position has nothing due."""
    return {
        "retired": _("Nothing is due, because it is retired."),
        "empty": _("Nothing is due, because no part is known to be in place."),
        "failed": _("Nothing is due until its failure is repaired."),
        "running": _("Nothing is due, because its plan sets no date while it is in service."),
    }[context.position_state.state]


def _why_inspect(due: DueOut, context: PlanningContext, schedule: ScheduleOut) -> list[str]:
    """Explain the next inspection's date, by the limit, policy or cost trade-off that sets it."""
    plan, law, survived = context.plan, context.present_law, schedule.survived_hours or 0
    assert plan
    age = due.age_hours or 0
    gap = hours(age - survived)
    if math.isclose(age - survived, plan.max_interval_hours or -1, rel_tol=1e-6):
        return [
            _(
                "The plan's longest interval is {interval}, and no estimate moves that.",
                interval=gap,
            )
        ]
    if math.isclose(age - survived, plan.min_interval_hours or -1, rel_tol=1e-6):
        return [
            _(
                "The plan's shortest interval is {interval}, and no estimate moves that.",
                interval=gap,
            )
        ]
    if plan.policy == "warning_sign" and law:
        cheapest = _(
            "An inspection every {interval} is the cheapest way to catch the warning sign.",
            interval=gap,
        )
        return [cheapest, _how_sure(context, schedule)]
    if law is None or schedule.expected_cost is None:
        return [
            _(
                "The plan keeps to every {interval} for now, which is not yet an estimate.",
                interval=gap,
            )
        ]
    before, after = law.log_survival([survived, age]).tolist()
    risk = -math.expm1(after - before) if math.isfinite(before) else 1.0
    balance = _(
        "After {interval} of running since it was last seen working, the chance of a failure is"
        " {risk}. From there on, waiting costs more than inspecting.",
        interval=gap,
        risk=percent(risk),
    )
    return [balance, _how_sure(context, schedule)]


def _how_sure(context: PlanningContext, schedule: ScheduleOut) -> str:
    """Grade the date as firm, fairly sure or rough, by how wide the mean life's interval is."""
    if not schedule.mttf_interval:
        return _("The date is only as sure as the law that the plan imposes.")
    failures = context.position_law.history.failures
    if not failures:
        return _("The date is a guess, since it has not failed yet.")
    low, high = schedule.mttf_interval
    if high <= _FIRM * low:
        return ngettext(
            "The date is firm: it rests on {count:,} failure.",
            "The date is firm: it rests on {count:,} failures.",
            failures,
        )
    if high <= _FAIRLY_SURE * low:
        return ngettext(
            "The date is fairly sure: it rests on {count:,} failure.",
            "The date is fairly sure: it rests on {count:,} failures.",
            failures,
        )
    return ngettext(
        "The date is rough: it rests on {count:,} failure.",
        "The date is rough: it rests on {count:,} failures.",
        failures,
    )
