from datetime import datetime
from typing import Literal

from pydantic import Field

from app.analysis.laws import LawIn
from app.base.messages import MessageText, WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Instant,
    Label,
    NonNegative,
    Positive,
    RecordReply,
    Reply,
    Text,
    amendment_of,
)
from app.planning.schedules.upcoming import WorkKind
from app.reliability.rounds import MAX_ROUND_ITEMS

StopCostSource = Literal["query", "stop_rule", "plans", "none"]


class PlannedStopIn(Body):
    asset: Code
    """What stands still. Work on it, and on all below it, needs no stop of its own."""
    started_at: Instant
    ended_at: Instant
    purpose: Label | None = None
    """Such as cleaning or a format change."""
    notes: Text | None = None


class PlannedStopAmendment(amendment_of(PlannedStopIn)):  # type: ignore[misc]
    pass


class PlannedStopOut(PlannedStopIn, RecordReply):
    pass


class StopRuleIn(Body):
    asset: Code
    """Usually a line. The rule holds for all below it that have none of their own."""
    stop_cost: NonNegative | None = None
    """Of stopping once for maintenance, however much is then done."""
    longest_stop_hours: Positive | None = None
    """Of a stop made for maintenance. A planned stop offers its own length."""


class StopRuleAmendment(amendment_of(StopRuleIn, fixed=("asset",))):  # type: ignore[misc]
    pass


class StopRuleOut(StopRuleIn, RecordReply):
    pass


class RoundWork(Reply):
    asset: str
    plan: int | None
    kind: WorkKind
    due_at: datetime
    """When it would be done on its own."""
    overdue: bool


class PlacedWork(RoundWork):
    age_hours: float
    """Of the part, at the stop."""
    duration_hours: float
    extra_cost: float
    """What moving it to this stop adds to its expected cost."""


class UnplacedWork(RoundWork):
    reason: MessageText


class RoundJob(Reply):
    """A task or a request that needs the line stopped."""

    asset: str
    request: int | None
    task: str | None
    title: MessageText | None
    due_at: datetime | None
    duration_hours: float
    extra_cost: float | None = None
    """What moving it to this stop adds; null if it has no stop."""
    reason: MessageText | None = None
    """Why no stop can take it."""


class RoundStop(Reply):
    at: datetime
    planned_stop: int | None
    """The id of production's stop; null for a stop made for this work."""
    purpose: str | None
    duration_hours: float
    """Of its work, done one job after another."""
    stop_cost: float
    extra_cost: float
    work: list[PlacedWork]
    """Of plans and life limits."""
    jobs: list[RoundJob]


class RoundsOut(WithWarnings):
    asset: str
    as_of: datetime
    until: datetime
    stop_cost: float
    stop_cost_source: StopCostSource
    longest_stop_hours: float | None
    stops: list[RoundStop]
    unplaced: list[UnplacedWork]
    """Work that no stop can take, and that must be arranged apart."""
    unplaced_jobs: list[RoundJob]
    cost: float
    """The stops made for maintenance, and what moving the work adds."""
    separate_cost: float
    """A stop of its own for each piece of placed work."""
    saving: float


class RoundItemIn(Body):
    name: Label
    law: LawIn
    inspection_cost: NonNegative
    """The item's own, without the stop."""
    undetected_cost_per_hour: Positive


class RoundIn(Body):
    stop_cost: NonNegative
    items: list[RoundItemIn] = Field(min_length=1, max_length=MAX_ROUND_ITEMS)


class RoundItemOut(Reply):
    name: str
    every: int | None
    """Inspect it at every so many stops; null where inspecting it does not pay."""
    cost_per_hour: float
    reason: MessageText | None


class RoundOut(WithWarnings):
    interval_hours: float | None
    """Between stops; null where no round pays."""
    items: list[RoundItemOut]
    cost_per_hour: float
    separate_cost_per_hour: float
    """With stops of its own for each item, at its own best interval."""
    reason: MessageText | None
