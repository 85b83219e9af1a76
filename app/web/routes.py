"""Gathers the pages, in order: the one that answers any other address must come last."""

from pathlib import PurePath

from fastapi import APIRouter, Request, Response
from starlette.convertors import PathConvertor, register_url_convertor

from app.base.errors import NotFound
from app.base.http.problems import problem
from app.base.messages import Message
from app.features import feature_modules
from app.web.rendering import STATIC_FILES
from app.web.routing import NO_SUCH_PAGE, page_router

_MEDIA_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".png": "image/png",
}
_NO_SUCH_ROUTE = Message("http.no_route", "there is no such route; /docs lists them")


class _OutsideTheApi(PathConvertor):
    regex = "(?!api/).*"


register_url_convertor("outside_api", _OutsideTheApi())
_last = page_router()


@_last.get("/static/{name}")
async def static_file(name: str) -> Response:
    """Serve a static file. Its address changes with its content, so browsers may cache it."""
    if name not in STATIC_FILES:
        raise NotFound(NO_SUCH_PAGE)
    kept = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(STATIC_FILES[name], 200, kept, _MEDIA_TYPES[PurePath(name).suffix])


@_last.get("/{path:outside_api}")
async def unknown_page(request: Request) -> Response:
    """Answer 404: with a page for a browser, and with JSON for a program."""
    if "text/html" in request.headers.get("accept", ""):
        raise NotFound(NO_SUCH_PAGE)
    return problem(404, [NotFound(_NO_SUCH_ROUTE)])


root_router = APIRouter()
for _router in (*(module.router for module in feature_modules("pages")), _last):
    root_router.include_router(_router)
