from typing import Literal

from pydantic import Field

from app.base.schemas import Body, Label, RecordReply, ReportAmendment, Text, amendment_of
from app.history.logs import MAX_BATCH, LogEntry

StopCategory = Literal["machine", "setup", "material", "people", "unclassified", "planned"]


class StopIn(LogEntry):
    category: StopCategory = "unclassified"
    """`planned` is time in which no output was wanted, such as a break; it is no loss."""
    cause: Label | None = None
    notes: Text | None = None


class StopBatch(Body):
    items: list[StopIn] = Field(min_length=1, max_length=MAX_BATCH)


class StopAmendment(amendment_of(StopIn, ReportAmendment)):  # type: ignore[misc]
    pass


class StopOut(StopIn, RecordReply):
    pass
