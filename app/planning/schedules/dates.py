"""Turns the ages of a plan's inspections and replacement into dates inside shifts."""

import math
from collections.abc import Sequence
from datetime import datetime

from app.base.instants import from_seconds
from app.planning.schedules.ages import Inspections
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.replacements import Replacement
from app.planning.schedules.schemas import DatedInspection, DatedReplacement
from app.reliability.laws import floats


def dates_of(context: PlanningContext, ages: Sequence[float]) -> list[datetime | None]:
    """Return when the part reaches each age in operating hours; None if it never does."""
    hours = floats(ages) + context.position_state.zero_hours
    instants = context.clock.instants_at(hours).tolist()
    return [None if math.isnan(instant) else from_seconds(instant) for instant in instants]


def dated_inspections(context: PlanningContext, planned: Inspections) -> list[DatedInspection]:
    """Date the inspections and their windows, leaving out those after the asset's retirement."""
    count = len(planned.ages)
    if not count:
        return []
    dates = dates_of(context, [*planned.ages, *planned.earliest, *planned.latest])
    if context.plan and (starts_at := context.plan.starts_at):
        dates = [date and max(date, starts_at) for date in dates]
    return [
        DatedInspection(age_hours=age, due_at=due, earliest_at=first or due, latest_at=last or due)
        for age, due, first, last in zip(
            planned.ages, dates, dates[count:], dates[2 * count :], strict=False
        )
        if due and _in_service_on(context, due)
    ]


def dated_replacement(
    context: PlanningContext, planned: Replacement | None
) -> DatedReplacement | None:
    """Date a replacement, unless it falls after the asset's retirement."""
    if planned is None:
        return None
    # A part that was already past the age when it went in is due from that moment.
    age = max(planned.age, context.age_at(replacement_counts_from(context, planned)))
    (due,) = dates_of(context, [age])
    if due and not planned.is_life_limit and context.plan and context.plan.starts_at:
        due = max(due, context.plan.starts_at)
    if due is None or not _in_service_on(context, due):
        return None
    return DatedReplacement(age_hours=max(age, 0), due_at=due, reason=planned.reason)


def replacement_counts_from(context: PlanningContext, planned: Replacement) -> float:
    """Return the instant from which the hours towards a replacement count."""
    return context.position_state.since if planned.counts_from is None else planned.counts_from


def _in_service_on(context: PlanningContext, date: datetime) -> bool:
    return not context.peers.lives.tree.is_retired(context.asset.id, date)
