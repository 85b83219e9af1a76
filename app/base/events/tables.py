from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Record, Table, json_list


class Event(Table):
    __tablename__ = "events"
    # One record's versions, and the feed of one kind of record from a given event on.
    __table_args__ = (Index(None, "record", "record_id"), Index(None, "record", "id"))

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    at: Mapped[datetime]
    actor: Mapped[str]
    action: Mapped[str]
    record: Mapped[str]
    record_id: Mapped[int]
    asset_id: Mapped[int | None]
    reason: Mapped[str | None]
    # JSON kept as text, because the hash covers these very characters.
    before: Mapped[str | None]
    after: Mapped[str]
    hash: Mapped[str]
    proof: Mapped[str | None]
    """What the hash needs beyond these fields; see `chain.py`. It never leaves the service."""


class EventHead(Table):
    """One row: the last event. Writers lock it first, so events commit in order of id."""

    __tablename__ = "event_head"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    last_id: Mapped[int]
    last_hash: Mapped[str]


class ReservedIds(Table):
    """Ids that an unfinished import has set aside in a table. Other writers take higher ones."""

    __tablename__ = "reserved_ids"

    table_name: Mapped[str] = mapped_column(primary_key=True)
    first_id: Mapped[int]
    last_id: Mapped[int]
    owner: Mapped[str]
    """A random mark of the attempt that they belong to."""


class Redaction(Record):
    """An administrator's erasure of texts from the records and from their events."""

    __tablename__ = "redactions"
    read_role = "admin"

    record: Mapped[str]
    record_id: Mapped[int]
    fields: Mapped[list[str]] = json_list()
    whole_person: Mapped[bool]
    reason: Mapped[str]
    pseudonym: Mapped[str | None]
    redacted_at: Mapped[datetime]
    redacted_by: Mapped[str]
    records_changed: Mapped[int]
    events_changed: Mapped[int]
    seal: Mapped[str]
    """Vouches for every event that has been rewritten so far; see `rewriting.py`."""
