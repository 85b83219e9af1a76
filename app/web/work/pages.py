from collections.abc import Callable

from fastapi import Response

from app.base.change import Change
from app.base.errors import Invalid
from app.base.http.call import MAX_BODY_BYTES, Id
from app.base.lookup import by_id, find
from app.base.translation import N_, _
from app.history.documents.files import MAX_DOCUMENT_BYTES, Attachment, download
from app.history.documents.rules import attach_document, content_of
from app.history.documents.schemas import DocumentIn
from app.history.documents.tables import Document
from app.history.interventions.rules import void_intervention
from app.history.interventions.tables import Intervention
from app.history.scan.matches import matches_of
from app.plant.assets.tables import Asset
from app.web.addresses import with_query
from app.web.assets.places import asset_location
from app.web.listing import slice_of
from app.web.navigation import MenuEntry
from app.web.routing import page_router, see_other
from app.web.search.matching import find_assets
from app.web.visit import PageNumber, Search, Technician, Viewer, Visit
from app.web.work import reporting
from app.web.work.my_jobs import job_lists, job_title, pages_to_keep
from app.web.work.rounds import file_round
from app.web.work.views import asset_view, report_ids, report_view
from app.work.requests.tables import WorkRequest

router = page_router()
MENU = [MenuEntry("work", N_("My jobs"), "/work", order=10)]
NOTICES = {
    "report": N_("Report filed. Thank you."),
    "request": N_("Request raised."),
    "undone": N_("Undone. The report no longer counts."),
}

_FORM = ["GET", "POST"]
_WITH_PHOTOS = MAX_DOCUMENT_BYTES + MAX_BODY_BYTES
_MOST_FOUND = 20

_Filing = Callable[[Change, Asset, Visit], list[Intervention]]


@router.get("/work")
def jobs_page(visit: Viewer, code: Search = "", page: PageNumber = 1) -> Response:
    """Show the visitor's jobs, and find an asset whose label cannot be scanned."""
    with visit.read() as session:
        if code.strip() and (asset := find(session, Asset, code)):
            return see_other(f"/at/{asset.id}")
        found = find_assets(session, code, _MOST_FOUND) if code.strip() else []
        if code.strip() and not found and matches_of(session, code):
            return see_other(with_query("/search", q=code))
        jobs = job_lists(session, visit.actor.name)
    return visit.page(
        "work/jobs.html",
        code=code,
        found=found,
        jobs=jobs,
        free=slice_of(jobs.free, page),
        job_title=job_title,
        keep=pages_to_keep(jobs),
    )


@router.get("/at/{id}")
def scanned_page(id: Id, visit: Viewer) -> Response:
    """Show the page that an asset's QR label opens."""
    return asset_view(visit, id)


@router.post("/at/{id}/ok")
def file_clean_inspection(id: Id, visit: Technician) -> Response:
    return _file(visit, id, reporting.file_clean_inspection) or asset_view(visit, id)


@router.post("/at/{id}/round", max_body_size=_WITH_PHOTOS)
def file_inspection_round(id: Id, visit: Technician) -> Response:
    return _file(visit, id, file_round) or asset_view(visit, id)


@router.post("/at/{id}/start")
def start_unasked_work(id: Id, visit: Technician) -> Response:
    """Start work at an asset for which there is no request."""

    def work(change: Change) -> str:
        reporting.start_work(change, asset_location(change.session, id)["asset"], visit)
        return f"/at/{id}"

    return visit.submit(work) or asset_view(visit, id)


@router.post("/at/{id}/undo")
def undo_reports(id: Id, visit: Technician) -> Response:
    """Void the reports that one tap has just filed."""

    def work(change: Change) -> str:
        for report_id in reversed(report_ids(visit.form["reports"])):
            report = by_id(change.session, Intervention, report_id)
            if report.voided_at is None:
                visit.warn(void_intervention(change, report, _("Filed by mistake")).warnings)
        return f"/at/{id}?done=undone"

    return visit.submit(work) or asset_view(visit, id)


@router.api_route("/at/{id}/report", methods=_FORM, max_body_size=_WITH_PHOTOS)
def report_form(id: Id, visit: Technician) -> Response:
    """Show the form for a report on an asset; on a post, file it."""
    visit.form.offer({"type": "inspection"})
    return _file(visit, id, reporting.file_report) or report_view(visit, id, None)


@router.api_route("/at/{id}/request", methods=_FORM, max_body_size=_WITH_PHOTOS)
def request_form(id: Id, visit: Viewer) -> Response:
    """Raise a request, which any account may. A technician's photos are attached to the asset."""
    photos = _photos(visit) if visit.actor.may("technician") else []

    def work(change: Change) -> str:
        request = reporting.ask_for_work(change, asset_location(change.session, id)["asset"], visit)
        title = " ".join((request.description or "").split())[:200]
        for photo in photos:
            attach_document(change, DocumentIn(asset=request.asset, title=title), photo)
        return f"/at/{id}?done=request"

    if visit.form.is_posted and not visit.form.faults and (done := visit.submit(work)):
        return done
    visit.form.offer({"priority": "medium"})
    with visit.read() as session:
        return visit.page("work/request.html", **asset_location(session, id))


@router.api_route("/requests/{id}/finish", methods=_FORM, max_body_size=_WITH_PHOTOS)
def finish_form(id: Id, visit: Technician) -> Response:
    """Show the report form for a work request; on a post, file it and finish the request."""

    def finish(change: Change, _asset: Asset, visit: Visit) -> list[Intervention]:
        return reporting.finish_request(change, by_id(change.session, WorkRequest, id), visit)

    request = _request(visit, id)
    replaces = True if request.due_kind == "replacement" else False if request.task_id else None
    visit.form.offer({"materials": request.pick_list, "renews": replaces})
    return _file(visit, request.asset_id, finish) or report_view(visit, request.asset_id, request)


@router.post("/requests/{id}/{step}")
def take_step(id: Id, step: reporting.Step, visit: Technician) -> Response:
    """Move a work request one step on, then return to its asset's page."""

    def work(change: Change) -> str:
        request = by_id(change.session, WorkRequest, id)
        reporting.take_step(change, request, step, visit)
        return f"/at/{request.asset_id}"

    return visit.submit(work) or asset_view(visit, _request(visit, id).asset_id)


@router.get("/documents/{id}")
def document_file(id: Id, visit: Viewer) -> Response:
    with visit.read() as session:
        document = by_id(session, Document, id)
        return download(document.filename, document.media_type, content_of(session, document))


def _file(visit: Visit, asset_id: int, filing: _Filing) -> Response | None:
    """File a posted form's reports, and redirect to the asset; None if unposted or refused.

    The form's photos are attached to the first report.
    """
    photos = _photos(visit)

    def work(change: Change) -> str:
        reports = filing(change, asset_location(change.session, asset_id)["asset"], visit)
        for report, photo in ((report, photo) for report in reports[:1] for photo in photos):
            attach_document(change, DocumentIn(intervention=report.id), photo)
        ids = "-".join(str(report.id) for report in reports)
        return with_query(f"/at/{asset_id}", done="report", reports=ids)

    return visit.submit(work) if visit.form.is_posted and not visit.form.faults else None


def _photos(visit: Visit) -> list[Attachment]:
    """Read the form's photos before the write lock is taken. A refusal is left on the form."""
    try:
        chosen = visit.form.files.get("photos", [])
        return [Attachment.read(photo.filename, photo.file) for photo in chosen]
    except Invalid as refusal:
        visit.form.refuse(Invalid(refusal.reason, field="photos"))
        return []


def _request(visit: Visit, request_id: int) -> WorkRequest:
    with visit.read() as session:
        return by_id(session, WorkRequest, request_id)
