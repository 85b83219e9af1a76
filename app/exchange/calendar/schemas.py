from typing import Annotated

from pydantic import Field

from app.base.schemas import Body, Code, Label, RecordReply, amendment_of


class FeedIn(Body):
    name: Label
    """The calendar's name in a reader's program."""
    asset: Code | None = None
    """Only this asset and all below it. Default: the whole plant."""
    horizon_days: Annotated[int, Field(strict=True, ge=1, le=3660)] = 90
    """How far ahead it looks. Overdue work is always shown."""


class FeedAmendment(amendment_of(FeedIn)):  # type: ignore[misc]
    pass


class FeedOut(FeedIn, RecordReply):
    pass


class NewFeedOut(FeedOut):
    shown_once = frozenset({"url"})

    url: str | None = None
    """Whoever has it can read the feed. Shown only in this answer; the service keeps a hash."""
