"""Works out the rows of the due list that recurring tasks give, and when they go out of date."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.derived.cache import Affected, Computed, Validity
from app.base.derived.changes import Changes
from app.base.lookup import id_list, id_list_named
from app.planning.due.tables import BLANK_ROW, DueItem
from app.planning.staleness import assets_named
from app.planning.tasks.due import assets_with_tasks, task_occurrences
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tables import Asset
from app.plant.tasks.tables import Task

_IDS = id_list_named("ids")
_WITH_TASKS = assets_with_tasks().where(Asset.id.in_(_IDS))
_WITH_TASKS_OR_ROWS = _WITH_TASKS.union(
    select(DueItem.asset_id).where(DueItem.kind == "task", DueItem.asset_id.in_(_IDS))
)


def task_rows(session: Session, asset_ids: Collection[int], as_of: datetime) -> Computed:
    """Find the next occurrence of each task on these assets, as columns of `DueItem`."""
    with_tasks = session.scalars(_WITH_TASKS, {"ids": list(asset_ids)}).all()
    found = task_occurrences(session, with_tasks, as_of)
    rows = [
        {**BLANK_ROW, **vars(due), "kind": "task", "sort_key": f"task{due.task_id:019}"}
        for due in found.items
    ]
    return Computed(
        rows, {asset_id: Validity(found.valid_until.get(asset_id)) for asset_id in with_tasks}
    )


def tasks_affected(session: Session, changes: Changes) -> Affected:
    """Find the assets whose task dates the changes may have moved.

    A change in operating hours or counters matters only to the tasks that are due by usage.
    """
    if not (changes.touch("tasks") or session.scalar(select(Task.id).limit(1))):
        return Affected()
    reported, edited = assets_named(session, changes)
    # A task may include those of the assets below, so whatever names one reaches them too.
    named = changes.asset_ids("tasks", "task_skips")
    named |= {state["asset_id"] for state in changes.states("interventions", holding="task_id")}
    if components := changes.values("component_id", "tasks"):
        named.update(
            session.scalars(select(Asset.id).where(Asset.component_id.in_(id_list(components))))
        )
    outdated = (
        reported
        | edited
        | ids_ever_below(session, *(named | changes.asset_ids("covered_positions")))
    )
    if used := ids_ever_below(
        session, *(reported | changes.asset_ids("counter_readings", "production_counts"))
    ):
        outdated |= used.intersection(session.scalars(assets_with_tasks(_counting_usage(session))))
    return Affected(set(session.scalars(_WITH_TASKS_OR_ROWS, {"ids": list(outdated)})))


def _counting_usage(session: Session) -> list[int]:
    """Return the ids of the tasks that are due by operating hours or by a counter.

    If one of them includes other tasks, whose dates then depend on it, return all tasks' ids.
    """
    tasks = session.execute(
        select(Task.id, Task.every, Task.includes).where(Task.voided_at.is_(None))
    ).all()
    counting = [
        task for task in tasks if task.every.get("operating_hours") or task.every.get("counter")
    ]
    if any(task.includes for task in counting):
        return [task.id for task in tasks]
    return [task.id for task in counting]
