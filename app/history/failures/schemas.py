from typing import Self

from pydantic import model_validator

from app.base.messages import Message, WithWarnings
from app.base.schemas import (
    Body,
    Code,
    Instant,
    Label,
    RecordReply,
    ReportAmendment,
    Text,
    amendment_of,
)


class FailureIn(Body):
    asset: Code
    occurred_at: Instant | None = None
    """When the function was lost, if that is known."""
    detected_at: Instant | None = None
    """When it was found lost."""
    mode: Label | None = None
    cause: Label | None = None
    notes: Text | None = None

    @model_validator(mode="after")
    def _has_an_instant(self) -> Self:
        """Require `occurred_at` or `detected_at`."""
        if self.occurred_at is None and self.detected_at is None:
            raise ValueError(
                Message(
                    "failure.no_instant",
                    "give occurred_at, or detected_at if the instant is unknown",
                )
            )
        return self


class FailureAmendment(amendment_of(FailureIn, ReportAmendment)):  # type: ignore[misc]
    pass


class FailureOut(FailureIn, WithWarnings, RecordReply):
    pass
