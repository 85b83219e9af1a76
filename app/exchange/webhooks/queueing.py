"""Queues webhook deliveries for changes to records and for alerts, such as overdue work.

Each periodic job reads first, and takes the write lock only if it has something to write.
"""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from pydantic_core import to_json
from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.events.chain import last_event_id, secret_columns
from app.base.events.rules import events_for
from app.base.events.schemas import EventOut
from app.base.events.tables import Event
from app.base.instants import now
from app.base.lookup import id_list
from app.base.tables import record_tables
from app.exchange.webhooks.delivering import ACTOR
from app.exchange.webhooks.schemas import Topic
from app.exchange.webhooks.tables import Delivery, Webhook, WebhookCursor
from app.planning.alerts.alert import Alert
from app.planning.alerts.rules import current_alerts
from app.planning.large_plants import apart_if_large
from app.settings import Settings

ACTIVE = Webhook.live().where(Webhook.active)

_BATCH = 500
_MOST_PENDING = 1000  # further changes wait in the event log, so an import cannot flood the queue
_LONGEST_SCAN = 10_000  # unwanted events are passed over for good once there are this many
_LOG_KEPT = timedelta(days=30)


@dataclass(frozen=True)
class _Notice:
    topic: Topic
    key: str
    type: str
    at: datetime
    data: Any


def queue_changes(database: Database, _settings: Settings) -> None:
    """Queue the new events for each webhook that follows changes."""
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
                    # Read again under the lock, in case a redaction has come in between.
                    webhook = change.session.get_one(Webhook, webhook_id)
                    messages, cursor.event_id = _changes_after(change.session, webhook, seen)
                    _queue(change, webhook_id, messages)


def _changes_after(session: Session, webhook: Webhook, seen: int) -> tuple[list[_Notice], int]:
    """Return a webhook's next messages after event `seen`, and the id of the last event covered.

    It returns no messages while the webhook already has too many pending.
    """
    pending = (Delivery.webhook_id == webhook.id, Delivery.next_attempt_at.is_not(None))
    if session.execute(select(func.count()).where(*pending)).scalar_one() >= _MOST_PENDING:
        return [], seen
    # A receiver counts as a viewer, unless an admin has named the kinds of record to send it.
    named = select(Event).where(Event.record.in_(webhook.records))
    wanted = named if webhook.records else events_for("viewer")
    events = session.scalars(wanted.where(Event.id > seen).order_by(Event.id).limit(_BATCH)).all()
    reached = events[-1].id if len(events) == _BATCH else last_event_id(session)
    return list(map(_of_event, events)), reached


def _of_event(event: Event) -> _Notice:
    """Build the message for an event, leaving out the record's secret columns."""
    data = EventOut.model_validate(event)
    for name in secret_columns(record_tables()[event.record]):
        for state in filter(None, (data.before, data.after)):
            state.pop(name, None)
    return _Notice("change", str(event.id), f"{event.record}.{event.action}", event.at, data)


def refresh_change_deliveries(session: Session, is_rewritten: Callable[[int], bool]) -> None:
    """Rebuild the body of each delivery, sent or not, whose event had personal data erased.

    `is_rewritten` tells that from an event's id.
    """
    stored = session.execute(select(Delivery.id, Delivery.key).where(Delivery.topic == "change"))
    for delivery_id, key in stored.all():
        if is_rewritten(int(key)):
            body = _body(_of_event(session.get_one(Event, int(key), populate_existing=True)))
            session.execute(update(Delivery).where(Delivery.id == delivery_id).values(body=body))


def queue_alerts(database: Database, settings: Settings) -> None:
    """Queue each current alert for each webhook that follows its topic and has not yet had it."""
    with database.read() as session:
        listening = {hook.id: set(hook.topics) - {"change"} for hook in session.scalars(ACTIVE)}
    if any(listening.values()):
        apart_if_large(database, settings, _queue_alerts, listening)


def _queue_alerts(database: Database, _settings: Settings, listening: dict[int, set[str]]) -> None:
    """Queue the alerts not queued before. `listening` maps each webhook's id to its topics."""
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


def _of_alert(alert: Alert) -> _Notice:
    data = {**alert.data, "key": alert.key, "asset": alert.asset}
    return _Notice(alert.kind, alert.key, alert.kind, now(), data)


def _unsent(session: Session, webhook_id: int, messages: Sequence[_Notice]) -> list[_Notice]:
    """Keep the notices that have not been queued for this webhook before."""
    query = select(Delivery.topic, Delivery.key).where(
        Delivery.webhook_id == webhook_id,
        Delivery.topic.in_({message.topic for message in messages}),
        Delivery.key.in_([message.key for message in messages]),
    )
    known = {(topic, key) for topic, key in session.execute(query)}
    return [message for message in messages if (message.topic, message.key) not in known]


def _queue(change: Change, webhook_id: int, messages: Sequence[_Notice]) -> None:
    """Queue a delivery for each notice, unless the webhook has been voided."""
    if not change.session.get_one(Webhook, webhook_id).voided_at:
        rows = [
            {
                "webhook_id": webhook_id,
                "topic": notice.topic,
                "key": notice.key,
                "body": _body(notice),
            }
            for notice in messages
        ]
        enqueue(change, rows)


def enqueue(change: Change, deliveries: Sequence[Mapping[str, Any]]) -> None:
    """Add deliveries to the queue, each given by its receiver, `topic`, `key` and `body`."""
    first = (change.session.scalar(select(func.max(Delivery.id))) or 0) + 1
    times = {"queued_at": change.now, "next_attempt_at": change.now}
    rows = [
        {**delivery, **times, "id": delivery_id, "message_id": f"msg_{secrets.token_hex(16)}"}
        for delivery_id, delivery in enumerate(deliveries, first)
    ]
    if rows:
        change.session.connection().execute(insert(Delivery), rows)


def _body(message: _Notice) -> str:
    return to_json({"type": message.type, "timestamp": message.at, "data": message.data}).decode()


def prune_deliveries(database: Database, _settings: Settings) -> None:
    """Delete e-mails and delivered changes after 30 days. Alerts stay, so none is sent twice."""
    old = select(Delivery.id).where(
        ((Delivery.topic == "change") & (Delivery.state == "delivered"))
        | Delivery.webhook_id.is_(None),
        Delivery.queued_at < now() - _LOG_KEPT,
    )
    with database.read() as session:
        ids = session.scalars(old.limit(50_000)).all()
    if ids:
        with database.write(ACTOR) as change:
            change.session.execute(delete(Delivery).where(Delivery.id.in_(id_list(ids))))
