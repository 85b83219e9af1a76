"""Setting up webhooks, and where they may point."""

import base64
import secrets
from collections.abc import Collection

import httpx
from sqlalchemy import update

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.events.chain import last_event_id
from app.base.lookup import check_record_name
from app.base.schemas import Amendment, amended
from app.exchange.webhooks.schemas import WebhookIn
from app.exchange.webhooks.tables import Delivery, Webhook, WebhookCursor

MOST_WEBHOOKS = 50
SECRET_PREFIX = "whsec_"
_USUAL_PORTS = {"http": 80, "https": 443}


def allowed_url(text: str, hosts: Collection[str]) -> httpx.URL:
    """Parsed by the library that sends, so that the host checked is the host reached."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode()
    except (httpx.InvalidURL, UnicodeError):
        raise Invalid("cannot be read as a URL; check its spelling", field="url") from None
    if url.scheme not in _USUAL_PORTS or not host:
        raise Invalid("must start with https:// or http://, and name a host", field="url")
    if url.userinfo:
        raise Invalid("must hold no user or password; verify the signature instead", field="url")
    port = _USUAL_PORTS[url.scheme] if url.port is None else url.port
    if not 0 < port < 2**16:
        raise Invalid("has a port outside 1 to 65535; correct it", field="url")
    host = f"[{host}]" if ":" in host else host
    if host not in hosts and f"{host}:{port}" not in hosts:
        raise Invalid(
            f"{host}:{port} is not in CADENZA_WEBHOOK_HOSTS; add it there and restart the service",
            field="url",
        )
    return url


def create_webhook(change: Change, body: WebhookIn, hosts: Collection[str]) -> Webhook:
    """It hears of the changes from now on, and of the conditions that hold now or later."""
    session = change.session
    allowed_url(body.url, hosts)
    _check_records(body)
    if session.scalar(Webhook.live().offset(MOST_WEBHOOKS - 1).limit(1)):
        raise Conflict(f"there are {MOST_WEBHOOKS} webhooks, which is the limit; void one first")
    secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
    webhook = change.add(Webhook, body.model_dump() | {"signing_secret": secret})
    if "change" in body.topics:
        session.add(WebhookCursor(webhook_id=webhook.id, event_id=last_event_id(session)))
    return webhook


def amend_webhook(
    change: Change, webhook: Webhook, amendment: Amendment, hosts: Collection[str]
) -> Webhook:
    body = amended(WebhookIn, webhook, amendment)
    if body.url != webhook.url:
        allowed_url(body.url, hosts)
    return change.amend(webhook, body.model_dump(), amendment.reason)


def void_webhook(change: Change, webhook: Webhook, reason: str) -> Webhook:
    """What was still to be sent is given up."""
    pending = update(Delivery).where(Delivery.webhook_id == webhook.id, Delivery.state == "pending")
    change.session.execute(pending.values(state="failed", next_attempt_at=None))
    return change.void(webhook, reason)


def retry_failed(change: Change, webhook: Webhook) -> int:
    """Queue again every delivery that was given up, and return how many."""
    if webhook.voided_at:
        raise Conflict(f"webhook {webhook.id} is voided; create a new one instead")
    failed = update(Delivery).where(Delivery.webhook_id == webhook.id, Delivery.state == "failed")
    afresh = failed.values(state="pending", failures=0, next_attempt_at=change.now)
    return change.session.connection().execute(afresh).rowcount


def _check_records(body: WebhookIn) -> None:
    if body.records and "change" not in body.topics:
        raise Invalid("narrows the topic `change`; add that topic or leave it out", field="records")
    for name in body.records:
        check_record_name(name, "records")
