"""Posts queued messages to their webhooks, signed by the Standard Webhooks scheme."""

import asyncio
import base64
import hmac
import ssl
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from email.utils import parsedate_to_datetime
from functools import cache, partial
from http import HTTPStatus

import httpx
from sqlalchemy.orm import Session

from app import __version__
from app.base.database import Database
from app.base.errors import Invalid
from app.base.instants import DAY, now
from app.base.messages import Message
from app.exchange.webhooks.delivering import DeliveryOutcome, is_waiting, work_off
from app.exchange.webhooks.queueing import ACTIVE
from app.exchange.webhooks.rules import SECRET_PREFIX, allowed_url
from app.exchange.webhooks.schemas import DeliveryAttempt
from app.exchange.webhooks.tables import Delivery, Webhook
from app.settings import Settings

TIMEOUT_SECONDS = 15
_MOST_BYTES_READ = 2**16
_USUAL_PAUSE = timedelta(minutes=1)


@cache
def system_trust() -> ssl.SSLContext:
    """Return a TLS context that trusts the system's certificates, including a plant's own CA."""
    return ssl.create_default_context()


def new_client() -> httpx.AsyncClient:
    """Make an HTTP client with no redirects or proxy, which could bypass the allowed hosts."""
    return httpx.AsyncClient(
        headers={"User-Agent": f"Cadenza/{__version__}", "Content-Type": "application/json"},
        verify=system_trust(),
        follow_redirects=False,
        trust_env=False,
        timeout=None,  # `_attempt` limits the whole exchange, which a trickle cannot prolong
    )


@dataclass(frozen=True)
class _Receiver:
    """A webhook as it stood when its turn began, with its secrets decrypted."""

    webhook_id: int
    version: int
    url: str
    secret: str

    def is_unchanged(self, session: Session) -> bool:
        return session.get_one(Webhook, self.webhook_id).version == self.version


def send_deliveries(database: Database, settings: Settings) -> None:
    """Send the due messages of all active webhooks concurrently, so a slow one delays no other."""
    with database.read() as session:
        receivers = [
            _Receiver(webhook.id, webhook.version, url, secret)
            for webhook in session.scalars(ACTIVE).all()
            if is_waiting(session, webhook.id)
            and (url := webhook.decrypted(webhook.url))
            and (secret := webhook.decrypted(webhook.signing_secret))
        ]

    async def serve(receiver: _Receiver) -> None:
        """Send one webhook's waiting messages, through a client of its own."""
        async with new_client() as client:
            send = partial(_attempt, client, receiver, settings.webhook_hosts)
            await work_off(database, receiver.webhook_id, send, receiver.is_unchanged)

    async def serve_all() -> None:
        """Serve every webhook at once, and raise the first fault after all have ended."""
        faults = await asyncio.gather(*map(serve, receivers), return_exceptions=True)
        for fault in filter(None, faults):
            raise fault

    if receivers:
        asyncio.run(serve_all())


async def _attempt(
    client: httpx.AsyncClient, receiver: _Receiver, hosts: Collection[str], delivery: Delivery
) -> DeliveryOutcome:
    """Post one message, and turn the answer or the fault into an outcome."""
    at = now()
    try:
        url = allowed_url(receiver.url, hosts)
        headers = _signed(receiver.secret, delivery, int(at.timestamp()))
        async with asyncio.timeout(TIMEOUT_SECONDS):
            response = await _post(client, url, headers, delivery.body)
    except Invalid as refusal:
        error = str(refusal)
    except TimeoutError:
        error = Message(
            "delivery.timeout",
            "the receiver did not answer within {seconds} seconds",
            seconds=TIMEOUT_SECONDS,
        )
    except httpx.ConnectError as fault:
        error = Message(
            "delivery.no_connection", "no connection could be made: {cause}", cause=str(fault)
        )
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as fault:
        error = Message(
            "delivery.broke_off", "the exchange broke off ({cause})", cause=type(fault).__name__
        )
    else:
        status = response.status_code
        made = DeliveryAttempt(at=at, status=status, error=_complaint(status))
        return DeliveryOutcome(made, pause=_pause(response), is_gone=status == HTTPStatus.GONE)
    return DeliveryOutcome(DeliveryAttempt(at=at, status=None, error=error))


def _pause(response: httpx.Response) -> timedelta | None:
    """Return the pause that a failed response asks for in `Retry-After`, up to a day, or None.

    A 429 without a readable header gives one minute.
    """
    if response.is_success:
        return None
    asked = response.headers.get("retry-after", "").strip()
    try:
        seconds = (
            float(asked)
            if asked.isdigit()
            else (parsedate_to_datetime(asked) - now()).total_seconds()
        )
    except (ValueError, TypeError, OverflowError):
        return _USUAL_PAUSE if response.status_code == HTTPStatus.TOO_MANY_REQUESTS else None
    return timedelta(seconds=min(seconds, DAY)) if seconds > 0 else None


def _signed(secret: str, delivery: Delivery, timestamp: int) -> dict[str, str]:
    """Build the headers, whose signature is the HMAC-SHA256 of `id.timestamp.body`."""
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    content = f"{delivery.message_id}.{timestamp}.{delivery.body}".encode()
    return {
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": "v1," + base64.b64encode(hmac.digest(key, content, "sha256")).decode(),
    }


async def _post(
    client: httpx.AsyncClient, url: httpx.URL, headers: dict[str, str], body: str
) -> httpx.Response:
    """Post a delivery, reading no more than a bounded part of the answer."""
    async with client.stream("POST", url, headers=headers, content=body) as response:
        # A short answer is read only so that its connection can be used again.
        async for _ in response.aiter_raw():
            if response.num_bytes_downloaded > _MOST_BYTES_READ:
                break
        return response


def _complaint(status: int) -> Message | None:
    """Say why an answer does not count as delivered; None if it does."""
    if 200 <= status < 300:
        return None
    if 300 <= status < 400:
        return Message(
            "delivery.redirected",
            "the receiver answered with a redirect, which is not followed; amend the url",
        )
    if status == HTTPStatus.GONE:
        return Message(
            "delivery.gone", "the receiver answered 410 Gone, so the webhook was switched off"
        )
    return Message("delivery.refused", "the receiver answered {status}, and not 2xx", status=status)
