"""The jobs that wait for a day: pending requests, and due work that has no request yet.

Due work comes from a plan or a recurring task, and an `occurrence` is the key of one instance of
it. A job's `Timing` holds its allowed window and its `price`, which is its cost as a function of
time. Times are hours since 1970.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy.orm import Session

from app.base.instants import HOUR
from app.base.messages import Message, verbatim
from app.planning.due.schemas import DueOut
from app.planning.tasks.due import TaskOccurrence
from app.planning.tasks.series import WINDOW_SHARE
from app.plant.tasks.tables import Task
from app.reliability.laws import Floats
from app.work.requests.due_work import series_of, task_columns
from app.work.requests.schemas import Priority
from app.work.requests.tables import WorkRequest
from app.work.rounds.work import Price, Timing, work_key
from app.work.week.prices import PlanPrice
from app.work.week.schemas import CostBasis, JobKind

ASSUMED_HOURS = 1.0
ASSUMED_COST_PER_DAY: dict[Priority, float] = {
    "safety": 20_000,
    "line_stopped": 10_000,
    "medium": 200,
    "low": 50,
}
ASSUMED_COST_PER_INTERVAL = 1000
"""The cost of doing a task a whole interval late; a day matters more if the interval is short."""
_EARLY_SHARE = 0.2  # of the assumed cost of a day's delay, for each day that a task comes early
_SOONER_SHARE = 0.01  # the same, for each day that a request waits before its date
_COPIED_FIELDS = ("description", "trade", "estimated_hours", "needs_stop", "delay_cost_per_day")


@dataclass(frozen=True, eq=False, kw_only=True)
class BacklogJob:
    """One piece of work that waits for a place in the week: due work or a request."""

    key: str
    """Its `occurrence` if it is due work, and else `request-` and the request's id."""
    kind: JobKind
    asset_id: int
    asset: str
    title: Message | None
    due_at: datetime | None
    timing: Timing
    cost_basis: CostBasis
    request: int | None = None
    task: str | None = None
    priority: Priority = "low"
    trade: str | None = None
    estimated_hours: float | None = None
    needs_stop: bool | None = None
    day: date | None = None
    """The day that it has been given."""
    person: str | None = None
    """Who has been given it, or has claimed it."""

    @property
    def hours(self) -> float:
        return self.estimated_hours or ASSUMED_HOURS

    @property
    def minutes(self) -> int:
        return math.ceil(self.hours * 60 - 1e-6) or 1

    @property
    def comes_from_plan(self) -> bool:
        return self.kind in ("inspection", "replacement")

    @property
    def work_key(self) -> str:
        """The key by which a line's stop schedule (`app.work.rounds`) knows this job."""
        return work_key(self.kind, self.asset_id) if self.comes_from_plan else self.key

    def priced_by(self, plan: PlanPrice) -> "BacklogJob":
        """Return the job with its plan's timing, and the plan's duration if it has no estimate."""
        timing, by_the_day, basis = plan.timing, self.timing.price, self.cost_basis
        if basis == "stated" or self.priority in ("safety", "line_stopped"):
            timing = replace(timing, price=by_the_day)
        elif not timing.is_limit and timing.latest < math.inf:
            # A set date has no price for being late, so the assumed one is added.
            timing = replace(
                timing, price=lambda at: plan.timing.price(at) + by_the_day(at).clip(0)
            )
        else:
            basis = "plan"
        return replace(
            self,
            timing=timing,
            cost_basis=basis,
            estimated_hours=self.estimated_hours or plan.duration_hours or None,
            needs_stop=plan.needs_stop if self.needs_stop is None else self.needs_stop,
        )


def day_start(day: date, zone: ZoneInfo) -> float:
    """Return the start of a local day, in hours since 1970."""
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp() / HOUR


def day_window(day: date, zone: ZoneInfo) -> tuple[float, float]:
    """Return the first and the last second of a local day, in hours."""
    return day_start(day, zone), day_start(day + timedelta(days=1), zone) - 1 / HOUR


def request_key(request_id: int) -> str:
    return f"request-{request_id}"


def job_of(
    session: Session,
    request: WorkRequest | None,
    item: DueOut | TaskOccurrence | None,
    zone: ZoneInfo,
) -> BacklogJob:
    """Describe a request, a due item, or both as one job. A plan's job still needs `priced_by`."""
    source = request or item
    assert source
    task = session.get(Task, source.task_id) if source.task_id else None
    if request:
        fields = {name: getattr(request, name) for name in _COPIED_FIELDS}
    else:
        columns = task_columns(session, task) if task else {}
        fields = {name: columns.get(name) for name in _COPIED_FIELDS}
    priority = request.priority if request else "low"
    stated, description = fields.pop("delay_cost_per_day"), fields.pop("description")
    title = request.title if request else description and verbatim(description)
    due_at = item.due_at if item else source.due_at
    since = due_at or (request.raised_at if request else None)
    assert since
    kind: JobKind = "task" if task else item.kind if isinstance(item, DueOut) else "request"
    return BacklogJob(
        key=item.occurrence if item else request_key(request.id if request else 0),
        kind=kind,
        asset_id=source.asset_id,
        asset=source.asset,
        title=title or (item.reason if isinstance(item, DueOut) else None),
        due_at=due_at,
        timing=_daily_timing(since, zone, stated, priority, item if task else None),
        cost_basis="assumed" if stated is None else "stated",
        request=request.id if request else None,
        task=task.code if task else None,
        priority=priority,
        day=request.scheduled_for if request else None,
        person=(request.claimed_by or request.assignee) if request else None,
        **fields,
    )


def _daily_timing(
    due_at: datetime,
    zone: ZoneInfo,
    stated_cost: float | None,
    priority: Priority,
    of_task: DueOut | TaskOccurrence | None,
) -> Timing:
    """Return a job's allowed window and its cost, which grows evenly with each day late.

    `stated_cost` is the cost of a day's delay; if None, one is assumed. `of_task` is the due item
    if the job is a recurring task's.
    """
    due_day = due_at.astimezone(zone).date()
    first, last = day_window(due_day, zone)
    statutory = bool(of_task and of_task.statutory)
    late, earliest = ASSUMED_COST_PER_DAY[priority], -math.inf
    early = -_SOONER_SHARE * late
    if of_task:
        interval = (of_task.due_at - of_task.earliest_at) / WINDOW_SHARE / timedelta(days=1)
        by_interval = ASSUMED_COST_PER_INTERVAL / max(interval, 1)
        late = max(late, by_interval) if priority in ("safety", "line_stopped") else by_interval
        early = _EARLY_SHARE * by_interval
        # Its window may hold no working day, so it may always come forward by a few.
        days = max(interval * WINDOW_SHARE, min(interval / 3, 14 if statutory else 2))
        earliest = day_start(due_day - timedelta(days=math.floor(days)), zone)
    return Timing(
        due=due_at.timestamp() / HOUR,
        earliest=earliest,
        latest=last if statutory else math.inf,
        price=_daily_price(first, late=late if stated_cost is None else stated_cost, early=early),
        is_limit=statutory,
    )


def _daily_price(due_day_start: float, *, late: float, early: float) -> Price:
    """Make the cost function of a job: `late` for each day after its day, `early` before."""

    def price(times: Floats) -> Floats:
        days = np.floor((times - due_day_start) / 24)
        return np.where(days > 0, late * days, -early * days)

    return price


def pair_with_due_items(
    requests: Sequence[WorkRequest], items: Sequence[DueOut]
) -> list[tuple[WorkRequest | None, DueOut | None]]:
    """Pair pending requests with their due items; one that has no partner is paired with None.

    Unclaimed requests for work that is no longer due are dropped.
    """
    due = {series_of(item): item for item in items}
    pairs: list[tuple[WorkRequest | None, DueOut | None]] = []
    for request in requests:
        item = due.get(series_of(request))
        if item and item.occurrence == request.occurrence:
            pairs.append((request, due.pop(series_of(request))))
        elif not request.occurrence or request.state != "open":
            due.pop(series_of(request), None)
            pairs.append((request, None))
    return pairs + [(None, item) for item in due.values()]
