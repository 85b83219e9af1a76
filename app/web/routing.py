"""What all pages' routes share: protective headers, and errors as pages."""

import logging
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from app.base.errors import NotFound, Refusal, Unauthenticated
from app.base.monitoring.logs import request_id
from app.reliability.errors import ReliabilityError
from app.web.rendering import render

_log = logging.getLogger("app.pages")

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self';"
        " connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_TITLES = {403: "Not allowed", 404: "Not found", 422: "That did not work", 503: "Busy just now"}
NO_SUCH_PAGE = "there is no page at this address; check the link"


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def as_page(request: Request) -> Response:
            try:
                response = await handle(request)
            except Unauthenticated:
                response = _to_sign_in(request)
            except Exception as error:
                response = _error_page(request, error)
            finally:
                await request.close()
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return as_page


def page_router(**options: Any) -> APIRouter:
    return APIRouter(route_class=_PageRoute, include_in_schema=False, **options)


def see_other(path: str) -> Response:
    return RedirectResponse(path, HTTPStatus.SEE_OTHER)


def _to_sign_in(request: Request) -> Response:
    """Afterwards the visitor returns to the page asked for, or to the one that held the form."""
    path, query = quote(request.scope["path"]), request.url.query
    if request.method != "GET":
        try:
            _, _, path, query, _ = urlsplit(request.headers.get("referer", "/"))
        except ValueError:
            path, query = "/", ""
    wanted = f"{path}?{query}" if query else path
    return see_other("/sign-in" if wanted == "/" else f"/sign-in?{urlencode({'next': wanted})}")


def _error_page(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            status, reason = error.status, error.reason
        case ReliabilityError():
            status, reason = 422, error.reason
        case RequestValidationError():
            status, reason = NotFound.status, NO_SUCH_PAGE
        case HTTPException():
            status, reason = error.status_code, f"the form cannot be read: {error.detail}"
        case _:
            _log.exception("a page failed")
            status = 500
            reason = f"the service met a fault of its own, logged under {request_id.get()}"
    shown = {
        "actor": getattr(request.state, "actor", None),
        "title": _TITLES.get(status) or HTTPStatus(status).phrase,
        "reason": reason,
    }
    return render(request, "error.html", status, shown)
