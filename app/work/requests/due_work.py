"""Gives each piece of due work exactly one work request.

Due work is the next inspection or replacement of a plan, or the next run of a recurring task. A
series is one such kind of work on one asset, and an `occurrence` is the key of one instance in it.
A request is raised once its work is due within the lead time.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.instants import from_seconds, now
from app.base.lookup import id_list
from app.base.messages import Message
from app.history.interventions.tables import Intervention
from app.planning.due.rules import all_due
from app.planning.due.schemas import DueOut
from app.planning.schedules import ages
from app.planning.schedules.context import PlanningContext, planning_contexts
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.procedures.tables import Procedure
from app.plant.tasks.tables import Task
from app.work.requests.checklists import pick_lists, task_pick_list
from app.work.requests.days import local_day
from app.work.requests.schemas import RaisedRequests
from app.work.requests.tables import WorkRequest, described_by

_WORTH_TELLING = timedelta(days=1)
_PLANNED = Message("request.planned_inspection", "Planned inspection.")
_ASK_AGAIN = timedelta(days=7)

SeriesName = tuple[int, str | None, int | None]
"""An asset's id, a kind of due work and a task's id: at most one request is pending for each."""


@dataclass(frozen=True)
class DueWork:
    """The work that needs requests, listed before the write lock is taken."""

    items: list[DueOut]
    listed_at: datetime
    asset_ids: Collection[int] | None = None
    """The assets whose work is listed; None for all."""

    def of_assets(self, asset_ids: Collection[int]) -> "DueWork":
        items = [item for item in self.items if item.asset_id in asset_ids]
        return DueWork(items, self.listed_at, asset_ids)


@dataclass
class Differences:
    """What must change for the requests to match the due work."""

    missing: list[DueOut] = field(default_factory=list)
    moved: list[tuple[WorkRequest, DueOut]] = field(default_factory=list)
    lapsed: list[WorkRequest] = field(default_factory=list)
    """Unclaimed requests to withdraw: the work is no longer due, or the asset is retired."""

    @property
    def asset_ids(self) -> set[int]:
        """The assets on which something must change."""
        moved = [request for request, _ in self.moved]
        return {item.asset_id for item in self.missing} | {
            request.asset_id for request in (*moved, *self.lapsed)
        }


def series_of(work: DueOut | WorkRequest) -> SeriesName:
    kind = work.kind if isinstance(work, DueOut) else work.due_kind
    return work.asset_id, kind, work.task_id


def due_work(database: Database) -> DueWork:
    """List all due work, except that of positions which await repair.

    If a plan's request was cancelled, its item is moved to the next date after the skipped one.
    """
    listed_at = now()
    items = [item for item in all_due(database) if not item.awaiting_repair]
    row = WorkRequest
    cancelled = (
        select(row.occurrence, func.max(row.due_at), func.max(row.closed_at))
        .filter_by(state="cancelled", task_id=None, voided_at=None)
        .where(row.occurrence.is_not(None))
        .group_by(row.occurrence)
    )
    with database.read() as session:
        last = {key: max(filter(None, dates)) for key, *dates in session.execute(cancelled)}
        inspected = {i.asset_id for i in items if i.occurrence in last and i.kind == "inspection"}
        contexts = planning_contexts(session, inspected, listed_at) if inspected else ()
        by_asset = {context.asset.id: context for context in contexts}
        for index, item in enumerate(items):
            if item.occurrence in last:
                context = by_asset.get(item.asset_id) if item.kind == "inspection" else None
                due_at = max(_one_interval_after(last[item.occurrence], context), item.due_at)
                dates = dict.fromkeys(("due_at", "earliest_at", "latest_at"), due_at)
                items[index] = item.model_copy(update=dates)
    return DueWork(items, listed_at)


def _one_interval_after(start: datetime, context: PlanningContext | None) -> datetime:
    """Return the instant one inspection interval after `start`; a week after, if none is known."""
    planned = ages.inspections(context, count=2).ages if context else ()
    if context and len(planned) == 2:
        hours = context.clock.hours_at([start.timestamp()]) + planned[1] - planned[0]
        if not math.isnan(instant := context.clock.instants_at(hours)[0]):
            return from_seconds(instant)
    return start + _ASK_AGAIN


def differences(
    session: Session, due: DueWork, lead_time: timedelta, until: datetime | None = None
) -> Differences:
    """Find the requests to raise, move and withdraw so that they match the due work.

    Work needs a request if it is due by `until` or, without that, within its task's own lead time
    or else `lead_time`.
    """
    own_lead_times = select(Task.id, Task.lead_time_days).where(Task.lead_time_days.is_not(None))
    lead_times = {key: timedelta(days=days or 0) for key, days in session.execute(own_lead_times)}

    def is_soon(item: DueOut) -> bool:
        return item.due_at <= (
            until or due.listed_at + lead_times.get(item.task_id or 0, lead_time)
        )

    found, wanted = Differences(), {series_of(item): item for item in due.items}
    listed = [] if due.asset_ids is None else [WorkRequest.asset_id.in_(id_list(due.asset_ids))]
    pending = session.scalars(WorkRequest.pending().where(*listed)).all()
    for request in (request for request in pending if request.occurrence):
        item = wanted.pop(series_of(request), None)
        if request.raised_at > due.listed_at or (item and item.stale):
            continue  # this list is older than the request
        if item and item.occurrence == request.occurrence:
            if _has_moved(request, item):
                found.moved.append((request, item))
        elif (
            item
            and is_soon(item)
            and (request.state != "open" or request.scheduled_for or request.assignee)
        ):
            found.moved.append((request, item))  # a late report changed the occurrence
        elif request.state == "open":
            found.lapsed.append(request)
            if item:
                wanted[series_of(item)] = item
    found.lapsed += _on_retired_assets(session, pending, due.listed_at)
    soon = [item for item in wanted.values() if is_soon(item) and not item.stale]
    found.missing = not_just_closed(session, soon, due.listed_at)
    return found


def _has_moved(request: WorkRequest, item: DueOut) -> bool:
    """Tell whether the due date has moved by more than a day or, for statutory work, at all."""
    tolerance = timedelta() if request.statutory else _WORTH_TELLING
    return request.due_at is None or abs(item.due_at - request.due_at) > tolerance


def _on_retired_assets(
    session: Session, pending: Sequence[WorkRequest], as_of: datetime
) -> list[WorkRequest]:
    """List the unclaimed requests, other than due work, whose asset has since been retired."""
    asked = [request for request in pending if request.state == "open" and not request.occurrence]
    tree = Tree.above(session, {request.asset_id for request in asked})
    return [
        request
        for request in asked
        if (retired_at := tree.retired_at(request.asset_id))
        and request.raised_at < retired_at <= as_of
    ]


def not_just_closed(session: Session, items: list[DueOut], listed_at: datetime) -> list[DueOut]:
    """Return the items less those whose request was closed, or its work done, after `listed_at`."""
    row, report = WorkRequest, Intervention
    closed = (
        select(row.occurrence)
        .outerjoin(report, (report.id == row.intervention_id) & report.voided_at.is_(None))
        .where(
            row.asset_id.in_(id_list({item.asset_id for item in items})), row.voided_at.is_(None)
        )
        .where(
            (row.closed_at >= listed_at)
            | (func.coalesce(report.ended_at, report.started_at) > listed_at)
        )
    )
    settled = set(session.scalars(closed)) if items else set()
    return [item for item in items if item.occurrence not in settled]


def raise_due_work(
    change: Change, due: DueWork, lead_time: timedelta, until: datetime | None = None
) -> RaisedRequests:
    """Raise, move and withdraw requests so that they match the due work."""
    found = differences(change.session, due, lead_time, until)
    for request in found.lapsed:
        change.void(request, "no longer due")
    for request, item in found.moved:
        change.amend(request, _moved_columns(change.session, request, item), "replanned")
    raised = raise_items(change, found.missing)
    return RaisedRequests(raised=list(raised), withdrawn=[request.id for request in found.lapsed])


def _moved_columns(session: Session, request: WorkRequest, item: DueOut) -> dict[str, Any]:
    """Return the columns that give a request the item's due date and occurrence.

    Its scheduled day is cleared if that would now be after a statutory due date.
    """
    same = item.occurrence == request.occurrence
    first_due_at = (request.first_due_at or request.due_at) if same else item.due_at
    columns = {"due_at": item.due_at, "first_due_at": first_due_at, "occurrence": item.occurrence}
    day = request.scheduled_for
    if request.statutory and day and day > local_day(session, request.asset_id, item.due_at):
        columns |= {"scheduled_for": None, "postponed_until": None}
    return columns


def raise_items(change: Change, items: Sequence[DueOut]) -> range:
    """Add a request for each due item whose asset is still there, and return their ids."""
    session = change.session
    live = Asset.live().where(Asset.id.in_(id_list({item.asset_id for item in items})))
    assets = {asset.id: asset for asset in session.scalars(live)}
    items = [item for item in items if item.asset_id in assets]
    task_ids = {item.task_id for item in items if item.task_id}
    of_task = {key: task_columns(session, session.get_one(Task, key)) for key in task_ids}
    types = ["inspection" if item.kind == "inspection" else "preventive" for item in items]
    jobs = [
        (assets[item.asset_id], work_type) for item, work_type in zip(items, types, strict=True)
    ]
    rows = [
        {
            "asset_id": item.asset_id,
            "priority": "medium" if item.due_at < change.now or item.statutory else "low",
            "type": work_type,
            **({} if item.task_id else described_by([item.reason or _PLANNED])),
            "raised_at": change.now,
            "raised_by": change.actor,
            "pick_list": pick_list,
            "due_at": item.due_at,
            "first_due_at": item.due_at,
            "occurrence": item.occurrence,
            "task_id": item.task_id,
            **of_task.get(item.task_id or 0, {}),
        }
        for item, work_type, pick_list in zip(items, types, pick_lists(session, jobs), strict=True)
    ]
    return change.add_rows(WorkRequest, rows)


def task_columns(session: Session, task: Task) -> dict[str, Any]:
    """Return the column values that a request copies from its task."""
    procedure = session.get(Procedure, task.procedure_id) if task.procedure_id else None
    minutes = procedure.expected_minutes if procedure else None
    copied = ("type", "trade", "needs_stop", "delay_cost_per_day", "statutory")
    return {name: getattr(task, name) for name in copied} | {
        "description": task.title,
        "estimated_hours": task.estimated_hours or (minutes and min(minutes / 60, 10_000)),
        "pick_list": task_pick_list(session, task),
    }
