"""Every error as `application/problem+json` (RFC 9457)."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from app.base.errors import Invalid, Refusal, invalid_field
from app.base.http.admission import RefusedBeforeBody
from app.base.jobs.wording import with_messages_noted
from app.base.messages import CodedMessage, Message, as_message, printable, verbatim
from app.base.monitoring.logs import request_id
from app.base.monitoring.middleware import REQUEST_ID
from app.base.schemas import Reply
from app.reliability.errors import ReliabilityError

_log = logging.getLogger(__name__)

PROBLEM_JSON = "application/problem+json"
ERROR_PAGE = "cadenza.error_page"
"""The key in a request's scope of the page that a browser gets in place of a problem."""
_MOST_FAULTS = 20
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
_REASONS = {
    400: Message(
        "http.unreadable_body",
        "the body cannot be read; send well-formed JSON in UTF-8, nested no deeper than needed",
    ),
    404: Message("http.no_route", "there is no such route; /docs lists them"),
    405: Message(
        "http.wrong_method", "this route does not take that method; /docs lists those it does"
    ),
}


class FieldFault(Reply):
    field: str
    reason: str
    code: str
    parameters: dict[str, Any]


class Problem(Reply):
    """An error, by RFC 9457."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """Names the field, the cause and the mend."""
    code: str
    """Names the first cause, and stays the same in later releases while `detail` may change."""
    parameters: dict[str, Any]
    """The values that its text holds."""
    errors: list[FieldFault]


def problem(
    status: int, refusals: Sequence[Refusal], headers: Mapping[str, str] | None = None
) -> Response:
    """Build the error reply for one or more refusals."""
    shown = refusals[:_MOST_FAULTS]
    with_messages_noted([refusal.reason for refusal in shown])
    coded = [CodedMessage.of(refusal.reason) for refusal in shown]
    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=printable("; ".join(map(str, shown))),
        code=coded[0].code,
        parameters=coded[0].parameters,
        errors=[
            FieldFault(
                field=printable(refusal.field),
                reason=cause.text,
                code=cause.code,
                parameters=cause.parameters,
            )
            for refusal, cause in zip(shown, coded, strict=True)
            if refusal.field
        ],
    )
    return Response(body.model_dump_json(), status, headers or _HEADERS.get(status), PROBLEM_JSON)


def _malformed(error: RequestValidationError) -> list[Refusal]:
    """Turn FastAPI's request validation errors into `Invalid` errors, one for each fault."""
    refusals: list[Refusal] = []
    for fault in error.errors()[:_MOST_FAULTS]:
        place, *path = fault["loc"]
        if fault["type"] == "json_invalid":
            reason = Message(
                "http.not_json",
                "is not JSON: {cause} at character {position}",
                cause=fault["ctx"]["error"],
                position=path[0],
            )
            refusals.append(Invalid(reason, field="body"))
        elif isinstance(fault.get("input"), bytes):
            reason = Message("http.wrong_media_type", "send it as application/json")
            refusals.append(Invalid(reason, field="body"))
        else:
            refusals.append(invalid_field({**fault, "loc": path or [place]}))  # type: ignore[typeddict-item]
    return refusals


async def _answer(request: Request, error: Exception) -> Response:
    """Answer any exception that a request raised."""
    match error:
        case Refusal():
            return problem(error.status, [error])
        case ReliabilityError():
            return problem(422, [Invalid(as_message(error.reason), field=error.field)])
        case RequestValidationError():
            return problem(422, _malformed(error))
        case RefusedBeforeBody():
            if not isinstance(error.error, Refusal):
                _log.error("the caller could not be checked", exc_info=error.error)
                return _internal_fault()
            return await _answer(request, error.error)
        case HTTPException(status_code=405) if methods := _methods_at(request):
            return problem(405, [Refusal(_REASONS[405])], {"Allow": ", ".join(methods)})
        case HTTPException(status_code=413):
            return _too_large(request.scope)
        case HTTPException(status_code=400) if "form" in request.headers.get("content-type", ""):
            reason = Message(
                "http.unreadable_form", "cannot be read as a form: {cause}", cause=error.detail
            )
            return problem(400, [Refusal(reason, field="body")])
        case HTTPException(status_code=status):
            reason = _REASONS.get(status) or verbatim(error.detail)
            return problem(status, [Refusal(reason)], error.headers)
    # This answer passes no middleware, so it needs its own header.
    return _internal_fault({REQUEST_ID: request_id.get() or ""})


def _internal_fault(headers: Mapping[str, str] | None = None) -> Response:
    """Build the 500 reply, which names the request's id in the log."""
    identifier = request_id.get() or ""
    reason = Message(
        "http.internal_fault",
        "the service met a fault of its own; its log has the details under {request_id}",
        request_id=identifier,
    )
    return problem(500, [Refusal(reason)], headers)


def _methods_at(request: Request) -> list[str]:
    """List the methods of all routes at this path; the framework names only the first route's."""
    path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
    routes = [route for route in iter_route_contexts(request.app.routes) if route.methods]
    here = [route for route in routes if route.path_regex.match(path)]
    return sorted({method for route in here for method in route.methods or ()})


def _too_large(scope: Scope) -> Response:
    """Build the 413 reply, which names the route's limit if it is known."""
    limit = scope.get(MAX_BODY_SIZE_SCOPE_KEY)
    reason = (
        Message(
            "http.body_over_limit",
            "is larger than the limit of {limit:,} bytes; send it in parts",
            limit=limit,
        )
        if limit
        else Message("http.body_too_large", "is larger than this route's limit; send it in parts")
    )
    return problem(413, [Refusal(reason, field="body")])


class _BodyLimitAsProblem:
    """Rewrites the framework's own answer to an oversized body, which no handler sees."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on, and replace a plain-text 413 by a problem or an error page."""
        replaced = False

        async def send_or_replace(message: AsgiMessage) -> None:
            """Pass a message on, but replace the framework's plain-text 413 with our own."""
            nonlocal replaced
            if message.get("status") == 413 and _is_plain_text(message):
                replaced = True
                await (scope.get(ERROR_PAGE) or _too_large(scope))(scope, receive, send)
            elif not replaced:
                await send(message)

        await self.app(scope, receive, send_or_replace)


def _is_plain_text(message: AsgiMessage) -> bool:
    """Tell whether a response is plain text, as the framework's 413 is and ours never are."""
    return Headers(raw=message["headers"]).get("content-type", "").startswith("text/plain")


def answer_with_problems(app: FastAPI) -> None:
    """Make the application answer every error as a problem."""
    for kind in (Refusal, ReliabilityError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _answer)
    app.add_middleware(_BodyLimitAsProblem)
