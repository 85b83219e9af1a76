"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import secrets
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.base.monitoring.logs import request_id, without_secrets
from app.base.monitoring.metrics import REQUEST_SECONDS, REQUESTS

REQUEST_ID = "X-Request-ID"

_log = logging.getLogger("app.requests")
_HARMLESS = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
_KEY_LIKE = re.compile(r"[^/]{32,}")
_POLLED = frozenset({"check_health", "check_readiness", "get_metrics"})


class ObserveRequests:
    """Gives each request an id, and records its status and duration."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on, add its id to the reply's headers, and log and count it."""
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        identifier = _identifier(Headers(scope=scope))
        request_id.set(identifier)  # never reset: the server logs a fault after this call ends
        header = (REQUEST_ID.lower().encode(), identifier.encode())
        status, started = 500, time.perf_counter()

        async def send_marked(message: Message) -> None:
            """Pass a message on, adding the request's id to the headers and noting the status."""
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), header]
            await send(message)

        try:
            await self.app(scope, receive, send_marked)
        finally:
            _record(scope, status, time.perf_counter() - started)


def _identifier(headers: Headers) -> str:
    """Return the caller's request id if it is safe to log and to echo, or else a new one."""
    given = headers.get(REQUEST_ID, "")
    is_token = given == headers.get("authorization", "").rpartition(" ")[2]
    if _HARMLESS.fullmatch(given) and without_secrets(given) == given and not is_token:
        return given
    return secrets.token_hex(8)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Count a finished request in the metrics, and log it."""
    operation = getattr(scope.get("route"), "name", "other") if status != 405 else "other"
    REQUESTS.labels(operation, status).inc()
    REQUEST_SECONDS.labels(operation).observe(seconds)
    level = logging.DEBUG if status == 200 and operation in _POLLED else logging.INFO
    level = logging.ERROR if status >= 500 else level
    if _log.isEnabledFor(level):
        actor = scope.get("state", {}).get("actor")
        fields = {
            "method": scope.get("requested_method", scope["method"]),
            "path": without_secrets(_KEY_LIKE.sub("***", scope["path"]))[:200],
            "operation": operation,
            "status": status,
            "duration_ms": round(seconds * 1000, 1),
            "actor": actor and actor.name,
            "address": (scope.get("client") or [None])[0],
        }
        _log.log(level, "request", extra={"fields": fields})
