from typing import Annotated

from fastapi import Path, Response
from sqlalchemy import select

from app.base.change import Change
from app.base.errors import Invalid, TooLarge
from app.base.http.call import Id
from app.base.lookup import by_id
from app.base.messages import Message
from app.base.schemas import Body, Code
from app.base.translation import N_
from app.exchange.exports.download import download
from app.exchange.imports.data_report import data_report
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.mappings import chosen_mapping
from app.exchange.imports.rejects import write_rejects
from app.exchange.imports.schemas import Undoing
from app.exchange.imports.tables import Import, RejectedRow, SavedMapping
from app.exchange.imports.undo import undoing
from app.exchange.imports.uploaded import LONG_UNDO_ROWS
from app.exchange.sheets.limits import MAX_FILE_BYTES
from app.planning.plans.bulk import unplanned_positions
from app.web.imports import uploads
from app.web.imports.mapping_form import show_mapping, typed_answers, typed_mapping
from app.web.imports.mends import apply_mend
from app.web.imports.uploads import ImportSettings
from app.web.imports.wording import field_title, kind_names, sampled
from app.web.listing import stored_slice
from app.web.long_work import job_page, shown_job, start_job
from app.web.navigation import MenuEntry
from app.web.routing import page_router, see_other
from app.web.visit import PageNumber, Planner

router = page_router()
MENU = [MenuEntry("import", N_("Import"), "/imports", "planner", order=10)]
NOTICES = {"mended": N_("The records were mended.")}

LARGEST_UPLOAD_MB = 50
_Key = Annotated[str, Path(pattern="^[0-9a-f]{24}$")]


class _UploadChoice(Body):
    kind: Code | None = None
    mapping_name: Code | None = None


@router.get("/imports")
def imports_page(visit: Planner, page: PageNumber = 1) -> Response:
    """Show the upload form and the earlier imports."""
    with visit.read() as session:
        saved = session.scalars(SavedMapping.live().order_by(SavedMapping.code_key))
        return visit.page(
            "imports/start.html",
            kinds=kind_names(),
            mappings={mapping.code: mapping.code for mapping in saved},
            imports=stored_slice(session, Import.published().order_by(Import.id.desc()), page),
            largest_mb=LARGEST_UPLOAD_MB,
        )


@router.post("/imports", max_body_size=MAX_FILE_BYTES)
def upload_file(visit: Planner) -> Response:
    """Store the file, and go on to its preview."""
    with visit.form.catching():
        file = next(iter(visit.form.files.get("file", ())), None)
        if file is None or not file.size:
            reason = Message("upload.empty", "choose a workbook or a CSV file that is not empty")
            raise Invalid(reason, field="file")
        if file.size > LARGEST_UPLOAD_MB * 2**20:
            reason = Message(
                "upload.too_large",
                "is over {size} MB; split it, and import the parts one by one",
                size=LARGEST_UPLOAD_MB,
            )
            raise TooLarge(reason, field="file")
        choice = visit.form.body(_UploadChoice)
        kind = kind_name(choice.kind) if choice.kind else ""
        if choice.mapping_name:
            with visit.read() as session:
                kind = chosen_mapping(session, None, choice.mapping_name, None, False)[0]
        content = file.file.read()
        upload = uploads.keep_upload(visit, file.filename or "", content, kind, choice.mapping_name)
        return see_other(f"/uploads/{upload.key}")
    return imports_page(visit)


@router.api_route("/uploads/{key}", methods=["GET", "POST"])
def mapping_page(key: _Key, visit: Planner) -> Response:
    """Preview the file, or import it: by the answers, by a saved mapping or by the edited one."""
    upload, form = uploads.own_upload(visit, key), visit.form
    if upload.import_id:
        return see_other(f"/imports/{upload.import_id}")
    is_guided = form["how"] == "guided" or not (form.is_posted or upload.mapping_name)
    is_recognised = not upload.kind and form["kind"] == form["recognised"]
    kind = "" if is_recognised else form["kind"] or upload.kind
    inspection = reading = report = None
    with form.catching():
        inspection = uploads.inspect_upload(visit, upload, kind or None, typed_answers(form))
        kind = inspection.kind
        if is_guided:
            reading = ImportSettings(kind, inspection.mapping)
        elif form.is_posted:
            reading = ImportSettings(kind, typed_mapping(form, KINDS[kind]))
        else:
            with visit.read() as session:
                reading = ImportSettings(
                    *chosen_mapping(session, None, upload.mapping_name, None, False)
                )
        was_seen = not is_guided or form["seen"] == reading.digest
        if form["action"] == "import" and was_seen:
            with form.catching():
                if done := uploads.import_upload(visit, upload, reading):
                    return done
        report = uploads.preview_upload(visit, upload, reading)
    is_changed = form["action"] == "import" and not form.faults
    if reading and (is_guided or not form.is_posted or not form.faults):
        shown = report.mapping if report else reading.mapping
        show_mapping(form, shown, report.translated if report else {})
    return visit.page(
        "imports/preview.html",
        upload=upload,
        kind=kind if kind in KINDS else "interventions",
        kinds=kind_names(),
        sampled=sampled,
        field_title=field_title,
        fields=KINDS.get(kind, KINDS["interventions"]).fields,
        inspection=inspection,
        headers=report.headers
        if report
        else [c.header for c in getattr(inspection, "columns", ())],
        is_guided=is_guided,
        is_changed=is_changed,
        recognised=kind if is_recognised else "",
        seen=reading and reading.digest,
        report=report,
    )


@router.get("/imports/jobs/{id}")
def import_job_page(id: Id, visit: Planner) -> Response:
    """Show a long import's or undo's progress, and go on to the import when it has ended."""
    job = shown_job(visit, id, "/imports")
    has_warnings = job.path.endswith("/undo") and job.result and job.result["warnings"]
    if job.state == "done" and not has_warnings:
        return see_other(f"/imports/{job.result['id']}" if job.result else "/imports")
    return job_page(visit, "imports/job.html", job)


@router.get("/imports/{id}")
def import_page(id: Id, visit: Planner, page: PageNumber = 1) -> Response:
    """Show what an import stored, what is doubtful in it, and the next step."""
    with visit.read() as session:
        record = by_id(session, Import, id)
        rejects = select(RejectedRow).where(RejectedRow.import_id == id).order_by(RejectedRow.row)
        return visit.page(
            "imports/result.html",
            record=record,
            kinds=kind_names(),
            rejects=stored_slice(session, rejects, page),
            data=data_report(session, record),
            unplanned=len(unplanned_positions(session)),
        )


@router.post("/imports/{id}/mend")
def mend_import(id: Id, visit: Planner) -> Response:
    """Carry out the mend of one finding, or of all that are listed of one kind."""
    with visit.read() as session:
        findings = data_report(session, by_id(session, Import, id)).findings
    chosen = [finding for finding in findings if visit.form["mend"] in (finding.kind, finding.id)]

    def work(change: Change) -> str:
        for finding in chosen:
            apply_mend(change, finding.mend)
        return f"/imports/{id}?done=mended" if chosen else f"/imports/{id}"

    return visit.submit(work) or import_page(id, visit)


@router.get("/imports/{id}/rejects.csv")
def rejects_file(id: Id, visit: Planner) -> Response:
    with visit.read() as session:
        record = by_id(session, Import, id)
        return download(f"rejects-{id}.csv", lambda file: write_rejects(session, record, file))


@router.post("/imports/{id}/undo")
def undo_import_form(id: Id, visit: Planner) -> Response:
    """Undo an import, a long one in the background."""
    with visit.read() as session:
        is_long = by_id(session, Import, id).rows >= LONG_UNDO_ROWS
    with visit.form.catching():
        reason = visit.form.body(Undoing).reason
        if is_long:
            job_id = start_job(visit, f"/imports/{id}/undo", body={"reason": reason})
            return see_other(f"/imports/jobs/{job_id}")
        write = undoing(visit.database, id, reason)

        def work(change: Change) -> str:
            visit.warn(write.finish(change).warnings)
            return f"/imports/{id}"

        if done := visit.submit(work, write.transaction):
            return done
    return import_page(id, visit)
