"""The day on which a request is to be done, and how far it may be moved."""

from collections.abc import Collection
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.messages import Message
from app.planning.tasks.due import TaskOccurrence, task_occurrences
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of
from app.work.requests.tables import WorkRequest


class JobDay(NamedTuple):
    request: int
    scheduled_for: date | None
    assignee: str | None


def job_days(session: Session, occurrences: Collection[str]) -> dict[str, JobDay]:
    """Return the pending request of each piece of due work that has one, by its `occurrence`."""
    row, wanted = WorkRequest, set(occurrences)
    query = row.pending().with_only_columns(row.occurrence, row.id, row.scheduled_for, row.assignee)
    rows = session.execute(query.where(row.occurrence.is_not(None))) if wanted else ()
    return {occurrence: JobDay(*job) for occurrence, *job in rows if occurrence in wanted}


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
    return Message(
        "request.past_statutory_date",
        "is past the statutory date, {last_day:%Y-%m-%d}, which cannot be put off",
        last_day=last_day,
    )
