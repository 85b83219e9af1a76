"""Warns when a task's dates rest on an assumption, or a report cannot reset its task."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import select

from app.base.change import Change
from app.base.messages import Message
from app.base.reactions import Reactions
from app.history.interventions.tables import CoveredPosition, Intervention
from app.planning.tasks.due import assets_with_tasks
from app.planning.tasks.rules import task_warnings
from app.plant.assets.tables import Asset
from app.plant.tasks.tables import Task


def _warn_of_task(change: Change, task: Task, _before: Mapping[str, Any] | None) -> list[Message]:
    return [] if task.voided_at else task_warnings(change.session, task, change.now)


def _warn_of_report(
    change: Change, report: Intervention, _before: Mapping[str, Any] | None
) -> Iterator[Message]:
    """Warn if the named task applies neither to the report's asset nor to one that it covers."""
    if report.task_id is None or report.voided_at:
        return
    covered = select(CoveredPosition.asset_id).filter_by(intervention_id=report.id, voided_at=None)
    reported = (Asset.id == report.asset_id) | Asset.id.in_(covered)
    if not change.session.scalar(assets_with_tasks([report.task_id]).where(reported).limit(1)):
        yield Message(
            "task.not_on_asset",
            "The task {task!r} does not apply to {asset}, so this report does not reset it. Amend"
            " the report's asset, or list the task's positions in covers.",
            task=report.task,
            asset=report.asset,
        )


reactions: Reactions = {Task: _warn_of_task, Intervention: _warn_of_report}
