from datetime import date, datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from app.base.instants import parse_instant
from app.base.messages import WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    Label,
    NonNegative,
    RecordReply,
    Reply,
    Text,
    amendment_of,
)
from app.history.interventions.schemas import InterventionIn, InterventionType, Pause
from app.plant.procedures.schemas import ChecklistStep
from app.plant.tasks.schemas import Estimate

Priority = Literal["safety", "line_stopped", "medium", "low"]
RequestState = Literal["open", "claimed", "started", "paused", "finished", "cancelled"]

PENDING: tuple[RequestState, ...] = ("open", "claimed", "started", "paused")


def _day_of(value: object) -> date:
    """Read a day. Of an instant, take the day as it is written."""
    written = value.isoformat() if isinstance(value, date) else value
    return parse_instant(written).date()


WorkDay = Annotated[date, BeforeValidator(_day_of)]


class WorkRequestIn(Body):
    asset: Code
    priority: Priority = "medium"
    """With `line_stopped`, the wait until work starts counts as downtime."""
    type: InterventionType = "corrective"
    description: Text | None = None
    raised_at: Instant | None = None
    """Default: now."""
    due_at: Instant | None = None
    """When it should be done by. For due work, its plan or its task sets this."""
    assignee: Code | None = None
    """Who is to do it: an account's code or, with a warning, any other, such as a contractor's."""
    scheduled_for: WorkDay | None = None
    """The day on which it is to be done. The week and the rounds keep to it."""
    trade: Code | None = None
    estimated_hours: Estimate | None = None
    needs_stop: Flag | None = None
    """Whether the line must be stopped for it. Default: as its plan says, or else not."""
    delay_cost_per_day: NonNegative | None = None
    """What each day of waiting costs. Default: from its plan, or else assumed from its priority."""
    wrong_data: Flag = False
    """It flags a mistake in the asset's master data. Finishing it writes no report."""


class WorkRequestAmendment(amendment_of(WorkRequestIn, fixed=("raised_at",))):  # type: ignore[misc]
    pass


class WorkClaim(Body):
    claimed_by: Code | None = None
    """Default: the caller. Only a planner may claim for someone else."""


class WorkPostponement(Body):
    until: Instant
    reason: Label


class WorkStep(Body):
    model_config = ConfigDict(use_attribute_docstrings=False)  # `amendment_of` builds on it

    at: Instant | None = Field(None, description="When it happened, if not now.")


class WorkPause(WorkStep):
    reason: Label | None = None


_FROM_THE_REQUEST = ("asset", "started_at", "ended_at", "date_only", "pauses", "historic")


class WorkFinish(amendment_of(InterventionIn, WorkStep, fixed=_FROM_THE_REQUEST)):  # type: ignore[misc]
    """The fields of the report. Its asset, times and pauses come from the request."""


class Pick(Reply):
    component: str
    quantity: float


class WorkRequestOut(WorkRequestIn, WithWarnings, RecordReply):
    raised_at: datetime
    raised_by: str
    state: RequestState
    claimed_by: str | None
    started_at: datetime | None
    paused_at: datetime | None
    pauses: list[Pause]
    pick_list: list[Pick]
    """The materials of its task, or of the position's procedure."""
    due_at: datetime | None
    first_due_at: datetime | None
    """The date that it had when it was raised, against which it counts as on time or late."""
    postponed_until: datetime | None
    statutory: bool
    task: str | None
    follows: int | None
    """The report whose finding raised it."""
    occurrence: str | None
    """That of the due item from which it was raised."""
    intervention: int | None
    """The report that finishing wrote, or that answered it."""


class DelayCost(WithWarnings):
    until: datetime
    expected_cost: float | None
    """What waiting until then adds to the cost. Null where nothing says what a delay costs."""
    allowed: bool
    """False past a statutory date, a plan's longest interval or a life limit."""


class PostponedRequest(WorkRequestOut):
    expected_cost: float | None = None
    """What the postponement adds to the cost. Null where nothing says what a delay costs."""


class WorkChecklist(Reply):
    procedure: int | None
    steps: list[ChecklistStep]
    """Safety steps first. With a task's steps come those of the tasks that it includes."""


class QueuedRequest(WorkRequestOut):
    area: str | None = None
    line: str | None = None


class RaisedRequests(Reply):
    raised: list[int]
    withdrawn: list[int]
    """Unclaimed requests for work that is no longer due."""


class RaiseDue(Body):
    until: Instant | None = None
    """Raise what is due by then. Default: each job's lead time from now."""
