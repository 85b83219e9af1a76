from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import Table

ERASED_FINGERPRINT = "erased"
"""Replaces the hash of a request that held erased text, which could be guessed from it."""


class KeptAnswer(Table):
    """The first answer to a request with an `Idempotency-Key`, committed with its records."""

    __tablename__ = "kept_answers"

    account_id: Mapped[int] = mapped_column(ForeignKey("accounts.id"), primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    answered_at: Mapped[datetime] = mapped_column(index=True)
    status: Mapped[int]
    headers: Mapped[dict[str, Any]]
    body: Mapped[str]
