from datetime import datetime

from app.base.messages import WithWarnings
from app.base.schemas import Reply


class TaskDate(Reply):
    asset: str
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime


class TaskScheduleOut(WithWarnings):
    task: str
    as_of: datetime
    until: datetime
    occurrences: list[TaskDate]
    """Soonest first. Those that a longer task includes are left out."""
