"""Creates and changes webhooks, and checks their URLs against the allowed hosts."""

import base64
import secrets
from collections.abc import Collection

import httpx
from sqlalchemy import update
from sqlalchemy.orm import Session

from app.base.change import Change, is_voided
from app.base.encryption import keyring_of
from app.base.errors import Conflict, Invalid
from app.base.events.chain import last_event_id
from app.base.lookup import check_record_name
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.exchange.webhooks.schemas import WebhookIn, WebhookOut
from app.exchange.webhooks.tables import Delivery, Webhook, WebhookCursor

MOST_WEBHOOKS = 50
SECRET_PREFIX = "whsec_"
_USUAL_PORTS = {"http": 80, "https": 443}


def allowed_url(text: str, hosts: Collection[str]) -> httpx.URL:
    """Parse a URL as the sending library does, and refuse it unless its host is listed."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode()
    except (httpx.InvalidURL, UnicodeError):
        raise Invalid(
            Message("webhook.url_unreadable", "cannot be read as a URL; check its spelling"),
            field="url",
        ) from None
    if url.scheme not in _USUAL_PORTS or not host:
        raise Invalid(
            Message("webhook.url_not_http", "must start with https:// or http://, and name a host"),
            field="url",
        )
    if url.userinfo:
        raise Invalid(
            Message(
                "webhook.url_has_user",
                "must hold no user or password; verify the signature instead",
            ),
            field="url",
        )
    port = _USUAL_PORTS[url.scheme] if url.port is None else url.port
    if not 0 < port < 2**16:
        raise Invalid(
            Message("webhook.bad_port", "has a port outside 1 to 65535; correct it"), field="url"
        )
    host = f"[{host}]" if ":" in host else host
    if host not in hosts and f"{host}:{port}" not in hosts:
        raise Invalid(
            Message(
                "webhook.host_not_listed",
                "{host} is not in CADENZA_WEBHOOK_HOSTS; add it there and restart the service",
                host=f"{host}:{port}",
            ),
            field="url",
        )
    return url


def create_webhook(change: Change, body: WebhookIn, hosts: Collection[str]) -> Webhook:
    """Add a webhook. It is sent changes made from now on, and both current and future alerts."""
    session = change.session
    allowed_url(body.url, hosts)
    _check_records(body)
    if session.scalar(Webhook.live().offset(MOST_WEBHOOKS - 1).limit(1)):
        raise Conflict(
            Message(
                "webhook.too_many",
                "there are {limit} webhooks, which is the limit; void one first",
                limit=MOST_WEBHOOKS,
            )
        )
    hidden = {"url": keyring_of(session).encrypt(body.url), "signing_secret": _new_secret(session)}
    webhook = change.add(Webhook, body.model_dump() | hidden)
    if "change" in body.topics:
        session.add(WebhookCursor(webhook_id=webhook.id, event_id=last_event_id(session)))
    return webhook


def amend_webhook(
    change: Change, webhook: Webhook, amendment: Amendment, hosts: Collection[str]
) -> Webhook:
    """Change a webhook. A new URL cancels any pause that the old receiver asked for."""
    body = amended(WebhookIn, WebhookOut.model_validate(webhook), amendment)
    values = body.model_dump(exclude={"url"})
    if body.url != webhook.shown_url:
        allowed_url(body.url, hosts)
        values["url"] = keyring_of(change.session).encrypt(body.url)
        holding = update(Delivery).where(
            Delivery.webhook_id == webhook.id, Delivery.holds_queue.is_(True)
        )
        change.session.execute(holding.values(holds_queue=None, next_attempt_at=change.now))
    return change.amend(webhook, values, amendment.reason)


def renew_secret(change: Change, webhook: Webhook) -> Webhook:
    """Give a webhook a new signing secret, which signs all that is sent from now on."""
    return change.amend(webhook, {"signing_secret": _new_secret(change.session)}, "new secret")


def _new_secret(session: Session) -> str:
    """Make a signing secret, in the form in which it is stored."""
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    return keyring_of(session).encrypt(secret)


def void_webhook(change: Change, webhook: Webhook, reason: str) -> Webhook:
    """Void a webhook, and give up what was still to be sent to it."""
    pending = update(Delivery).where(Delivery.webhook_id == webhook.id, Delivery.state == "pending")
    change.session.execute(pending.values(state="failed", next_attempt_at=None, holds_queue=None))
    return change.void(webhook, reason)


def retry_failed(change: Change, webhook: Webhook) -> int:
    """Queue again every delivery that was given up, and return how many."""
    if webhook.voided_at:
        raise Conflict(is_voided(webhook))
    failed = update(Delivery).where(Delivery.webhook_id == webhook.id, Delivery.state == "failed")
    afresh = failed.values(state="pending", failures=0, next_attempt_at=change.now)
    return change.session.connection().execute(afresh).rowcount


def _check_records(body: WebhookIn) -> None:
    """Refuse a filter by kinds of record that names an unknown kind or lacks the topic `change`."""
    if body.records and "change" not in body.topics:
        raise Invalid(
            Message(
                "webhook.records_without_change",
                "narrows the topic `change`; add that topic or leave it out",
            ),
            field="records",
        )
    for name in body.records:
        check_record_name(name, "records")
