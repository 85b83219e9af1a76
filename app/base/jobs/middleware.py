"""Turns a long request that says `Prefer: respond-async` (RFC 7240) into a job."""

import re
from tempfile import SpooledTemporaryFile
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import iter_route_contexts
from starlette.types import ASGIApp, Receive, Scope, Send

from app.base.errors import Refusal, TooLarge
from app.base.http.admission import gate_of
from app.base.http.call import API, MAX_BODY_BYTES
from app.base.http.problems import problem
from app.base.jobs.rules import queue_job
from app.base.messages import Message

LONG_OPERATIONS = frozenset(
    {
        "analyse_buffers",
        "analyse_line",
        "analyse_line_comparison",
        "calculate_buffers",
        "calculate_line",
        "calculate_line_comparison",
        "get_backtest",
        "import_file",
        "undo_import",
    }
)
"""The operation ids that may run as jobs. On any other, the preference is ignored."""

_ASKS = re.compile(rb"(^|,)\s*respond-async\s*($|[,;])", re.IGNORECASE)


class RespondAsync:
    """Middleware that checks the caller's role, stores the request as a job, and answers 202."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        preferences = (value for name, value in scope.get("headers", ()) if name == b"prefer")
        if not (any(map(_ASKS.search, preferences)) and (route := _long_route(scope))):
            return await self.app(scope, receive, send)
        try:
            response = await _queued(Request(scope, receive), route)
        except Refusal as refusal:
            response = problem(refusal.status, [refusal])
        return await response(scope, receive, send)


def _own_path(scope: Scope) -> str:
    """Return the request's path without the prefix under which a proxy serves it."""
    return str(scope["path"].removeprefix(scope.get("root_path", "")))


def _long_route(scope: Scope) -> Any:
    """Return the route that the request is for, if it may run as a job."""
    for route in iter_route_contexts(scope["app"].routes):
        is_long = route.name in LONG_OPERATIONS and scope.get("method") in (route.methods or ())
        if is_long and route.path_regex.match(_own_path(scope)):
            return route
    return None


async def _queued(request: Request, route: Any) -> Response:
    """Admit the caller, store the request with its body as a job, and build the 202 answer."""
    gate = gate_of(route)
    assert gate
    actor = await gate.admit(request)
    limit = route.max_body_size or MAX_BODY_BYTES
    with SpooledTemporaryFile(MAX_BODY_BYTES) as body:
        async for chunk in request.stream():
            if body.tell() + len(chunk) > limit:
                raise TooLarge(
                    Message(
                        "job.too_large",
                        "is larger than the limit of {limit:,} bytes; send it in parts",
                        limit=limit,
                    ),
                    field="body",
                )
            body.write(chunk)
        body.seek(0)
        job = await run_in_threadpool(
            queue_job,
            request.app.state.database,
            actor,
            request.method,
            _own_path(request.scope),
            query=request.url.query,
            content_type=request.headers.get("content-type", ""),
            body=body,
            idempotency_key=request.headers.get("idempotency-key"),
        )
    location = f"{request.scope.get('root_path', '')}{API}/jobs/{job.id}"
    headers = {"Location": location, "Preference-Applied": "respond-async"}
    return Response(job.model_dump_json(), 202, headers, "application/json")
