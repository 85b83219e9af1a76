"""The day on which a request is to be done, and how far it may be moved.

An occurrence is one instance of recurring work. A statutory date is a due date set by law.
"""

from collections.abc import Collection
from datetime import date, datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.messages import Message
from app.planning.tasks.due import TaskOccurrence, task_occurrences
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of
from app.work.requests.tables import WorkRequest

_LOOKED_UP_AT_ONCE = 1000
_DAYS = WorkRequest.pending().with_only_columns(
    WorkRequest.occurrence, WorkRequest.id, WorkRequest.scheduled_for, WorkRequest.assignee
)


def job_days(session: Session, occurrences: Collection[str]) -> dict[str, dict[str, Any]]:
    """Return, by `occurrence`, the `request`, `scheduled_for` and `assignee` of due work."""
    wanted = set(occurrences)
    if not wanted:
        return {}
    few = len(wanted) <= _LOOKED_UP_AT_ONCE
    query = _DAYS.where(WorkRequest.occurrence.in_(wanted)) if few else _DAYS
    return {
        occurrence: {"request": request_id, "scheduled_for": day, "assignee": assignee}
        for occurrence, request_id, day, assignee in session.connection().execute(query)
        if occurrence in wanted
    }


def local_day(session: Session, asset_id: int, instant: datetime) -> date:
    """Return the day of an instant in the asset's zone."""
    return instant.astimezone(zone_of(session, session.get_one(Asset, asset_id))).date()


def current_occurrence(
    session: Session, request: WorkRequest, as_of: datetime
) -> TaskOccurrence | None:
    """Return the task's occurrence that a request stands for, if that is still the pending one."""
    if request.task_id is None:
        return None
    pending = task_occurrences(session, [request.asset_id], as_of).items
    return next((item for item in pending if item.occurrence == request.occurrence), None)


def check_day(change: Change, request: WorkRequest, day: date) -> None:
    """Refuse a day past a statutory date. Work that has already missed that may take any day."""
    pending = current_occurrence(change.session, request, change.now)
    if pending and pending.statutory:
        last_day = local_day(change.session, request.asset_id, pending.due_at)
        if local_day(change.session, request.asset_id, change.now) <= last_day < day:
            raise Invalid(past_statutory_date(last_day), field="scheduled_for")


def past_statutory_date(last_day: date) -> Message:
    """Return the reason for refusing a day after `last_day`, the statutory date."""
    return Message(
        "request.past_statutory_date",
        "is past the statutory date, {last_day:%Y-%m-%d}, which cannot be put off",
        last_day=last_day,
    )
