from collections.abc import Callable
from typing import Any, Literal

from fastapi import Response
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_code, by_id
from app.base.paging import Paging
from app.base.translation import N_
from app.catalogue.components.tables import Component
from app.history.documents.files import download
from app.history.documents.rules import content_of
from app.history.documents.tables import Document
from app.history.scan.rules import look_up
from app.history.scan.schemas import ScanMatch
from app.planning.due.rules import due_page
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.web.assets.pages import place_of
from app.web.forms import Form
from app.web.listing import slice_of
from app.web.navigation import MenuEntry
from app.web.routing import page_router, see_other
from app.web.visit import PageNumber, Search, Technician, Viewer, Visit
from app.web.work import reporting
from app.web.work.measuring import gauges_of
from app.work.requests import rules
from app.work.requests.schemas import WorkPause, WorkStep
from app.work.requests.tables import WorkRequest

router = page_router()
MENU = [MenuEntry("work", N_("Jobs"), "/work", order=10)]

_Step = Literal["start", "pause", "resume", "release"]
_STEPS: dict[_Step, Callable[[Change, WorkRequest, Form], WorkRequest]] = {
    "start": lambda change, request, _form: rules.start(change, request, WorkStep()),
    "pause": lambda change, request, form: rules.pause(change, request, form.body(WorkPause)),
    "resume": lambda change, request, _form: rules.resume(change, request, WorkStep()),
    "release": lambda change, request, _form: rules.release(change, request),
}


@router.get("/work")
def queue_page(visit: Viewer, code: Search = "", page: PageNumber = 1) -> Response:
    """The queue; and, for a label that cannot be scanned, the way to an item by its code."""
    visit.form.offer({"code": code})
    with visit.read() as session:
        matches: list[ScanMatch] = []
        with visit.form.catching():
            matches = look_up(session, code).matches if code.strip() else []
        paths = [(match, _path_to(match)) for match in matches]
        if len(paths) == 1 and paths[0][1]:
            return see_other(paths[0][1])
        queue = sorted(rules.queue(session), key=lambda one: one.claimed_by != visit.actor.name)
        shown = slice_of(queue, page)
        assets = _assets_of(session, [one.id for one in shown.rows])
    return visit.page("work/queue.html", matches=paths, queue=shown, assets=assets, now=now())


@router.get("/at/{id}")
def scanned_page(id: Id, visit: Viewer) -> Response:
    with visit.read() as session:
        place = place_of(session, id)
        item = look_up(session, place["asset"].code, "asset").item
        requests = reporting.pending_at(session, id)
        gauges = gauges_of(session, place["asset"])
    soonest = due_page(visit.database, Paging(limit=1), place["asset"].code).items
    due = next((one for one in soonest if one.asset_id == id), None)
    filed = visit.request.query_params.get("done") == "report"
    return visit.page(
        "work/at.html", **place, item=item, requests=requests, due=due, filed=filed, gauges=gauges
    )


@router.post("/at/{id}/ok")
def file_clean_inspection(id: Id, visit: Technician) -> Response:
    done = _at(visit, id, "?done=report", reporting.file_clean_inspection)
    return done or scanned_page(id, visit)


@router.post("/at/{id}/start")
def start_unasked_work(id: Id, visit: Technician) -> Response:
    done = _at(visit, id, "", reporting.start_work)
    return done or scanned_page(id, visit)


@router.api_route("/at/{id}/report", methods=["GET", "POST"])
def report_form(id: Id, visit: Technician) -> Response:
    if done := _at(visit, id, "?done=report", reporting.file_report):
        return done
    visit.form.offer({"type": "inspection"})
    return _report_page(visit, id, None)


@router.api_route("/at/{id}/request", methods=["GET", "POST"])
def request_form(id: Id, visit: Technician) -> Response:
    if done := _at(visit, id, "?done=request", reporting.ask_for_work):
        return done
    visit.form.offer({"priority": "medium"})
    with visit.read() as session:
        return visit.page("work/request.html", **place_of(session, id))


@router.api_route("/requests/{id}/finish", methods=["GET", "POST"])
def finish_form(id: Id, visit: Technician) -> Response:
    def work(change: Change) -> str:
        request = by_id(change.session, WorkRequest, id)
        reporting.finish_request(change, request, visit.form)
        return f"/at/{request.asset_id}?done=report"

    if visit.form.is_posted and (done := visit.submit(work)):
        return done
    request = _request(visit, id)
    visit.form.offer({"materials": request.pick_list})
    return _report_page(visit, request.asset_id, request)


@router.post("/requests/{id}/{step}")
def take_step(id: Id, step: _Step, visit: Technician) -> Response:
    def work(change: Change) -> str:
        request = _STEPS[step](change, by_id(change.session, WorkRequest, id), visit.form)
        return f"/at/{request.asset_id}"

    return visit.submit(work) or scanned_page(_request(visit, id).asset_id, visit)


@router.get("/documents/{id}")
def document_file(id: Id, visit: Viewer) -> Response:
    with visit.read() as session:
        document = by_id(session, Document, id)
        return download(document.filename, document.media_type, content_of(session, document))


def _at(
    visit: Visit, asset_id: int, query: str, work: Callable[[Change, Asset, Form], None]
) -> Response | None:
    """Store a posted form about an asset, and return to the asset."""

    def at_asset(change: Change) -> str:
        work(change, place_of(change.session, asset_id)["asset"], visit.form)
        return f"/at/{asset_id}{query}"

    return visit.submit(at_asset) if visit.form.is_posted else None


def _request(visit: Visit, request_id: int) -> WorkRequest:
    with visit.read() as session:
        return by_id(session, WorkRequest, request_id)


def _report_page(visit: Visit, asset_id: int, request: WorkRequest | None) -> Response:
    with visit.read() as session:
        place = place_of(session, asset_id)
        held = place["asset"].component
        component = by_code(session, Component, held) if held else None
        gauges = gauges_of(session, place["asset"])
    return visit.page(
        "work/report.html", **place, request=request, component=component, gauges=gauges
    )


def _assets_of(session: Session, request_ids: list[int]) -> dict[int, dict[str, Any]]:
    """By request: its asset, and that asset's zone."""
    requests = session.scalars(WorkRequest.live().where(WorkRequest.id.in_(request_ids))).all()
    tree = Tree.above(session, {one.asset_id for one in requests})
    return {
        one.id: {"asset": tree[one.asset_id], "zone": tree.zone(one.asset_id)} for one in requests
    }


def _path_to(match: ScanMatch) -> str | None:
    """None for a part that has only been through a store."""
    if match.kind == "component":
        return f"/parts?component={match.id}"
    folder = "at" if match.kind == "asset" else "parts"
    return None if match.id is None else f"/{folder}/{match.id}"
