"""The next occurrence of each task, and the occurrences that will follow it.

A `TaskSeries` is one task on one asset, with its next date. A longer task, such as a quarterly
service, may include a shorter one, which then needs no visit of its own near that date.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice

from sqlalchemy import Select, select, true
from sqlalchemy.orm import Session

from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.messages import Message
from app.planning.tasks.loading import SeriesKey, TaskRecords
from app.planning.tasks.series import TaskSeries
from app.plant.assets.subtrees import ever_holds
from app.plant.assets.tables import Asset
from app.plant.tasks.tables import Task

_ASSETS_AT_ONCE = 1000


@dataclass(frozen=True)
class TaskOccurrence:
    """One date on which a task is due on one asset. `occurrence` is its lasting key."""

    asset_id: int
    asset: str
    task_id: int
    task: str
    title: str
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime
    statutory: bool
    occurrence: str
    warnings: tuple[Message, ...]


@dataclass(frozen=True)
class TaskOccurrences:
    items: list[TaskOccurrence] = field(default_factory=list)
    valid_until: dict[int, datetime] = field(default_factory=dict)
    """By asset id: when a future-dated record will change its items. Most assets have none."""


def assets_with_tasks(task_ids: Collection[int] | None = None) -> Select[int]:
    """Select the ids of all assets that any task, or any of these, applies to at any time."""
    live = Task.voided_at.is_(None) & (
        true() if task_ids is None else Task.id.in_(id_list(task_ids))
    )
    own = Asset.id.in_(select(Task.asset_id).where(live))
    by_component = ever_holds(select(Task.component_id).where(live))
    return select(Asset.id).where(Asset.voided_at.is_(None), own | by_component).correlate(None)


def task_occurrences(
    session: Session, asset_ids: Collection[int], as_of: datetime
) -> TaskOccurrences:
    """Work out the next occurrence of every task on these assets, from the records alone."""
    found = TaskOccurrences()
    for batch, records in _batches(session, asset_ids, as_of):
        all_series = records.all_series()
        for series in all_series.values():
            if series.asset.id in batch:
                pending = _skip_if_included(series, records, all_series)
                if pending.due_at:
                    found.items.append(_occurrence(pending, pending.due_at))
                if (until := records.valid_until(series.asset.id)) < math.inf:
                    found.valid_until[series.asset.id] = from_seconds(until)
    return found


def projected_occurrences(
    session: Session,
    asset_ids: Collection[int],
    as_of: datetime,
    until: datetime,
    *,
    with_included: bool = False,
    most_repeats: int = 5000,
) -> Iterator[TaskOccurrence]:
    """Yield the occurrences due by `until`, if each is done on its date (now, if overdue).

    A shorter task is left out where a longer one includes it, unless `with_included`. Each task on
    each asset gives `most_repeats` occurrences at most.
    """
    for batch, records in _batches(session, asset_ids, as_of):
        all_series = records.all_series()
        including = {key: records.including(all_series[key].task, key[1]) for key in all_series}
        dates: dict[SeriesKey, list[TaskSeries]] = defaultdict(list)
        for key in sorted(all_series, key=lambda key: len(including[key])):  # longer tasks first
            longer = [
                step for other in including[key] for step in dates[other] if not with_included
            ]
            steps = _repeats(all_series[key], longer, as_of, until)
            dates[key] = list(islice(steps, most_repeats))
        for (_, asset_id), repeats in dates.items():
            for step in repeats if asset_id in batch else ():
                if step.due_at and step.due_at <= until:
                    yield _occurrence(step, step.due_at)


def _repeats(
    series: TaskSeries, longer: list[TaskSeries], as_of: datetime, until: datetime
) -> Iterator[TaskSeries]:
    """Yield the series once for each coming due date, up to the first one past `until`.

    `longer` holds the dates of the tasks that include this one. A date whose work one of them does
    is not yielded.
    """
    waiting = sorted(longer, key=lambda step: step.due_at or as_of, reverse=True)
    while due_at := series.due_at:
        other = waiting[-1] if waiting else None
        if other and other.due_at and (other.due_at <= due_at or _serves_for(other, series)):
            series = series.done(max(other.due_at, as_of))
            waiting.pop()
            continue
        yield series
        if due_at > until:
            return
        series = series.done(max(due_at, as_of))


def _batches(
    session: Session, asset_ids: Collection[int], as_of: datetime
) -> Iterator[tuple[set[int], TaskRecords]]:
    """Yield the asset ids a batch at a time, each batch with its records."""
    ordered = sorted(asset_ids)
    for start in range(0, len(ordered), _ASSETS_AT_ONCE):
        batch = set(ordered[start : start + _ASSETS_AT_ONCE])
        yield batch, TaskRecords(session, batch, as_of)


def _skip_if_included(
    series: TaskSeries, records: TaskRecords, all_series: Mapping[SeriesKey, TaskSeries]
) -> TaskSeries:
    """Return the series, moved past its next date if a longer task will do that work.

    Only one date is passed over, so a longer task that is left undone hides only one.
    """
    for key in records.including(series.task, series.asset.id):
        if series.due_at and key in all_series and _serves_for(all_series[key], series):
            return series.skipped(series.due_at, series.follows)
    return series


def _serves_for(longer: TaskSeries, shorter: TaskSeries) -> bool:
    """Tell whether the longer task's visit can replace the shorter one's.

    Their dates must be within half the shorter interval. A statutory task is replaced only by
    another statutory task that is due no later.
    """
    if longer.due_at is None or shorter.due_at is None:
        return False
    if shorter.task.statutory and not (longer.task.statutory and longer.due_at <= shorter.due_at):
        return False
    return abs(longer.due_at - shorter.due_at) <= shorter.length / 2


def _occurrence(series: TaskSeries, due_at: datetime) -> TaskOccurrence:
    """Describe a task's occurrence due at an instant, with its window."""
    earliest_at, latest_at = series.window(due_at)
    return TaskOccurrence(
        asset_id=series.asset.id,
        asset=series.asset.code,
        task_id=series.task.id,
        task=series.task.code,
        title=series.task.title,
        due_at=due_at,
        earliest_at=earliest_at,
        latest_at=latest_at,
        statutory=series.task.statutory,
        occurrence=series.occurrence,
        warnings=series.warnings,
    )
