import re
import tempfile
from functools import partial
from typing import IO, Annotated, Literal
from urllib.parse import quote

import httpx
from fastapi import APIRouter, Path, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.base.http.call import API, RelayingViewer, Viewer
from app.base.paging import MAX_PAGE, Page, Paged
from app.base.schemas import Reply
from app.exchange.exports.download import CSV, XLSX, download
from app.exchange.exports.lists import columns_of, list_columns, rows_of
from app.exchange.sheets.writing import write_csv, write_xlsx

router = APIRouter(tags=["Import and export"])


class Exportable(Reply):
    path: str
    columns: list[str]


@router.get("/exports")
def list_exports(call: Viewer, paging: Paged) -> Page[Exportable]:
    """The lists that can be exported."""
    lists = list_columns(call.request.app).items()
    found = [Exportable(path=path, columns=columns) for path, columns in lists]
    return paging.of_list(found, lambda exportable: (exportable.path,))


@router.get(
    "/exports/{path:path}",
    response_class=Response,
    responses={200: {"content": {CSV: {}, XLSX: {}}}},
)
async def export_list(
    call: RelayingViewer,
    path: Annotated[str, Path(examples=["interventions"], max_length=200)],
    format: Literal["csv", "xlsx"] = "csv",
) -> Response:
    """A whole list as a file. It takes the list's own filters, and needs the list's own role."""
    columns = await run_in_threadpool(columns_of, call.request.app, f"/{path}")
    name = re.sub(r"[^a-zA-Z0-9]+", "-", path)
    with tempfile.TemporaryFile() as pages:
        if refusal := await _fetch(call.request, path, pages):
            return refusal
        pages.seek(0)
        write = write_csv if format == "csv" else partial(write_xlsx, title=name)
        rows = rows_of(pages, columns)
        return await run_in_threadpool(download, f"{name}.{format}", lambda to: write(to, rows))


async def _fetch(request: Request, path: str, pages: IO[bytes]) -> Response | None:
    """Fetch every page of the list at `path`, and write each to `pages` as one line of JSON.

    Returns None on success, or else the list's error response. The application is called in this
    process, with the caller's credentials and filters.
    """
    query = httpx.QueryParams(request.url.query).remove("format").remove("cursor")
    query = query.set("limit", MAX_PAGE)
    headers = {"Authorization": request.headers["authorization"]}
    transport = httpx.ASGITransport(request.app)
    async with httpx.AsyncClient(transport=transport, headers=headers, trust_env=False) as client:
        while True:
            page = await client.get(f"http://localhost{API}/{quote(path)}", params=query)
            if not page.is_success:
                return Response(page.content, page.status_code, page.headers)
            pages.write(page.content + b"\n")
            if not (cursor := page.json()["next"]):
                return None
            query = query.set("cursor", cursor)
