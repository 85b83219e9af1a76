"""One attempt to hand a message over, signed by the Standard Webhooks scheme."""

import asyncio
import base64
import hmac
import ssl
from collections.abc import Collection
from functools import cache

import httpx

from app import __version__
from app.base.errors import Invalid
from app.base.instants import now
from app.exchange.webhooks.rules import SECRET_PREFIX, allowed_url
from app.exchange.webhooks.schemas import DeliveryAttempt
from app.exchange.webhooks.tables import Delivery, Webhook

TIMEOUT_SECONDS = 15
_MOST_BYTES_READ = 2**16


@cache
def _system_trust() -> ssl.SSLContext:
    """The machine's own certificates, among which a plant keeps its private authority."""
    return ssl.create_default_context()


def new_client() -> httpx.AsyncClient:
    """It follows no redirect and takes no proxy from the environment: either would lead away."""
    return httpx.AsyncClient(
        headers={"User-Agent": f"Cadenza/{__version__}", "Content-Type": "application/json"},
        verify=_system_trust(),
        follow_redirects=False,
        trust_env=False,
        timeout=None,  # `attempt` limits the whole exchange, which a trickle cannot prolong
    )


async def attempt(
    client: httpx.AsyncClient, webhook: Webhook, delivery: Delivery, hosts: Collection[str]
) -> DeliveryAttempt:
    at, status = now(), None
    try:
        url = allowed_url(webhook.url, hosts)
        headers = _signed(webhook.signing_secret, delivery, int(at.timestamp()))
        async with asyncio.timeout(TIMEOUT_SECONDS):
            status = await _post(client, url, headers, delivery.body)
        error = _complaint(status)
    except Invalid as refusal:
        error = str(refusal)
    except TimeoutError:
        error = f"the receiver did not answer within {TIMEOUT_SECONDS} seconds"
    except httpx.ConnectError as fault:
        error = f"no connection could be made: {fault}"
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as fault:
        error = f"the exchange broke off ({type(fault).__name__})"
    return DeliveryAttempt(at=at, status=status, error=error)


def _signed(secret: str, delivery: Delivery, timestamp: int) -> dict[str, str]:
    """HMAC-SHA256 of `id.timestamp.body`."""
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    content = f"{delivery.message_id}.{timestamp}.{delivery.body}".encode()
    return {
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": "v1," + base64.b64encode(hmac.digest(key, content, "sha256")).decode(),
    }


async def _post(
    client: httpx.AsyncClient, url: httpx.URL, headers: dict[str, str], body: str
) -> int:
    async with client.stream("POST", url, headers=headers, content=body) as response:
        # A short answer is read only so that its connection can be used again.
        async for _ in response.aiter_raw():
            if response.num_bytes_downloaded > _MOST_BYTES_READ:
                break
        return response.status_code


def _complaint(status: int) -> str | None:
    if 300 <= status < 400:
        return "the receiver answered with a redirect, which is not followed; amend the url"
    return None if 200 <= status < 300 else f"the receiver answered {status}, and not 2xx"
