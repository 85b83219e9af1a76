from datetime import datetime

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Reply


class KpiFigures(Reply):
    from_at: datetime
    to_at: datetime
    jobs_due: int
    """Requests first due in the period, which are closed or whose day has passed."""
    jobs_on_time: int
    jobs_skipped: int
    on_time_share: float | None = None
    """Done by the end of the day that was their due date when they were raised."""
    jobs_committed: int
    """Committed for a day of the period, which are closed or whose day has passed."""
    jobs_done_in_week: int
    jobs_done_on_day: int
    schedule_compliance: float | None = None
    """The share of the committed jobs that was done by the end of their week."""
    backlog_jobs: int
    """Requests pending at the end of the period."""
    backlog_hours: float
    reports: int
    work_hours: float
    """Reported, without pauses."""
    planned_hours: float
    planned_share: float | None = None
    """The share of `work_hours` that was not corrective."""
    planned_share_of_reports: float | None = None
    cost: float | None = None
    reasons: dict[str, MessageText] = Field({})
    """Why each figure that is null has no value."""


class MonthKpis(KpiFigures):
    month: str


class WorstMachine(Reply):
    asset: str
    line: str | None
    downtime_hours: float
    """As in its availability."""
    failures: int
    cost: float | None


class KpisOut(KpiFigures, WithWarnings):
    asset: str | None
    as_of: datetime
    worst_machines: list[WorstMachine]
    """The ten with the most downtime, then failures, then cost, whichever line they are on."""
    months: list[MonthKpis]
