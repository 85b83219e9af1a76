"""Works off the queue: lease a batch, send it with no lock held, then note what happened.

If a process dies meanwhile, its lease runs out and another sends the batch again. A message
therefore arrives at least once, always under the same id.
"""

import asyncio
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import httpx
from sqlalchemy import ColumnElement, select

from app.base.database import Database
from app.base.instants import now
from app.base.monitoring.metrics import counter
from app.exchange.webhooks.queueing import ACTIVE, ACTOR
from app.exchange.webhooks.schemas import DeliveryAttempt
from app.exchange.webhooks.sending import attempt, new_client
from app.exchange.webhooks.tables import Delivery, Webhook
from app.settings import Settings

_log = logging.getLogger(__name__)
_ATTEMPTS = counter("webhook_attempts", "Attempts to deliver, by the resulting state.", "state")

_BATCH = 50
_TURN_SECONDS = 10  # no send starts later in a run, so every send ends well within its lease
_LEASE = timedelta(minutes=2)
_RETRY_SECONDS = (5, 60, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 24 * 3600, 24 * 3600)
_ATTEMPTS_KEPT = 20


@dataclass(frozen=True)
class _Lease:
    webhook: Webhook
    deliveries: Sequence[Delivery]
    until: datetime


def send_deliveries(database: Database, settings: Settings) -> None:
    """Webhooks are served side by side, so that a slow receiver holds up only its own."""
    with database.read() as session:
        waiting = ACTIVE.where(select(Delivery.id).where(*_due(Webhook.id)).exists())
        ids = [webhook.id for webhook in session.scalars(waiting)]

    async def serve_all() -> None:
        turns = (_take_turn(database, settings, webhook_id) for webhook_id in ids)
        for fault in filter(None, await asyncio.gather(*turns, return_exceptions=True)):
            raise fault

    if ids:
        asyncio.run(serve_all())


def _due(webhook_id: object) -> tuple[ColumnElement[bool], ...]:
    return Delivery.webhook_id == webhook_id, Delivery.next_attempt_at <= now()


async def _take_turn(database: Database, settings: Settings, webhook_id: int) -> None:
    deadline = time.monotonic() + _TURN_SECONDS
    async with new_client() as client:
        while lease := await asyncio.to_thread(_lease, database, webhook_id):
            attempts = await _send(client, lease, settings, deadline)
            await asyncio.to_thread(_settle, database, lease, attempts)
            taken = sum(one.error is None for one in attempts)
            if taken < _BATCH or time.monotonic() > deadline:
                return


def _lease(database: Database, webhook_id: int) -> _Lease | None:
    with database.write(ACTOR) as change:
        webhook = change.session.scalar(ACTIVE.where(Webhook.id == webhook_id))
        due = select(Delivery).where(*_due(webhook_id))
        oldest = due.order_by(Delivery.next_attempt_at, Delivery.id).limit(_BATCH)
        deliveries = change.session.scalars(oldest).all()
        if not (webhook and deliveries):
            return None
        lease = _Lease(webhook, deliveries, change.now + _LEASE)
        for delivery in deliveries:
            delivery.next_attempt_at = lease.until
        return lease


async def _send(
    client: httpx.AsyncClient, lease: _Lease, settings: Settings, deadline: float
) -> list[DeliveryAttempt]:
    """Stops at the first failure: a receiver in trouble is spared the rest."""
    attempts = []
    for delivery in lease.deliveries:
        attempts.append(await attempt(client, lease.webhook, delivery, settings.webhook_hosts))
        if attempts[-1].error or time.monotonic() > deadline:
            break
    return attempts


def _settle(database: Database, lease: _Lease, attempts: Sequence[DeliveryAttempt]) -> None:
    ids = [delivery.id for delivery in lease.deliveries]
    made = dict(zip(ids, attempts, strict=False))
    still_ours = select(Delivery).where(
        Delivery.id.in_(ids), Delivery.next_attempt_at == lease.until
    )
    with database.write(ACTOR) as change:
        for delivery in change.session.scalars(still_ours).all():
            if delivery.id in made:
                _note(delivery, made[delivery.id], change.now)
            else:
                delivery.next_attempt_at = delivery.queued_at  # back to the head of the queue


def _note(delivery: Delivery, made: DeliveryAttempt, at: datetime) -> None:
    delivery.attempts = [*delivery.attempts, made.model_dump(mode="json")][-_ATTEMPTS_KEPT:]
    if made.error is None:
        delivery.state, delivery.next_attempt_at = "delivered", None
    else:
        _log.warning("webhook %d, delivery %d: %s", delivery.webhook_id, delivery.id, made.error)
        if delivery.failures < len(_RETRY_SECONDS):
            delivery.next_attempt_at = at + timedelta(seconds=_RETRY_SECONDS[delivery.failures])
        else:
            delivery.state, delivery.next_attempt_at = "failed", None
        delivery.failures += 1
    _ATTEMPTS.labels(delivery.state).inc()
