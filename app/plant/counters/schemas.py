from typing import Self

from pydantic import model_validator

from app.base.messages import Message
from app.base.schemas import (
    Body,
    Code,
    Flag,
    Instant,
    NonNegative,
    RecordReply,
    ReportAmendment,
    Text,
    amendment_of,
)


class CounterReadingIn(Body):
    asset: Code
    counter: Code
    """Its name, such as `strokes`."""
    value: NonNegative
    read_at: Instant
    reset: Flag = False
    """It began again at zero since the reading before. A lower value implies that."""
    value_before_reset: NonNegative | None = None
    """What it last showed before it was reset, if that is known."""
    notes: Text | None = None

    @model_validator(mode="after")
    def _reset_is_stated(self) -> Self:
        if self.value_before_reset is not None and not self.reset:
            raise ValueError(Message("counter.needs_reset", "value_before_reset needs reset: true"))
        return self


class CounterReadingAmendment(amendment_of(CounterReadingIn, ReportAmendment)):  # type: ignore[misc]
    pass


class CounterReadingOut(CounterReadingIn, RecordReply):
    pass
