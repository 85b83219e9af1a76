"""Sends queued messages: leases a batch, sends it with no lock held, then records the outcomes.

If a process dies meanwhile, its lease runs out and another sends the batch again. A message
therefore arrives at least once, always under the same id. Each webhook has its own queue in the
table of deliveries, and e-mail has the queue whose `webhook_id` is null.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.database import Database
from app.base.instants import now
from app.base.monitoring.metrics import counter
from app.exchange.webhooks.schemas import DeliveryAttempt
from app.exchange.webhooks.tables import Delivery, Webhook

ACTOR = "(deliveries)"

_log = logging.getLogger(__name__)
_ATTEMPTS = counter("webhook_attempts", "Attempts to deliver, by the resulting state.", "state")

_BATCH = 50
_TURN_SECONDS = 10  # no send starts later in a run, so every send ends well within its lease
_LEASE = timedelta(minutes=2)
_RETRY_SECONDS = (5, 60, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 24 * 3600, 24 * 3600)
_ATTEMPTS_KEPT = 20


@dataclass(frozen=True)
class DeliveryOutcome:
    """What one attempt came to, and what the receiver asked for."""

    attempt: DeliveryAttempt
    pause: timedelta | None = None
    """Send this receiver nothing for so long."""
    is_final: bool = False
    """This message will never be taken, so do not try it again."""
    is_gone: bool = False
    """The webhook's address is gone for good."""


Sender = Callable[[Delivery], Awaitable[DeliveryOutcome]]


@dataclass(frozen=True)
class _Lease:
    deliveries: Sequence[Delivery]
    until: datetime


def is_waiting(session: Session, webhook_id: int | None) -> bool:
    """Tell whether a webhook, or e-mail if `webhook_id` is None, has a message to send now."""
    return session.scalar(_sendable(webhook_id).with_only_columns(Delivery.id).limit(1)) is not None


async def work_off(
    database: Database, webhook_id: int | None, send: Sender, still_holds: Callable[[Session], bool]
) -> None:
    """Send one queue's due messages with `send`, in batches, for about ten seconds at most.

    It stops early after a batch with a failure, or when `still_holds` returns False. That is
    checked before each batch, so that the caller can stop if the webhook has been changed.
    """
    deadline = time.monotonic() + _TURN_SECONDS
    while lease := await asyncio.to_thread(_lease, database, webhook_id, still_holds):
        outcomes = []
        for delivery in lease.deliveries:
            outcomes.append(await send(delivery))
            # A receiver in trouble is spared the rest.
            if (
                outcomes[-1].attempt.error and not outcomes[-1].is_final
            ) or time.monotonic() > deadline:
                break
        await asyncio.to_thread(_settle, database, lease, outcomes)
        taken = sum(outcome.attempt.error is None for outcome in outcomes)
        if taken < _BATCH or time.monotonic() > deadline:
            return


def _sendable(webhook_id: int | None) -> Select[Delivery]:
    """Select a queue's messages that are due, or none while its receiver has asked for a pause."""
    in_line: ColumnElement[bool] = Delivery.webhook_id == webhook_id
    at = now()
    holding = select(Delivery.id).where(
        in_line, Delivery.next_attempt_at > at, Delivery.holds_queue.is_(True)
    )
    return select(Delivery).where(
        in_line, Delivery.next_attempt_at <= at, ~holding.correlate(None).exists()
    )


def _lease(
    database: Database, webhook_id: int | None, still_holds: Callable[[Session], bool]
) -> _Lease | None:
    """Reserve a queue's oldest due messages for two minutes, so that no other process sends them.

    Returns None if there are none, or if `still_holds` returns False.
    """
    with database.write(ACTOR) as change:
        oldest = _sendable(webhook_id).order_by(Delivery.next_attempt_at, Delivery.id).limit(_BATCH)
        deliveries = change.session.scalars(oldest).all()
        if not (deliveries and still_holds(change.session)):
            return None
        lease = _Lease(deliveries, change.now + _LEASE)
        for delivery in deliveries:
            delivery.next_attempt_at, delivery.holds_queue = lease.until, None
        return lease


def _settle(database: Database, lease: _Lease, outcomes: Sequence[DeliveryOutcome]) -> None:
    """Store the outcomes, and put the untried messages back at the front of the queue."""
    ids = [delivery.id for delivery in lease.deliveries]
    tried = dict(zip(ids, outcomes, strict=False))
    still_ours = select(Delivery).where(
        Delivery.id.in_(ids), Delivery.next_attempt_at == lease.until
    )
    with database.write(ACTOR) as change:
        for delivery in change.session.scalars(still_ours).all():
            if delivery.id in tried:
                _note(change, delivery, tried[delivery.id])
            else:
                delivery.next_attempt_at = delivery.queued_at


def _note(change: Change, delivery: Delivery, outcome: DeliveryOutcome) -> None:
    """Log an attempt on its delivery, and decide whether and when to try again."""
    made = outcome.attempt
    delivery.attempts = [*delivery.attempts, made.model_dump(mode="json")][-_ATTEMPTS_KEPT:]
    if made.error is None:
        delivery.state, delivery.next_attempt_at = "delivered", None
    else:
        receiver = f"webhook {delivery.webhook_id}" if delivery.webhook_id else "e-mail"
        _log.warning("%s, delivery %d: %s", receiver, delivery.id, made.error)
        # A pause that was asked for does not count as a failure of this message.
        if outcome.is_final or (delivery.failures >= len(_RETRY_SECONDS) and not outcome.pause):
            delivery.state, delivery.next_attempt_at = "failed", None
        elif outcome.pause:
            delivery.next_attempt_at, delivery.holds_queue = change.now + outcome.pause, True
        else:
            delivery.next_attempt_at = change.now + timedelta(
                seconds=_RETRY_SECONDS[delivery.failures]
            )
            delivery.failures += 1
    if outcome.is_gone:
        webhook = change.session.get_one(Webhook, delivery.webhook_id)
        change.amend(webhook, {"active": False}, "the receiver answered 410 Gone")
    _ATTEMPTS.labels(delivery.state).inc()
