from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from app.base.messages import Message, WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    Label,
    NonNegative,
    Positive,
    RecordReply,
    Reference,
    Text,
    amendment_of,
)
from app.plant.procedures.schemas import ProcedureMaterial, require_one_owner
from app.plant.tasks.tables import CountsFrom, TaskType

MAX_LEAD_TIME_DAYS = 366

Estimate = Annotated[float, Field(strict=True, gt=0, le=10_000)]
"""Hours of one person's work."""


def _check_day_of_year(text: str) -> str:
    try:
        date.fromisoformat(f"2001-{text}")
    except ValueError:
        raise ValueError(
            Message("task.season_day", "must be a month and a day that every year has, as 04-01")
        ) from None
    return text


DayOfYear = Annotated[
    str, StringConstraints(pattern="^[0-9]{2}-[0-9]{2}$"), AfterValidator(_check_day_of_year)
]


class CounterInterval(Body):
    name: Code
    """As in the counter readings of the asset, or of the nearest asset above it."""
    units: Positive
    source: Literal["readings", "production"] | None = None
    """`production` adds up production counts. Default: readings if there are any, else counts."""


class TaskInterval(Body):
    """With several of these, whichever comes first."""

    days: int | None = Field(None, strict=True, ge=1, le=36_600)
    weeks: int | None = Field(None, strict=True, ge=1, le=5_200)
    months: int | None = Field(None, strict=True, ge=1, le=1_200)
    operating_hours: float | None = Field(None, strict=True, ge=1, le=10**6)
    counter: CounterInterval | None = None

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not any(dict(self).values()):
            raise ValueError(
                Message(
                    "task.no_interval", "give days, weeks, months, operating_hours or a counter"
                )
            )
        return self


class TaskSeason(Body):
    """The part of each year in which the task is done. It may run over the new year."""

    first_day: DayOfYear
    """Month and day, as `04-01`."""
    last_day: DayOfYear


class TaskIn(Body):
    code: Code
    title: Label
    asset: Code | None = None
    component: Code | None = None
    """In place of `asset`: the task applies to every position that holds this component."""
    every: TaskInterval
    counts_from: CountsFrom = "completion"
    """With `schedule`, early or late work does not move the later dates."""
    last_done_at: Instant | None = None
    """Without it, the task counts from the reports that name it, or else from its creation."""
    ends_at: Instant | None = None
    """Nothing falls due from then on."""
    statutory: Flag = False
    """The law sets the date: the work cannot be skipped, nor postponed past it."""
    includes: list[Code] = Field([], max_length=50)
    """Shorter tasks, on the same asset or below it, that are done as part of this one."""
    season: TaskSeason | None = None
    type: TaskType = "preventive"
    """Of the report that finishing it writes."""
    trade: Code | None = None
    estimated_hours: Estimate | None = None
    """Default: the procedure's `expected_minutes`."""
    lead_time_days: float | None = Field(None, strict=True, ge=0, le=MAX_LEAD_TIME_DAYS)
    """How long before its date the request is raised. Default: the service's setting."""
    needs_stop: Flag = False
    """The line must stand still for it."""
    delay_cost_per_day: NonNegative | None = None
    """What each day past the date costs. Without it, the week is planned on an assumed cost."""
    procedure: Reference | None = None
    """The id of the procedure whose checklist is followed."""
    materials: list[ProcedureMaterial] = Field([], max_length=200)
    """Used each time. Default: the procedure's."""
    notes: Text | None = None

    @model_validator(mode="after")
    def _one_owner(self) -> Self:
        require_one_owner(self.asset, self.component)
        return self


class TaskAmendment(amendment_of(TaskIn)):  # type: ignore[misc]
    pass


class TaskOut(TaskIn, WithWarnings, RecordReply):
    created_at: datetime


class TaskSkipOut(RecordReply):
    task: str
    asset: str
    occurrence: str
    due_at: datetime
    skipped_at: datetime
    reason: str
