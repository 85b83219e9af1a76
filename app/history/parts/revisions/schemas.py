from app.base.schemas import Body, Code, Instant, RecordReply, Reference, Text


class PartRevisionIn(Body):
    part: Reference
    revised_at: Instant
    component_revision: Code | None = None
    """The letter to rest on. By default the one that the part is on."""
    notes: Text | None = None
    """What was changed on this very piece."""


class PartRevisionOut(PartRevisionIn, RecordReply):
    revision: str
    """0001, 0002 and so on."""
