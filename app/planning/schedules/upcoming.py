"""The next inspection and the next replacement of one position, as the due list shows them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from app.base.instants import from_seconds
from app.base.messages import Message
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.dates import (
    dated_inspections,
    dated_replacement,
    replacement_counts_from,
)
from app.planning.schedules.replacements import replacement
from app.planning.schedules.rules import needless_inspections, position_warnings

WorkKind = Literal["inspection", "replacement"]


@dataclass(frozen=True, kw_only=True)
class UpcomingWork:
    kind: WorkKind
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime
    age_hours: float | None
    awaiting_repair: bool = False
    """The position has been failed since `due_at`."""
    reason: Message | None = None
    occurrence: str
    """Stays the same while this one piece of work is pending, however its date moves."""
    warnings: Sequence[Message] = ()
    outdated_at: datetime | None = None
    """When the position's list of work goes out of date, even if nothing new is recorded."""


def upcoming_work(context: PlanningContext) -> list[UpcomingWork]:
    """Return the position's next inspection and next replacement, as far as it has them.

    An inspection that would come after the replacement is left out. Once that replacement is
    overdue, an inspection that the plan's longest interval demands is listed all the same.
    """
    if context.position_state.state == "failed":
        return [_awaited_repair(context)] if context.plan else []
    planned = ages.inspections(context, count=1)
    inspection, replacing = _inspection(context, planned), _replacement(context)
    if not (inspection and replacing and replacing.due_at <= inspection.due_at):
        return [work for work in (inspection, replacing) if work]
    owed = _owed_inspection(context, planned)
    if owed is None:
        return [replacing]
    if replacing.due_at.timestamp() <= context.peers.lives.timelines.as_of:
        return [owed, replacing]
    return [replace(replacing, outdated_at=replacing.due_at)]


def _inspection(context: PlanningContext, planned: ages.Inspections) -> UpcomingWork | None:
    """Return the first of the planned inspections, with its reason and its warnings."""
    state, dated = context.position_state, dated_inspections(context, planned)
    if not dated:
        return None
    reason = planned.fallback
    if state.degraded:
        reason = Message("schedule.last_found_degraded", "Last found degraded.")
    return UpcomingWork(
        kind="inspection",
        due_at=dated[0].due_at,
        earliest_at=dated[0].earliest_at,
        latest_at=dated[0].latest_at,
        age_hours=dated[0].age_hours,
        reason=reason,
        occurrence=f"inspection-{context.asset.id}-{state.seen_at:.0f}",
        warnings=[
            *planned.warnings,
            *position_warnings(context),
            *needless_inspections(context, planned),
        ],
    )


def _owed_inspection(context: PlanningContext, planned: ages.Inspections) -> UpcomingWork | None:
    """Return the inspection that the plan's maximum interval demands; None without a maximum."""
    deadline = ages.legal_deadline(context)
    if math.isinf(deadline):
        return None
    if planned.brought_forward:
        deadline = planned.ages[0]
    owed = _inspection(context, replace(planned, ages=[deadline], latest=[deadline]))
    reason = Message(
        "schedule.inspection_still_owed",
        "The longest interval allowed still applies while the replacement is overdue.",
    )
    return owed and replace(owed, reason=reason)


def _replacement(context: PlanningContext) -> UpcomingWork | None:
    """Return the next replacement. Only one that rests on the law carries the law's warnings."""
    planned = replacement(context)
    dated = dated_replacement(context, planned)
    if planned is None or dated is None:
        return None
    warnings = []
    if planned.rests_on_law:
        warnings = [*filter(None, [ages.guess_warning(context)]), *position_warnings(context)]
    since = replacement_counts_from(context, planned)
    return UpcomingWork(
        kind="replacement",
        due_at=dated.due_at,
        earliest_at=dated.due_at,
        latest_at=dated.due_at,
        age_hours=dated.age_hours,
        reason=planned.reason,
        occurrence=f"replacement-{context.asset.id}-{since:.0f}",
        warnings=warnings,
    )


def _awaited_repair(context: PlanningContext) -> UpcomingWork:
    """Return the item that stands in for the inspections of a position while it is failed."""
    since = context.position_state.since
    failed_at = from_seconds(since)
    return UpcomingWork(
        kind="inspection",
        due_at=failed_at,
        earliest_at=failed_at,
        latest_at=failed_at,
        age_hours=None,
        awaiting_repair=True,
        occurrence=f"repair-{context.asset.id}-{since:.0f}",
    )
