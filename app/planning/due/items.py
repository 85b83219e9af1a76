"""Works out what is due next on each position."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from app.base.instants import from_seconds
from app.planning.due.schemas import DueKind
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext, planning_contexts
from app.planning.schedules.rules import dated_inspections, dated_replacement


class DueRow(NamedTuple):
    """A row of `due_items`. The first three fields are its place in the list."""

    due_at: datetime
    asset_id: int
    kind: DueKind
    asset: str
    plan: int | None
    earliest_at: datetime
    latest_at: datetime
    age_hours: float | None
    awaiting_repair: bool
    reason: str | None
    occurrence: str


@dataclass(frozen=True)
class Replanned:
    """All the items of `asset_ids`, some of which may have none."""

    asset_ids: Collection[int] = ()
    items: list[DueRow] = field(default_factory=list)
    expiries: list[dict[str, Any]] = field(default_factory=list)


def replan(session: Session, asset_ids: Collection[int], as_of: datetime) -> Replanned:
    replanned = Replanned(asset_ids)
    for context in planning_contexts(session, asset_ids, as_of):
        replanned.items.extend(items_of(context))
        if context.valid_until < math.inf:
            expiry = {"asset_id": context.asset.id, "at": from_seconds(context.valid_until)}
            replanned.expiries.append(expiry)
    return replanned


def items_of(context: PlanningContext) -> list[DueRow]:
    asset, plan, position_state = context.asset, context.plan, context.position_state

    def item(
        kind: DueKind, dates: list[datetime], age: float | None, reason: str | None = None
    ) -> DueRow:
        due, earliest, latest = dates
        failed = position_state.state == "failed"
        follows = (
            position_state.since if failed or kind == "replacement" else position_state.seen_at
        )
        occurrence = f"{'repair' if failed else kind}-{asset.id}-{follows:.0f}"
        where = (asset.id, kind, asset.code, plan.id if plan else None)
        return DueRow(due, *where, earliest, latest, age, failed, reason, occurrence)

    if position_state.state == "failed":
        return [item("inspection", 3 * [from_seconds(position_state.since)], None)] if plan else []
    caution = "Last found degraded." if position_state.degraded else None
    items = [
        item("inspection", [one.due_at, one.earliest_at, one.latest_at], one.age_hours, caution)
        for one in dated_inspections(context, ages.inspections(context, count=1))
    ]
    if out := dated_replacement(context):
        # There is no point in inspecting a part that will have been replaced.
        items = [one for one in items if one.due_at < out.due_at]
        items.append(item("replacement", 3 * [out.due_at], out.age_hours, out.reason))
    return items
