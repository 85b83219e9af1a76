from datetime import datetime
from typing import Literal

from app.base.messages import WithWarnings
from app.base.schemas import RecordReply
from app.plant.calendars.schemas import Shift


class _DatedChangeOut(WithWarnings, RecordReply):
    effective_at: datetime | None
    """Null on the entry that keeps the original value, which held before the first change."""
    reason: str | None


class AssetChangeOut(_DatedChangeOut):
    asset: str
    field: Literal["parent", "calendar", "component"]
    """Which of the three fields below holds the value. That one is null if it was cleared."""
    parent: str | None
    calendar: str | None
    component: str | None


class CalendarChangeOut(_DatedChangeOut):
    calendar: str
    field: Literal["shifts", "holidays"]
    """Which of the two fields below holds the value."""
    shifts: list[Shift]
    holidays: str | None
