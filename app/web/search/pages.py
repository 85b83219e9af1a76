from fastapi import Response
from fastapi.responses import JSONResponse

from app.base.errors import NotFound
from app.base.tables import Coded, key_of, may_read, record_tables
from app.base.translation import _
from app.catalogue.components.tables import Component
from app.web.routing import NO_SUCH_PAGE, page_router, see_other
from app.web.search.matching import find_assets, find_coded, find_parts
from app.web.visit import Search, Viewer

router = page_router()

_MOST_FOUND, _MOST_SUGGESTED = 30, 12


@router.get("/search")
def search_page(visit: Viewer, q: Search = "") -> Response:
    """Search assets, components and parts. A code that names just one thing opens it."""
    at_asset = "/at/{}" if visit.actor.role == "technician" else "/assets/{}"
    with visit.read() as session:
        parts = [find_parts(session, kind, q, _MOST_FOUND // 2) for kind in ("serial", "lot")]
        groups = [
            (_("Assets"), at_asset, find_assets(session, q, _MOST_FOUND)),
            (
                _("Components"),
                "/stores/items/{}",
                find_coded(session, Component, q, _MOST_FOUND),
            ),
            (_("Serials and lots"), "/parts/{}", parts[0] + parts[1]),
        ]
    groups = [group for group in groups if group[2] and q.strip()]
    hits = [(path, hit) for _title, path, found in groups for hit in found]
    if len(hits) == 1 and key_of(hits[0][1].code) == key_of(q):
        return see_other(hits[0][0].format(hits[0][1].id))
    return visit.page("search/results.html", q=q, groups=groups, most=_MOST_FOUND)


@router.get("/pick/{kind}")
def suggestions(kind: str, visit: Viewer, q: Search = "", within: Search = "") -> Response:
    """List the codes that a picker offers for what has been typed into it."""
    table = record_tables().get(kind)
    with visit.read() as session:
        if kind in ("serial", "lot", "serial_or_lot"):
            kinds = kind.split("_or_")
            hits = [
                hit for by in kinds for hit in find_parts(session, by, q, _MOST_SUGGESTED, within)
            ]
        elif kind == "asset":
            hits = find_assets(session, q, _MOST_SUGGESTED, within)
        elif table and issubclass(table, Coded):
            # Planners assign work by an account's code; the rest of it is for administrators.
            visit.actor.require("planner" if kind == "account" else table.read_role)
            with_names = may_read(visit.actor.role, table)
            hits = find_coded(session, table, q, _MOST_SUGGESTED, with_names=with_names)
        else:
            raise NotFound(NO_SUCH_PAGE)
    notes = [[hit.code if hit.code != hit.name else "", hit.note] for hit in hits]
    return JSONResponse(
        [
            {"value": hit.code, "name": hit.name, "note": " · ".join(filter(None, note))}
            for hit, note in zip(hits, notes, strict=True)
        ]
    )
