"""One task's coming dates, and what its planner should know about them."""

from collections import Counter
from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from app.base.errors import Conflict, Invalid
from app.base.instants import check_order
from app.base.lookup import by_id
from app.base.messages import Message
from app.planning.tasks.due import assets_with_tasks, projected_occurrences
from app.planning.tasks.loading import TaskRecords
from app.planning.tasks.schemas import TaskDate, TaskScheduleOut
from app.plant.assets.filters import as_of_or_now, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below, to_utc
from app.plant.tasks.tables import Task

_DEFAULT_HORIZON = timedelta(days=366)
MOST_POSITIONS = 200
MOST_DATES = 1000
_POSITIONS_CHECKED = 20


def task_schedule(
    session: Session,
    task_id: int,
    asset: str | None = None,
    until: datetime | None = None,
    as_of: datetime | None = None,
) -> TaskScheduleOut:
    """List a task's dates up to `until`, taking each to be done on its day."""
    task, top = by_id(session, Task, task_id), optional_asset(session, asset)
    if task.voided_at:
        raise Conflict(
            Message("task.voided", "task {task} is voided, so it has no dates", task=task.id)
        )
    place = top or (session.get(Asset, task.asset_id) if task.asset_id else None)
    as_of = as_of_or_now(session, place, as_of)
    until = to_utc(session, place, until, "until") or as_of + _DEFAULT_HORIZON
    check_order(as_of, until, "as_of", "until")
    below = [Asset.id.in_(ids_below(top.id))] if top else []
    asset_ids = session.scalars(assets_with_tasks([task.id]).where(*below)).all()
    if len(asset_ids) > MOST_POSITIONS:
        reason = Message(
            "task.too_many_positions",
            "the task applies to over {most} positions; name a line or a machine",
            most=MOST_POSITIONS,
        )
        raise Invalid(reason, field="asset")
    most = MOST_DATES // max(len(asset_ids), 1) + 1
    projected = projected_occurrences(session, asset_ids, as_of, until, most_repeats=most)
    own = sorted(
        (item for item in projected if item.task_id == task.id), key=lambda item: item.due_at
    )
    warnings = task_warnings(session, task, as_of)
    if max(Counter(item.asset_id for item in own).values(), default=0) >= most:
        warnings.append(
            Message(
                "task.dates_cut_short",
                "Only the first {count:,} dates of each asset are listed.",
                count=most,
            )
        )
    return TaskScheduleOut(
        task=task.code,
        as_of=as_of,
        until=until,
        occurrences=[TaskDate.model_validate(item) for item in own],
        warnings=warnings,
    )


def task_warnings(session: Session, task: Task, as_of: datetime) -> list[Message]:
    """List what is assumed or missing in the task's dates, on the first few of its assets."""
    query = assets_with_tasks([task.id]).order_by(Asset.id).limit(_POSITIONS_CHECKED)
    if not (asset_ids := session.scalars(query).all()):
        return [
            Message(
                "task.no_positions",
                "No position holds {component}, so nothing is due yet.",
                component=task.component,
            )
        ]
    all_series = TaskRecords(session, asset_ids, as_of).all_series().values()
    own = [series for series in all_series if series.task.id == task.id]
    if not own:
        return [Message("task.retired", "Its asset is retired, so nothing is due.")]
    return list(dict.fromkeys(warning for series in own for warning in series.warnings))
