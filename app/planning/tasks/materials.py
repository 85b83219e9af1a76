"""The materials that tasks will use, for the spares forecast."""

from collections import defaultdict
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy.orm import Session

from app.base.tables import key_of
from app.planning.tasks.due import assets_with_tasks, projected_occurrences
from app.plant.procedures.tables import Procedure
from app.plant.tasks.tables import Task


class TaskDemand(NamedTuple):
    at: datetime
    quantity: float
    task: str
    asset: str


def materials_of(session: Session, task: Task) -> list[dict[str, Any]]:
    """Return what the task uses each time: its own materials, or else its procedure's."""
    if task.materials or task.procedure_id is None:
        return task.materials
    return session.get_one(Procedure, task.procedure_id).materials


def task_demand(session: Session, as_of: datetime, until: datetime) -> dict[str, list[TaskDemand]]:
    """Return, by the `code_key` of each component, the quantities that tasks will use by `until`.

    Overdue work is dated `as_of`. A shorter task uses its materials also when it is done as part
    of a longer one.
    """
    tasks = [task for task in session.scalars(Task.live()) if task.materials or task.procedure_id]
    materials = {task.id: used for task in tasks if (used := materials_of(session, task))}
    if not materials:
        return {}
    asset_ids = session.scalars(assets_with_tasks(materials)).all()
    demand = defaultdict(list)
    for item in projected_occurrences(session, asset_ids, as_of, until, with_included=True):
        for material in materials.get(item.task_id, ()):
            use = TaskDemand(max(item.due_at, as_of), material["quantity"], item.task, item.asset)
            demand[key_of(material["component"])].append(use)
    return {component: sorted(uses) for component, uses in demand.items()}
