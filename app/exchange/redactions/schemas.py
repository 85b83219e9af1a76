from datetime import datetime

from pydantic import Field

from app.base.messages import WithWarnings
from app.base.schemas import Body, Code, Flag, Label, RecordReply, Reference


class RedactionIn(Body):
    record: Code
    """The kind of record, as /events names it."""
    record_id: Reference
    fields: list[Code] = Field(min_length=1, max_length=50)
    """The texts to erase from every version.

    Also `reason` for the reasons given for changes, `content` for a document's file, and
    `rejected_rows` for an import's. An account's `code` erases the person everywhere.
    """
    whole_person: Flag = False
    """Erase the person whom the one field names wherever they appear, as for an account."""
    reason: Label
    """Stays in the log, so leave the personal data out of it."""


class RedactionOut(RedactionIn, RecordReply):
    pseudonym: str | None
    """The name by which an erased person is now known."""
    redacted_at: datetime
    redacted_by: str
    records_changed: int
    events_changed: int


class NewRedactionOut(WithWarnings, RedactionOut):
    pass
