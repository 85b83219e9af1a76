from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column, object_session

from app.base.accounts.schemas import MailTopic
from app.base.encryption import keyring_of
from app.base.tables import ENCRYPTED, Record, Table, json_list
from app.exchange.webhooks.schemas import DeliveryState, Topic

UNREADABLE_URL = "(encrypted with another key)"


class Webhook(Record):
    __tablename__ = "webhooks"
    read_role = "admin"

    url: Mapped[str] = mapped_column(info=ENCRYPTED)  # it may hold a key of the receiver's
    topics: Mapped[list[Topic]] = json_list()
    records: Mapped[list[str]] = json_list()
    label: Mapped[str | None]
    active: Mapped[bool] = mapped_column(default=True)
    signing_secret: Mapped[str] = mapped_column(info=ENCRYPTED)

    def decrypted(self, stored: str) -> str | None:
        """Return the text of one of its encrypted columns, or None if no key opens it."""
        session = object_session(self)
        return keyring_of(session).decrypt(stored) if session else None

    @property
    def shown_url(self) -> str:
        return self.decrypted(self.url) or UNREADABLE_URL

    @property
    def unreadable(self) -> list[str]:
        """The names of the encrypted fields that no present key can decrypt."""
        stored = {"url": self.url, "secret": self.signing_secret}
        return [name for name, value in stored.items() if self.decrypted(value) is None]


class WebhookCursor(Table):
    """The last event that has been considered for a webhook with the topic `change`."""

    __tablename__ = "webhook_cursors"

    webhook_id: Mapped[int] = mapped_column(ForeignKey("webhooks.id"), primary_key=True)
    event_id: Mapped[int]


class Delivery(Table):
    """One message to a webhook, or one e-mail: its place in the queue, and afterwards its log."""

    __tablename__ = "webhook_deliveries"
    __table_args__ = (
        Index(None, "webhook_id", "topic", "key", unique=True),
        Index(None, "webhook_id", "next_attempt_at"),
    )

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    webhook_id: Mapped[int | None] = mapped_column(ForeignKey("webhooks.id"))
    """Null for an e-mail."""
    account_id: Mapped[int | None] = mapped_column(ForeignKey("accounts.id"))
    """Whom an e-mail is for."""
    topic: Mapped[Topic | MailTopic | Literal["test"]] = mapped_column(Text)
    key: Mapped[str]
    message_id: Mapped[str]
    body: Mapped[str]
    queued_at: Mapped[datetime]
    state: Mapped[DeliveryState] = mapped_column(Text, default="pending")
    # Set only while pending. While a process is sending, it is the end of that process's lease.
    next_attempt_at: Mapped[datetime | None]
    holds_queue: Mapped[bool | None]
    """The receiver asked for a pause, so its other messages wait for this one's next attempt."""
    failures: Mapped[int] = mapped_column(default=0)
    attempts: Mapped[list[dict[str, Any]]] = json_list()
