"""The ages at which a position is to be inspected under its plan.

Ages are the operating hours of the part in place. A *law* is a lifetime distribution. A *fallback*
is a date that rests on a fixed interval or a guess, for want of an estimate. `survived` is the age
at which the part was last known to work.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from app.base.instants import HOUR
from app.base.messages import Message
from app.planning.plans import policy as policies
from app.planning.plans.tables import Plan
from app.planning.schedules.batches import may_be_batched, solved_ahead, trimmed, with_schedules
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.practice import is_only_patched
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import InspectionProblem, Schedule, schedule
from app.reliability.policies import inspect_for_sign

DEFAULT_INTERVAL_HOURS = 720.0
_SMALLEST_STEP_HOURS = 0.01


@dataclass(frozen=True)
class Inspections:
    """The ages of the next inspections, each with the earliest and latest age of its window."""

    ages: Sequence[float] = ()
    earliest: Sequence[float] = ()
    latest: Sequence[float] = ()
    interval_hours: float = math.inf
    """The plan's first interval, before a degraded finding or a limit brings its end forward."""
    costed: Schedule | None = None
    """The least-cost schedule behind the ages; None if they come from a fixed interval."""
    rests_on_law: bool = False
    fallback: Message | None = None
    """Why the ages rest on a habit or a guess, if they do."""
    brought_forward: bool = False
    """The first age was moved earlier, by the longest allowed interval or a degraded finding."""
    warnings: Sequence[Message] = ()


def seeks_failures(context: PlanningContext, plan: Plan) -> bool:
    """Tell whether inspections are timed to find a failure that has already happened."""
    if plan.policy == policies.WARNING_SIGN:
        return False
    return plan.policy == policies.INSPECTION or context.asset.hidden_failures or context.critical


def inspections(context: PlanningContext, count: int) -> Inspections:
    """Plan the next `count` inspections; none if there is no plan or the part is not running.

    They count from the last inspection that found the part working, or from the plan's start. The
    plan's longest interval or a degraded finding may bring the first one forward.
    """
    plan = context.plan
    if plan is None or context.position_state.state != "running":
        return Inspections()
    planned = _from_age(context, plan, planned_from(context), count)
    if not planned.ages:
        return planned
    deadline = min(legal_deadline(context), _deadline_if_degraded(context, plan))
    if deadline >= planned.ages[0] - _SMALLEST_STEP_HOURS:
        return planned
    later = planned
    if count > 1 and deadline > planned_from(context):
        later = _from_age(context, plan, deadline, count - 1)
    return replace(
        planned,
        ages=[deadline, *later.ages][:count],
        earliest=[min(deadline, planned.earliest[0]), *later.earliest][:count],
        latest=[deadline, *later.latest][:count],
        brought_forward=True,
    )


def ready_for_dates(contexts: Iterable[PlanningContext]) -> Iterator[PlanningContext]:
    """Yield the contexts, with their next inspections solved in batches for speed."""

    def start(context: PlanningContext) -> float | None:
        running = context.position_state.state == "running"
        seeks = running and context.plan and seeks_failures(context, context.plan)
        return planned_from(context) if seeks else None

    return with_schedules(contexts, start)


def planned_from(context: PlanningContext) -> float:
    """Return the age from which inspections count: last seen working, or the plan's start."""
    return max(context.position_state.survived, _age_at_plan_start(context))


def legal_deadline(context: PlanningContext) -> float:
    """Return the age by which the plan's longest interval demands an inspection; may be infinite.

    A plan's start restarts that interval only where no inspection of the part is on record.
    """
    state, longest = context.position_state, context.plan and context.plan.max_interval_hours
    if not longest:
        return math.inf
    if state.seen_at > state.since:
        return max(state.survived + longest, _age_at_plan_start(context))
    return planned_from(context) + longest


def _age_at_plan_start(context: PlanningContext) -> float:
    """Return the part's age when its plan starts; minus infinity if the plan has no start."""
    starts_at = context.plan.starts_at if context.plan else None
    return context.age_at(starts_at.timestamp()) if starts_at else -math.inf


def _deadline_if_degraded(context: PlanningContext, plan: Plan) -> float:
    """Return the latest age for inspecting a part last found degraded; else infinity.

    Such a finding must not put off the next inspection. The deadline is therefore the start of the
    window that was planned when the part was last found sound. The hours for which the findings
    stopped the asset are subtracted, since they would delay even a fixed interval's date.
    """
    state = context.position_state
    if not state.degraded or plan.policy == policies.WARNING_SIGN:
        return math.inf
    sound_at, stopped_hours, findings = state.since, 0.0, 0
    for report in reversed(context.peers.lives.timelines[context.asset.id].reports):
        if report.start < state.since:
            break
        if report.finding == "degraded":
            findings += 1
            stopped = report.waiting + (report.end - report.start if report.end < math.inf else 0)
            stopped_hours += stopped / HOUR * report.stops_asset
        elif report.found_working:
            sound_at = report.start
            break
    if not findings:
        return math.inf
    sound_age = max(context.age_at(sound_at), _age_at_plan_start(context))
    return max(_from_age(context, plan, sound_age, 1).earliest[0] - stopped_hours, sound_age)


def _from_age(context: PlanningContext, plan: Plan, survived: float, count: int) -> Inspections:
    """Plan the inspections that the policy calls for, for a part known to work at an age."""
    if plan.policy != policies.WARNING_SIGN and not seeks_failures(context, plan):
        # The failure shows by itself, so only a limit set by law still calls for inspections.
        longest = plan.max_interval_hours
        return _at_fixed_interval(plan, longest, survived, count) if longest else Inspections()
    try:
        if plan.policy == policies.WARNING_SIGN:
            return _for_warning_sign(context, plan, survived, count)
        if context.present_law:
            return _for_least_cost(context, plan, survived, count)
        fallback = Message(
            "schedule.fallback_no_law",
            "This date is a fallback. With no failure yet there is no law to plan on; set"
            " expected_mttf_hours. Until then the plan keeps to a fixed interval.",
        )
    except ReliabilityError as error:
        fallback = Message(
            "schedule.fallback_no_schedule",
            "This date is a fallback. No best schedule can be worked out ({field}: {reason})."
            " Until then the plan keeps to a fixed interval.",
            field=error.field,
            reason=error.reason,
        )
    habit = _at_fixed_interval(
        plan, plan.current_interval_hours or DEFAULT_INTERVAL_HOURS, survived, count
    )
    return replace(habit, fallback=fallback, warnings=[fallback])


def _for_least_cost(
    context: PlanningContext, plan: Plan, survived: float, count: int
) -> Inspections:
    """Plan the inspections that find a hidden failure at the least cost."""
    law, costs = context.present_law, plan.inspection_costs
    assert law
    solved = solved_ahead(context).get(InspectionProblem(law, costs, survived))
    if solved and count == 1:
        best = solved.next_inspection
    else:
        best = schedule(law, costs, plan.method, survived=survived, limits=plan.limits, count=count)
    warnings = list(best.warnings)
    if warnings and is_only_patched(context):  # its age counts many failures, so is no surprise
        warnings = [warning for warning in warnings if warning.code != "schedule.surprising_age"]
    fallback = guess_warning(context)
    ages, earliest, latest = (
        [survived + hours for hours in trimmed(age - survived for age in row)]
        if may_be_batched(context)
        else list(row)
        for row in (best.ages, best.earliest, best.latest)
    )
    return Inspections(
        ages=ages,
        earliest=earliest,
        latest=latest,
        interval_hours=ages[0] - survived,
        costed=best,
        rests_on_law=True,
        fallback=fallback,
        warnings=[fallback, *warnings] if fallback else warnings,
    )


def guess_warning(context: PlanningContext) -> Message | None:
    """Say that a date is a fallback, if the law behind it is only a guess from running time."""
    if not (context.law and context.is_fallback):
        return None
    return Message(
        "schedule.fallback_guess",
        "This date is a fallback: nothing has failed yet, so it rests on a cautious guess from the"
        " hours run. Set expected_mttf_hours to plan on your own figure.",
    )


def _for_warning_sign(
    context: PlanningContext, plan: Plan, survived: float, count: int
) -> Inspections:
    """Plan inspections at the best interval for catching the warning sign."""
    sign, law = plan.warning_sign, context.law
    assert sign
    if law is None:
        fallback = Message(
            "schedule.fallback_sign",
            "This date is a fallback: with no failure yet, inspections are as far apart as the"
            " warning sign is visible.",
        )
        every = _at_fixed_interval(plan, sign.visible_hours, survived, count)
        return replace(every, fallback=fallback, warnings=[fallback])
    best = inspect_for_sign(law, *plan.replacement_costs, sign, context.critical)
    every = _at_fixed_interval(plan, best.interval_hours or sign.visible_hours, survived, count)
    guess = guess_warning(context)
    warnings = [warning for warning in (guess, best.reason) if warning]
    return replace(every, rests_on_law=True, fallback=guess, warnings=warnings)


def allowed_interval(plan: Plan, interval: float) -> float:
    """Return the interval, or the nearest one within the plan's limits."""
    shortest = plan.min_interval_hours or _SMALLEST_STEP_HOURS
    return min(max(interval, shortest), plan.max_interval_hours or math.inf)


def _at_fixed_interval(plan: Plan, interval: float, survived: float, count: int) -> Inspections:
    """Plan `count` inspections at one interval, kept within the plan's limits."""
    interval = allowed_interval(plan, interval)
    ages = [survived + interval * (index + 1) for index in range(count)]
    return Inspections(ages=ages, earliest=ages, latest=ages, interval_hours=interval)
