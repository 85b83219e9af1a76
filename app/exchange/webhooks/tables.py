from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.base.tables import SECRET, Record, Table, json_list
from app.exchange.webhooks.schemas import DeliveryState, Topic


class Webhook(Record):
    __tablename__ = "webhooks"
    read_role = "admin"

    url: Mapped[str] = mapped_column(info=SECRET)  # it may hold a key of the receiver's
    topics: Mapped[list[Topic]] = json_list()
    records: Mapped[list[str]] = json_list()
    label: Mapped[str | None]
    active: Mapped[bool] = mapped_column(default=True)
    signing_secret: Mapped[str] = mapped_column(info=SECRET)


class WebhookCursor(Table):
    """The last event that has been considered for a webhook with the topic `change`."""

    __tablename__ = "webhook_cursors"

    webhook_id: Mapped[int] = mapped_column(ForeignKey("webhooks.id"), primary_key=True)
    event_id: Mapped[int]


class Delivery(Table):
    """One message to one webhook: its place in the queue, and afterwards its log."""

    __tablename__ = "webhook_deliveries"
    __table_args__ = (
        Index(None, "webhook_id", "topic", "key", unique=True),
        Index(None, "webhook_id", "next_attempt_at"),
    )

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    webhook_id: Mapped[int] = mapped_column(ForeignKey("webhooks.id"))
    topic: Mapped[Topic] = mapped_column(Text)
    key: Mapped[str]
    message_id: Mapped[str]
    body: Mapped[str]
    queued_at: Mapped[datetime]
    state: Mapped[DeliveryState] = mapped_column(Text, default="pending")
    # Set only while pending. While a process is sending, it is the end of that process's lease.
    next_attempt_at: Mapped[datetime | None]
    failures: Mapped[int] = mapped_column(default=0)
    attempts: Mapped[list[dict[str, Any]]] = json_list()
