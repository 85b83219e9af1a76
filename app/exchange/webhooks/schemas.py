from datetime import datetime
from typing import Annotated, Literal

from pydantic import AliasChoices, Field, StringConstraints

from app.base.schemas import Body, Code, Flag, Label, RecordReply, Reply, amendment_of

Topic = Literal["change", "due_soon", "overdue", "limit_crossed", "reorder"]
DeliveryState = Literal["pending", "delivered", "failed"]


class WebhookIn(Body):
    url: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
    """Its host must be listed in `CADENZA_WEBHOOK_HOSTS`."""
    topics: list[Topic] = Field(min_length=1, max_length=5)
    records: list[Code] = Field([], max_length=100)
    """For the topic `change`: only these kinds of record, such as `intervention`.

    Default: all that a viewer may read. Accounts, tokens and the like are sent only if named.
    """
    label: Label | None = None
    active: Flag = True
    """False pauses it. The changes made meanwhile are sent when it is active again."""


class WebhookAmendment(amendment_of(WebhookIn, fixed=("topics", "records"))):  # type: ignore[misc]
    pass


class WebhookOut(WebhookIn, RecordReply):
    confidential = True

    url: str = Field(validation_alias=AliasChoices("shown_url", "url"))
    unreadable: list[Literal["url", "secret"]] = Field([])
    """What no key of this service decrypts. Nothing is sent until these are set again."""


class NewWebhookOut(WebhookOut):
    shown_once = frozenset({"secret"})

    secret: str | None = None
    """Verifies the signatures. Shown only in this answer."""


class DeliveryAttempt(Reply):
    at: datetime
    status: int | None
    """The receiver's HTTP status; null if none came."""
    error: str | None
    """Null if the receiver took the message."""


class DeliveryOut(Reply):
    id: int
    message_id: str
    """The `webhook-id` header, which is the same in every attempt."""
    topic: Topic
    key: str
    """The event's id, or the key of the condition."""
    state: DeliveryState
    queued_at: datetime
    next_attempt_at: datetime | None
    attempts: list[DeliveryAttempt]
    """The latest 20, oldest first."""


class RetriedDeliveries(Reply):
    retried: int
