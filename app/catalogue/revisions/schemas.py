from datetime import datetime

from pydantic import Field

from app.base.schemas import Body, Code, Instant, Positive, RecordReply, Reply, Text

MAX_BILL_LINES = 1000


class BillLineIn(Body):
    component: Code
    quantity: Positive = 1
    position_tag: Code | None = None
    """Where it sits in the assembly, such as `DE` or item `30` of the drawing."""


class AssemblyLineIn(BillLineIn):
    """One line of a bill of materials, as a row of a file gives it."""

    assembly: Code
    """The component whose bill it is."""


class BillLineOut(Reply):
    component: str
    quantity: float
    position_tag: str | None


class ComponentRevisionIn(Body):
    component: Code
    released_at: Instant | None = None
    """Default: now. Without an offset it is read in UTC."""
    notes: Text | None = None
    """What changed, and why."""
    bill: list[BillLineIn] | None = Field(None, max_length=MAX_BILL_LINES)
    """By default, that of the revision before."""


class ComponentRevisionOut(RecordReply):
    component: str
    revision: str
    """A, B, C and so on; AA follows Z."""
    released_at: datetime
    notes: str | None
    bill: list[BillLineOut]
