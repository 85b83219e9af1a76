"""Loads the records that tasks rest on, and replays them into each task's `TaskSeries`.

A `TaskSeries` is one task on one asset, with its next due date. A longer task, such as a quarterly
service, may *include* a shorter one, which then counts as done with it.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from functools import cached_property

from sqlalchemy import func, select, union_all
from sqlalchemy.orm import Session

from app.analysis.timeline.timelines import Timelines
from app.base.lookup import id_list
from app.base.messages import Message
from app.history.interventions.tables import CoveredPosition, Intervention
from app.planning.tasks.intervals import IntervalOnAsset, Point
from app.planning.tasks.series import TaskSeries
from app.planning.tasks.usage import Counters, CounterUsage, HoursUsage, Usage
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.tasks.rules import all_included, inclusions, tasks_of
from app.plant.tasks.schemas import TaskInterval
from app.plant.tasks.tables import Task, TaskSkip

SeriesKey = tuple[int, int]
"""A task's id and an asset's."""


class TaskRecords:
    """The tasks of some assets, with their reports and skips up to `as_of`.

    A task of an ancestor is loaded too if it includes other tasks, since doing it resets them.
    """

    def __init__(self, session: Session, asset_ids: Collection[int], as_of: datetime) -> None:
        """Load the tasks, what each includes, and when each was done or skipped."""
        self._session, self._as_of = session, as_of
        self.tree = Tree.above(session, asset_ids, as_of)
        wanted = set(asset_ids)
        self._tasks = {
            asset_id: [task for task in tasks if asset_id in wanted or task.includes]
            for asset_id, tasks in tasks_of(session, self.tree).items()
        }
        tasks = {task.id: task for listed in self._tasks.values() for task in listed}
        direct = inclusions(session) if any(task.includes for task in tasks.values()) else {}
        self._included = {task.id: all_included(task.includes, direct) for task in tasks.values()}
        self._every = {task.id: TaskInterval.model_validate(task.every) for task in tasks.values()}
        self._upcoming: dict[int, float] = {}
        self._reports = self._load_reports(tasks) if tasks else {}
        self._skips: dict[SeriesKey, list[TaskSkip]] = defaultdict(list)
        skips = TaskSkip.live().where(TaskSkip.asset_id.in_(id_list(self._tasks)))
        for skip in session.scalars(skips.where(TaskSkip.skipped_at <= as_of)) if tasks else ():
            self._skips[skip.task_id, skip.asset_id].append(skip)

    def all_series(self) -> dict[SeriesKey, TaskSeries]:
        """Return the series of each task on each asset that is not retired."""
        return {
            (task.id, asset_id): self._replayed(task, self.tree[asset_id])
            for asset_id, tasks in self._tasks.items()
            if tasks and not self.tree.is_retired(asset_id)
            for task in tasks
        }

    def including(self, task: Task, asset_id: int) -> list[SeriesKey]:
        """List the longer tasks, on the asset or above it, that include this one."""
        return [
            (longer.id, above.id)
            for above in self.tree.lineage(asset_id)
            for longer in self._tasks.get(above.id, ())
            if task.code in self._included[longer.id]
        ]

    def valid_until(self, asset_id: int) -> float:
        """Return when a future-dated record changes the asset's dates; infinity if none does.

        Call `all_series` first, which finds some of those records.
        """
        instants = [self._upcoming.get(above.id, math.inf) for above in self.tree.lineage(asset_id)]
        retired_at = self.tree.retired_at(asset_id)
        if retired_at and retired_at > self._as_of:
            instants.append(retired_at.timestamp())
        changes = self.tree.change_instants(asset_id)
        return min(instants + [at for at in changes if at > self._as_of.timestamp()])

    def _note_upcoming(self, asset_id: int, instant: float) -> None:
        """Remember the earliest instant after `as_of` at which the asset has a record."""
        self._upcoming[asset_id] = min(self._upcoming.get(asset_id, math.inf), instant)

    def _load_reports(self, task_ids: Collection[int]) -> dict[SeriesKey, list[datetime]]:
        """Load when each task was reported done on each asset, directly or through `covers`."""
        report, link, assets = Intervention, CoveredPosition, id_list(self._tasks)
        done_at = func.coalesce(report.ended_at, report.started_at)
        naming = select(report.task_id, done_at).where(
            report.task_id.is_not(None),
            report.task_id.in_(id_list(task_ids)),
            report.voided_at.is_(None),
        )
        own = naming.add_columns(report.asset_id).where(report.asset_id.in_(assets))
        covering = (
            naming.add_columns(link.asset_id)
            .join(link, link.intervention_id == report.id)
            .where(link.asset_id.in_(assets), link.voided_at.is_(None))
        )
        reports = defaultdict(list)
        for task_id, at, asset_id in self._session.execute(union_all(own, covering)):
            if at <= self._as_of:
                reports[task_id, asset_id].append(at)
            else:
                self._note_upcoming(asset_id, at.timestamp())
        return reports

    def _replayed(self, task: Task, asset: Asset) -> TaskSeries:
        """Start the task's series, and apply its reports and skips in order of time."""
        keys = [(task.id, asset.id), *self.including(task, asset.id)]
        done = sorted({at for key in keys for at in self._reports.get(key, ())})
        start, warnings = self._start(task, asset, done)
        usages, usage_warnings = self._usages(task, asset, min([start, *done[:1]]))
        series = TaskSeries(
            task=task,
            asset=asset,
            interval=IntervalOnAsset(self._every[task.id], usages),
            timetable=self.tree.timetable(asset.id),
            previous=Point.of(start, self.tree.zone(asset.id)),
            ends_at=min(filter(None, (task.ends_at, self.tree.retired_at(asset.id))), default=None),
            warnings=(*warnings, *usage_warnings),
        )
        skips = {skip.occurrence: skip for skip in self._skips[task.id, asset.id]}
        for at in (*(at for at in done if at > start), None):
            # A skip holds only for the occurrence that it names, and only if no work preceded it.
            while (skip := skips.pop(series.occurrence, None)) and (
                not at or skip.skipped_at <= at
            ):
                series = series.skipped(max(skip.due_at, skip.skipped_at), f"skip{skip.id}")
            if at:
                series = series.done(at)
        return series

    def _start(
        self, task: Task, asset: Asset, done: list[datetime]
    ) -> tuple[datetime, list[Message]]:
        """Return what the task's first interval counts from, with a warning if that is assumed."""
        fitted = self.tree.component_since(asset.id) if task.component_id else None
        in_service = fitted or asset.in_service_since
        if task.last_done_at:
            is_newer = task.component_id and in_service and in_service > task.last_done_at
            return in_service if in_service and is_newer else task.last_done_at, []
        created_at = task.created_at.replace(microsecond=0)
        start = max(created_at, in_service or created_at)
        if task.statutory:  # entering the task must not grant the asset a fresh interval
            dated = self.tree.dated_by(asset.id)
            start = in_service or (dated.in_service_since if dated else None) or start
        if done:
            return min(done[0], start), []
        never_done = Message(
            "task.never_done",
            "Nothing says when this was last done, so it counts from {start:%Y-%m-%d}."
            " Set last_done_at.",
            start=start,
        )
        return start, [never_done]

    def _usages(
        self, task: Task, asset: Asset, start: datetime
    ) -> tuple[list[tuple[Usage, float]], list[Message]]:
        """Return the task's (measure of use, amount per interval) pairs, and any warnings.

        The measures are operating hours and a counter. `start` is the earliest instant needed.
        """
        every = self._every[task.id]
        if not (every.operating_hours or every.counter):
            return [], []
        lineage, first = self.tree.lineage(asset.id), start.timestamp()
        total, warnings = (
            self._counters.total(every.counter, lineage) if every.counter else (None, [])
        )
        clock = self._timelines.planning_clock(
            asset.id, min(first, total.instants[0]) if total else first
        )
        for above in lineage:
            self._note_upcoming(above.id, self._timelines[above.id].upcoming)
            if every.counter:
                self._note_upcoming(above.id, self._counters.upcoming.get(above.id, math.inf))
        usages: list[tuple[Usage, float]] = []
        if every.operating_hours:
            usages.append((HoursUsage(clock), every.operating_hours))
        if every.counter:
            if total and (usage := CounterUsage(total, clock)).pace:
                usages.append((usage, every.counter.units))
            else:
                no_pace = Message(
                    "counter.no_pace",
                    "The counter {counter!r} sets no date until two of its readings differ.",
                    counter=every.counter.name,
                )
                warnings.append(no_pace)
        return usages, warnings

    @cached_property
    def _timelines(self) -> Timelines:
        """The clocks' records, loaded only for the assets with a task that is due by use."""
        used = [
            asset_id
            for asset_id, tasks in self._tasks.items()
            if any(task.every.get("operating_hours") or task.every.get("counter") for task in tasks)
        ]
        return Timelines(
            self._session, Tree.above(self._session, used, self._as_of), self._as_of, settled=True
        )

    @cached_property
    def _counters(self) -> Counters:
        return Counters(self._session, self.tree.assets, self._as_of)
