from app.base.messages import WithWarnings
from app.base.schemas import Body, Code, Instant, RecordReply, Text, amendment_of


class IdlePeriodIn(Body):
    asset: Code
    """Everything below it is idle too."""
    started_at: Instant
    """May lie ahead."""
    ended_at: Instant | None = None
    """Without it, the asset is idle until further notice."""
    notes: Text | None = None


class IdlePeriodAmendment(amendment_of(IdlePeriodIn)):  # type: ignore[misc]
    pass


class IdlePeriodOut(IdlePeriodIn, WithWarnings, RecordReply):
    pass
