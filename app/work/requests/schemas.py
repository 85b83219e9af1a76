from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from app.base.schemas import Body, Code, Instant, Label, RecordReply, Reply, Text, amendment_of
from app.history.interventions.schemas import InterventionIn, InterventionType, Pause

Priority = Literal["line_stopped", "medium", "low"]
RequestState = Literal["open", "claimed", "started", "paused", "finished", "cancelled"]

PENDING: tuple[RequestState, ...] = ("open", "claimed", "started", "paused")


class WorkRequestIn(Body):
    asset: Code
    priority: Priority = "medium"
    """With `line_stopped`, the wait until work starts counts as downtime."""
    type: InterventionType = "corrective"
    description: Text | None = None
    raised_at: Instant | None = None
    """Default: now."""


class WorkRequestAmendment(amendment_of(WorkRequestIn, fixed=("raised_at",))):  # type: ignore[misc]
    pass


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


class WorkRequestOut(WorkRequestIn, RecordReply):
    raised_at: datetime
    raised_by: str
    state: RequestState
    claimed_by: str | None
    started_at: datetime | None
    paused_at: datetime | None
    pauses: list[Pause]
    pick_list: list[Pick]
    """The materials of the position's procedure."""
    due_at: datetime | None
    occurrence: str | None
    """That of the due item from which it was raised."""
    intervention: int | None
    """The report that finishing wrote."""


class QueuedRequest(WorkRequestOut):
    area: str | None = None
    line: str | None = None


class RaisedRequests(Reply):
    raised: list[int]
    withdrawn: list[int]
    """Unclaimed requests for work that is no longer due."""


class RaiseDue(Body):
    until: Instant | None = None
    """Raise what is due by then. Default: three days from now."""
