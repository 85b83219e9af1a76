from datetime import date, datetime
from typing import Literal

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Code, RecordReply, Reply
from app.work.requests.schemas import Priority, WorkDay

JobKind = Literal["inspection", "replacement", "task", "request"]
CostBasis = Literal["plan", "stated", "assumed"]


class WeekJob(WithWarnings):
    job: str
    """Names the job when it is pinned, whether or not it has a request yet."""
    request: int | None
    kind: JobKind
    asset: str
    task: str | None
    title: MessageText | None
    priority: Priority
    trade: str | None
    due_at: datetime | None
    statutory: bool
    """The law sets a last day for it."""
    impossible: bool
    """It cannot be done by the last day that the law, a life limit or its plan's limit sets."""
    hours: float
    needs_stop: bool
    cost: float
    """What its day, or its waiting, costs more than the best that it could have had."""
    cost_basis: CostBasis
    """Whether the cost of delay comes from a plan, from `delay_cost_per_day`, or is assumed."""


class PlannedJob(WeekJob):
    day: date
    assignee: str | None
    """Null if it was given this day and nobody has the hours."""
    pinned: bool
    """Its request already has this day."""


class WaitingJob(WeekJob):
    reason: MessageText


class PersonDay(Reply):
    day: date
    available_hours: float
    planned_hours: float


class PersonWeek(Reply):
    person: str
    crew: str
    days: list[PersonDay]


class WeekStop(Reply):
    asset: str
    day: date
    planned_stop: int | None
    stop_cost: float
    """Zero in a stop of production's, or on a day without shifts."""
    jobs: list[str]


class WeekOut(WithWarnings):
    first_day: date
    last_day: date
    asset: str | None
    jobs: list[PlannedJob]
    """By day and person."""
    waiting: list[WaitingJob]
    """Due by the week's end and left out: the impossible first, then the dearest."""
    stops: list[WeekStop]
    people: list[PersonWeek]
    delay_cost: float
    stop_cost: float
    waiting_cost: float
    cost: float
    lower_bound: float | None
    """No week that keeps the pins costs less. Null when the reply is for one asset."""
    committed_week: int | None
    """The id of the latest commitment for this week and this asset."""
    digest: str
    """Changes with any job's day or person. Send it with the commitment."""


class WeekPin(Body):
    job: Code
    day: WorkDay | None = None
    assignee: Code | None = None
    """Either left out is chosen afresh by the planner, so a pin with neither frees the job."""


class WeekCommitment(Body):
    day: WorkDay | None = None
    """Any day of the week. Default: today."""
    asset: Code | None = None
    """Commit only the jobs at and below it."""
    digest: str | None = Field(None, max_length=64)
    """That of the week as it was read. If the week has changed since, the answer is 409."""


class CommittedJob(Reply):
    request: int
    day: date
    hours: float


class CommittedWeekOut(RecordReply):
    first_day: date
    asset: str | None
    committed_at: datetime
    jobs: list[CommittedJob]
