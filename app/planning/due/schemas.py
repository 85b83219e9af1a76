from datetime import date, datetime
from typing import Literal

from app.base.messages import MessageText, WithWarnings

DueKind = Literal["inspection", "replacement", "task"]


class DueOut(WithWarnings):
    """One piece of work that is due: a plan's inspection or replacement, or a task."""

    asset: str
    asset_id: int
    plan: int | None
    """Null where a task, or a life limit without a plan, sets the date."""
    kind: DueKind
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime
    overdue: bool
    age_hours: float | None
    awaiting_repair: bool
    """The position has been failed since `due_at`; inspections resume once it is repaired."""
    reason: MessageText | None
    """Why a replacement is due, or that the part to inspect was last found degraded."""
    occurrence: str
    """Stays the same while this one piece of work is pending, however its date moves."""
    task: str | None = None
    """The task's code, where `kind` is `task`."""
    task_id: int | None = None
    title: str | None = None
    """The task's title."""
    statutory: bool = False
    """The date is set by law, and the work may not be postponed past it."""
    estimated_at: datetime | None = None
    """When the lifetime law behind the date was estimated. Null for a task."""
    stale: bool = False
    """The date is an old one, served while a new one is worked out, as after an upgrade."""
    request: int | None = None
    """The work request that was raised for it."""
    scheduled_for: date | None = None
    """The day on which that request is to be done."""
    assignee: str | None = None
