"""The next inspection and the next replacement of one position, as the due list shows them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.base.instants import from_seconds
from app.base.messages import Message, as_message
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.rules import dated_inspections, dated_replacement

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


def upcoming_work(context: PlanningContext) -> list[UpcomingWork]:
    """Return the position's next inspection and next replacement, as far as it has them."""
    state, asset_id = context.position_state, context.asset.id
    if state.state == "failed":
        return [_awaited_repair(context)] if context.plan else []
    planned = ages.inspections(context, count=1)
    warnings = [as_message(warning) for warning in planned.warnings]
    degraded = Message("schedule.last_found_degraded", "Last found degraded.")
    work = [
        UpcomingWork(
            kind="inspection",
            **dict(inspection),
            reason=degraded if state.degraded else None,
            occurrence=f"inspection-{asset_id}-{state.seen_at:.0f}",
            warnings=warnings,
        )
        for inspection in dated_inspections(context, planned)
    ]
    if replacement := dated_replacement(context):
        # There is no point in inspecting a part that will have been replaced.
        work = [inspection for inspection in work if inspection.due_at < replacement.due_at]
        work.append(
            UpcomingWork(
                kind="replacement",
                due_at=replacement.due_at,
                earliest_at=replacement.due_at,
                latest_at=replacement.due_at,
                age_hours=replacement.age_hours,
                reason=as_message(replacement.reason),
                occurrence=f"replacement-{asset_id}-{state.since:.0f}",
            )
        )
    return work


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
