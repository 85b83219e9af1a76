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
from app.base.http.problems import ERROR_PAGE
from app.base.messages import Message, as_message
from app.base.monitoring.logs import request_id
from app.base.translation import N_, Translator, _, negotiate, using
from app.reliability.errors import ReliabilityError
from app.web.addresses import base_path, own_path
from app.web.rendering import render

_log = logging.getLogger("app.pages")

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' blob:;"
        " manifest-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none';"
        " frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_TITLES = {403: N_("Not allowed"), 404: N_("Not found"), 503: N_("Busy just now")}
NO_SUCH_PAGE = Message("page.unknown", "there is no page at this address; check the link")


class _PageRoute(APIRoute):
    """A route whose answers are pages, its errors included."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        """Wrap the handler to pick the language, show errors as pages and add the page headers."""
        handle = super().get_route_handler()

        async def as_page(request: Request) -> Response:
            """Handle one request in the browser's language, turning any error into a page."""
            with using(Translator(negotiate(request.headers.get("accept-language", "")))):
                try:
                    response = await handle(request)
                except Unauthenticated:
                    response = _to_sign_in(request)
                except Exception as error:
                    # Kept in the scope, since the framework drops any answer to too large a form.
                    response = request.scope[ERROR_PAGE] = _error_page(request, error)
                finally:
                    await request.close()
            if response.headers.get("location", "").startswith("/"):
                response.headers["location"] = base_path(request) + response.headers["location"]
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return as_page


def page_router(**options: Any) -> APIRouter:
    """Make a router for pages, which the API's description leaves out."""
    return APIRouter(route_class=_PageRoute, include_in_schema=False, **options)


def see_other(path: str) -> Response:
    """Redirect the browser to a path, which it then fetches with GET."""
    return RedirectResponse(path, HTTPStatus.SEE_OTHER)


def _to_sign_in(request: Request) -> Response:
    """Redirect to the sign-in page, which leads back to the page asked for or to the form."""
    path, query = quote(own_path(request)), request.url.query
    if request.method != "GET":
        try:
            referrer = urlsplit(request.headers.get("referer", "/"))
            path, query = own_path(request, referrer.path or "/"), referrer.query
        except ValueError:
            path, query = "/", ""
    wanted = f"{path}?{query}" if query else path
    return see_other("/sign-in" if wanted == "/" else f"/sign-in?{urlencode({'next': wanted})}")


def _error_page(request: Request, error: Exception) -> Response:
    """Render an exception as a page. An unexpected one is logged, and its details are hidden."""
    match error:
        case Refusal():
            status, reason = error.status, error.reason
        case ReliabilityError():
            status, reason = 422, as_message(error.reason)
        case RequestValidationError():
            status, reason = NotFound.status, NO_SUCH_PAGE
        case HTTPException():
            status = error.status_code
            reason = Message("form.unreadable", "the form is too large, or cannot be read")
        case _:
            _log.exception("a page failed")
            status = 500
            reason = Message(
                "page.failed",
                "the service met a fault of its own, logged under {request}",
                request=request_id.get(),
            )
    shown = {
        "actor": getattr(request.state, "actor", None),
        "title": _(_TITLES.get(status, N_("That did not work"))),
        "reason": reason,
    }
    return render(request, "error.html", status, shown)
