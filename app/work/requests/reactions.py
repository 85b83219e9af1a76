"""Updates work requests whenever a report, an asset or a task is written.

Each hook gets the record and its earlier values as `before`, which is None for a new record, and
returns messages for the user.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from app.base.change import Change
from app.base.messages import Listing, Message
from app.base.reactions import Reactions
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below
from app.plant.tasks.tables import Task
from app.work.requests.answering import close_answered, reopen_unanswered
from app.work.requests.checklists import checklist_for, checklist_warnings
from app.work.requests.due_work import task_columns
from app.work.requests.follow_ups import follow_up
from app.work.requests.tables import WorkRequest

Before = Mapping[str, Any] | None
_NAMED = 20
_ANSWERING = (
    "asset_id",
    "type",
    "task_id",
    "covers",
    "started_at",
    "ended_at",
    "finding",
    "renews",
)


def _on_report(change: Change, report: Intervention, before: Before) -> Iterator[Message]:
    """Close or reopen the requests that a report answers, and raise one for any faults it found.

    A `historic` report, which is past history such as an import, closes and raises nothing.
    """
    if before:
        yield from reopen_unanswered(change, report)
    if report.historic:
        return
    steps = [] if report.voided_at else checklist_for(change.session, report).steps
    if not report.voided_at:
        if not before or any(before[name] != getattr(report, name) for name in _ANSWERING):
            yield from close_answered(change, report)
        if report.answers or report.task_id or report.type == "inspection":
            yield from checklist_warnings(report, steps)
    yield from follow_up(change, report, steps)


def _on_asset(change: Change, asset: Asset, before: Before) -> Iterator[Message]:
    """Withdraw the unclaimed requests of an asset that has just been retired, and of all in it."""
    retired_at = asset.retired_at
    if (
        not before
        or not retired_at
        or retired_at > change.now
        or retired_at == before["retired_at"]
    ):
        return
    query = WorkRequest.pending().where(WorkRequest.asset_id.in_(ids_below(asset.id)))
    requests = change.session.scalars(query.order_by(WorkRequest.id)).all()
    unclaimed = [request for request in requests if request.state == "open"]
    for request in unclaimed:
        change.void(request, f"{asset.code} was retired")
    if unclaimed:
        yield Message(
            "asset.requests_withdrawn",
            "{count:,} unclaimed work request was withdrawn.",
            "{count:,} unclaimed work requests were withdrawn.",
            count=len(unclaimed),
        )
    if in_hand := [request.id for request in requests if request.state != "open"]:
        yield Message(
            "asset.requests_in_hand",
            "These work requests are in someone's hands, and stay: {requests}.",
            requests=Listing(in_hand[:_NAMED]),
        )


def _on_task(change: Change, task: Task, before: Before) -> list[Message]:
    """Pass a task's changes on to its pending requests, or withdraw them if it is voided."""
    if before is None:
        return []
    columns = task_columns(change.session, task)
    old = {"description": before["title"], **before}
    changed = {name: value for name, value in columns.items() if old.get(name) != value}
    for request in change.session.scalars(WorkRequest.pending().filter_by(task_id=task.id)).all():
        if not task.voided_at:
            change.amend(request, changed, f"task {task.id} was amended")
        elif request.state == "open":
            change.void(request, f"task {task.id} was voided")
    return []


reactions: Reactions = {Intervention: _on_report, Asset: _on_asset, Task: _on_task}
