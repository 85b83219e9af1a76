from datetime import datetime

from pydantic import Field

from app.base.schemas import Body, Code, Instant, Positive, RecordReply, Reply, Text


class BillLineIn(Body):
    component: Code
    quantity: Positive = 1


class BillLineOut(Reply):
    component: str
    quantity: float


class ComponentRevisionIn(Body):
    component: Code
    released_at: Instant | None = None
    """Default: now. Without an offset it is read in UTC."""
    notes: Text | None = None
    """What changed, and why."""
    bill: list[BillLineIn] | None = Field(None, max_length=1000)
    """By default, that of the revision before."""


class ComponentRevisionOut(RecordReply):
    component: str
    revision: str
    """A, B, C and so on; AA follows Z."""
    released_at: datetime
    notes: str | None
    bill: list[BillLineOut]
