from datetime import datetime
from typing import Literal

from app.base.schemas import Reply

DueKind = Literal["inspection", "replacement"]


class DueOut(Reply):
    asset: str
    asset_id: int
    plan: int | None
    """Null where a life limit sets the date and the position has no plan."""
    kind: DueKind
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime
    overdue: bool
    age_hours: float | None
    awaiting_repair: bool
    """The position has been failed since `due_at`; inspections resume once it is repaired."""
    reason: str | None
    """Why a replacement is due, or that the part to inspect was last found degraded."""
    occurrence: str
    """Stays the same while this one piece of work is pending, however its date moves."""
