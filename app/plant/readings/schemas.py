from typing import Self

from pydantic import model_validator

from app.base.messages import Message
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    NonNegative,
    Positive,
    RecordReply,
    ReportAmendment,
    Text,
    amendment_of,
)


class ReadingIn(Body):
    asset: Code
    read_at: Instant
    hours: NonNegative
    """What the meter shows."""
    new_meter: Flag = False
    """This is the first reading of a replacement meter."""
    old_meter_hours: NonNegative | None = None
    """What the replaced meter last showed. Without it, the calendar fills the gap."""
    rolled_over_at_hours: Positive | None = None
    """The meter passed this value and began again at zero since the reading before."""
    notes: Text | None = None

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        """Refuse old-meter hours without a new meter, and hours at or above the rollover."""
        if self.old_meter_hours is not None and not self.new_meter:
            raise ValueError(
                Message("reading.old_meter_alone", "old_meter_hours needs new_meter: true")
            )
        if self.rolled_over_at_hours is not None and self.hours >= self.rolled_over_at_hours:
            raise ValueError(
                Message(
                    "reading.above_rollover",
                    "hours must be below rolled_over_at_hours; correct one of them",
                )
            )
        return self


class ReadingAmendment(amendment_of(ReadingIn, ReportAmendment)):  # type: ignore[misc]
    pass


class ReadingOut(ReadingIn, RecordReply):
    pass
