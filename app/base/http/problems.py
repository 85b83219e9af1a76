"""Every error as `application/problem+json` (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.base.errors import Invalid, Refusal, invalid_field
from app.base.http.admission import RefusedBeforeBody
from app.base.messages import CodedMessage, as_message, printable
from app.base.monitoring.logs import request_id
from app.base.monitoring.middleware import REQUEST_ID
from app.base.schemas import Reply
from app.reliability.errors import ReliabilityError

PROBLEM_JSON = "application/problem+json"
_MOST_FAULTS = 20
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
_MENDS = {
    400: "the body cannot be read; send well-formed JSON in UTF-8, nested no deeper than needed",
    404: "there is no such route; /docs lists them",
    405: "this route does not take that method; /docs lists those it does",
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
    shown = refusals[:_MOST_FAULTS]
    coded = [CodedMessage.of(as_message(refusal.reason)) for refusal in shown]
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
    refusals: list[Refusal] = []
    for fault in error.errors()[:_MOST_FAULTS]:
        place, *path = fault["loc"]
        if fault["type"] == "json_invalid":
            reason = f"is not JSON: {fault['ctx']['error']} at character {path[0]}"
            refusals.append(Invalid(reason, field="body"))
        elif isinstance(fault.get("input"), bytes):
            refusals.append(Invalid("send it as application/json", field="body"))
        else:
            refusals.append(invalid_field({**fault, "loc": path or [place]}))  # type: ignore[typeddict-item]
    return refusals


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return problem(error.status, [error])
        case ReliabilityError():
            return problem(422, [Invalid(error.reason, field=error.field)])
        case RequestValidationError():
            return problem(422, _malformed(error))
        case RefusedBeforeBody():
            return await _answer(request, error.refusal)
        case HTTPException(status_code=405) if methods := _methods_at(request):
            return problem(405, [Refusal(_MENDS[405])], {"Allow": ", ".join(methods)})
        case HTTPException(status_code=413):
            return _too_large(request.scope)
        case HTTPException(status_code=400) if "form" in request.headers.get("content-type", ""):
            return problem(
                400, [Refusal(f"cannot be read as a form: {error.detail}", field="body")]
            )
        case HTTPException(status_code=status):
            return problem(status, [Refusal(_MENDS.get(status, error.detail))], error.headers)
    identifier = request_id.get() or ""
    reason = f"the service met a fault of its own; its log has the details under {identifier}"
    return problem(500, [Refusal(reason)], {REQUEST_ID: identifier})


def _methods_at(request: Request) -> list[str]:
    """Of all the routes at this path; the framework would name only the first one's."""
    path = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
    routes = [route for route in iter_route_contexts(request.app.routes) if route.methods]
    here = [route for route in routes if route.path_regex.match(path)]
    return sorted({method for route in here for method in route.methods or ()})


def _too_large(scope: Scope) -> Response:
    limit = scope.get(MAX_BODY_SIZE_SCOPE_KEY)
    size = f"the limit of {limit:,} bytes" if limit else "this route's limit"
    return problem(413, [Refusal(f"is larger than {size}; send it in parts", field="body")])


class _BodyLimitAsProblem:
    """The framework answers an oversized body itself, past every exception handler."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        replaced = False

        async def send_or_replace(message: Message) -> None:
            nonlocal replaced
            if message.get("status") == 413 and _is_bare(message):
                replaced = True
                await _too_large(scope)(scope, receive, send)
            elif not replaced:
                await send(message)

        await self.app(scope, receive, send_or_replace)


def _is_bare(message: Message) -> bool:
    """Our own refusals are problems or pages; only the framework's is plain text."""
    return Headers(raw=message["headers"]).get("content-type", "").startswith("text/plain")


def answer_with_problems(app: FastAPI) -> None:
    for kind in (Refusal, ReliabilityError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _answer)
    app.add_middleware(_BodyLimitAsProblem)
