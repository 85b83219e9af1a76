"""The bookkeeping of every cache. A cache whose cursor is deleted is rebuilt from the records."""

from datetime import datetime

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table


class CacheCursor(Table):
    """The last event that a cache has taken in, and the version of Cadenza that filled it."""

    __tablename__ = "cache_cursors"

    cache: Mapped[str] = mapped_column(primary_key=True)
    event_id: Mapped[int]
    made_by: Mapped[str]


class CacheEntry(Table):
    """How long the kept rows of one subject, such as a position, can be trusted."""

    __tablename__ = "cache_entries"
    __table_args__ = (Index(None, "cache", "expires_at"), Index(None, "cache", "refresh_at"))

    cache: Mapped[str] = mapped_column(primary_key=True)
    subject_id: Mapped[int] = mapped_column(primary_key=True)
    event_id: Mapped[int]
    """The head of the log when the entry was last written. Older work must not overwrite it."""
    has_result: Mapped[bool]
    """False until the subject has been computed once."""
    expires_at: Mapped[datetime | None]
    """From then on the rows are wrong, and a reader computes them again."""
    refresh_at: Mapped[datetime | None]
    """From then on the rows may have drifted, and background work computes them again."""
