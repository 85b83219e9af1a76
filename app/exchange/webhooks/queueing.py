"""Turns events and conditions into deliveries. Each job looks first, and locks only for work."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic_core import to_json
from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.events.chain import last_event_id
from app.base.events.schemas import EventOut
from app.base.events.tables import Event
from app.base.instants import now
from app.base.lookup import id_list
from app.exchange.webhooks.schemas import Topic
from app.exchange.webhooks.tables import Delivery, Webhook, WebhookCursor
from app.planning.alerts.alert import Alert
from app.planning.alerts.rules import current_alerts
from app.settings import Settings

ACTOR = "(webhooks)"
ACTIVE = Webhook.live().where(Webhook.active)

_BATCH = 500
_MOST_PENDING = 1000  # further changes wait in the event log, so an import cannot flood the queue
_LONGEST_SCAN = 10_000  # unwanted events are passed over for good once there are this many
_LOG_KEPT = timedelta(days=30)


@dataclass(frozen=True)
class _Message:
    topic: Topic
    key: str
    type: str
    at: datetime
    data: Any


def queue_changes(database: Database, _settings: Settings) -> None:
    with database.read() as session:
        following = ACTIVE.add_columns(WebhookCursor.event_id).join(WebhookCursor)
        behind = following.where(WebhookCursor.event_id < last_event_id(session))
        rows = session.execute(behind).all()
        batches = [(hook.id, seen, *_changes_after(session, hook, seen)) for hook, seen in rows]
    for webhook_id, seen, messages, reached in batches:
        if messages or reached - seen >= _LONGEST_SCAN:
            with database.write(ACTOR) as change:
                cursor = change.session.get_one(WebhookCursor, webhook_id)
                if cursor.event_id == seen:  # or else another process got there first
                    cursor.event_id = reached
                    _queue(change, webhook_id, messages)


def _changes_after(session: Session, webhook: Webhook, seen: int) -> tuple[list[_Message], int]:
    """The next messages, and the event up to which they cover the log."""
    pending = (Delivery.webhook_id == webhook.id, Delivery.next_attempt_at.is_not(None))
    if session.execute(select(func.count()).where(*pending)).scalar_one() >= _MOST_PENDING:
        return [], seen
    query = select(Event).where(Event.id > seen).order_by(Event.id).limit(_BATCH)
    if webhook.records:
        query = query.where(Event.record.in_(webhook.records))
    events = [EventOut.model_validate(event) for event in session.scalars(query)]
    messages = [_Message("change", str(e.id), f"{e.record}.{e.action}", e.at, e) for e in events]
    return messages, events[-1].id if len(events) == _BATCH else last_event_id(session)


def queue_alerts(database: Database, _settings: Settings) -> None:
    with database.read() as session:
        listening = {hook.id: set(hook.topics) - {"change"} for hook in session.scalars(ACTIVE)}
    alerts = current_alerts(database, set().union(*listening.values()))
    for webhook_id, topics in listening.items():
        messages = list(
            {(a.kind, a.key): _of_alert(a) for a in alerts if a.kind in topics}.values()
        )
        for start in range(0, len(messages), _BATCH):
            with database.read() as session:
                unsent = _unsent(session, webhook_id, messages[start : start + _BATCH])
            if unsent:
                with database.write(ACTOR) as change:
                    _queue(change, webhook_id, _unsent(change.session, webhook_id, unsent))


def _of_alert(alert: Alert) -> _Message:
    data = {**alert.data, "key": alert.key, "asset": alert.asset}
    return _Message(alert.kind, alert.key, alert.kind, now(), data)


def _unsent(session: Session, webhook_id: int, messages: Sequence[_Message]) -> list[_Message]:
    query = select(Delivery.topic, Delivery.key).where(
        Delivery.webhook_id == webhook_id,
        Delivery.topic.in_({message.topic for message in messages}),
        Delivery.key.in_([message.key for message in messages]),
    )
    known = {(topic, key) for topic, key in session.execute(query)}
    return [message for message in messages if (message.topic, message.key) not in known]


def _queue(change: Change, webhook_id: int, messages: Sequence[_Message]) -> None:
    if not messages or change.session.get_one(Webhook, webhook_id).voided_at:
        return
    first = (change.session.scalar(select(func.max(Delivery.id))) or 0) + 1
    rows = [
        {
            "id": delivery_id,
            "webhook_id": webhook_id,
            "topic": message.topic,
            "key": message.key,
            "message_id": f"msg_{secrets.token_hex(16)}",
            "body": _body(message),
            "queued_at": change.now,
            "next_attempt_at": change.now,
        }
        for delivery_id, message in enumerate(messages, first)
    ]
    change.session.connection().execute(insert(Delivery), rows)


def _body(message: _Message) -> str:
    return to_json({"type": message.type, "timestamp": message.at, "data": message.data}).decode()


def prune_deliveries(database: Database, _settings: Settings) -> None:
    """Forget old deliveries of changes. Those of conditions stay, so that none is told twice."""
    old = select(Delivery.id).where(
        Delivery.topic == "change",
        Delivery.state == "delivered",
        Delivery.queued_at < now() - _LOG_KEPT,
    )
    with database.read() as session:
        ids = session.scalars(old.limit(50_000)).all()
    if ids:
        with database.write(ACTOR) as change:
            change.session.execute(delete(Delivery).where(Delivery.id.in_(id_list(ids))))
