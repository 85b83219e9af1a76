from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from sqlalchemy import ForeignKey, LargeBinary, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.messages import Message, MessagesAsText
from app.base.tables import Table

JobState = Literal["receiving", "queued", "running", "done", "failed"]


class BackgroundRequest(Table):
    """A job: a request to the API, kept so that a worker can make it on the caller's behalf."""

    __tablename__ = "jobs"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"))
    method: Mapped[str]
    path: Mapped[str]
    query: Mapped[str]
    content_type: Mapped[str]
    idempotency_key: Mapped[str]
    """Makes a write happen once, even if a worker dies between its commit and noting the end."""
    state: Mapped[JobState] = mapped_column(Text, index=True)
    attempts: Mapped[int] = mapped_column(default=0)
    progress: Mapped[float | None]
    queued_at: Mapped[datetime]
    ended_at: Mapped[datetime | None]
    status: Mapped[int | None]
    result: Mapped[str | None]
    """The answer's body, until it is pruned."""
    messages: Mapped[Sequence[Message]] = mapped_column(MessagesAsText, nullable=True)
    """The messages in that body, with their codes."""


class RequestChunk(Table):
    """A piece of a job's request body. Pieces keep each write short, and go when the job ends."""

    __tablename__ = "job_chunks"

    job_id: Mapped[int] = mapped_column(ForeignKey("jobs.id"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes] = mapped_column(LargeBinary)
