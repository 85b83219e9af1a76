import secrets
from contextlib import suppress
from datetime import timedelta
from io import BytesIO
from typing import Annotated

from fastapi import Depends, Path, Response
from sqlalchemy import delete, select, update
from starlette.datastructures import UploadFile

from app.base.change import Change
from app.base.errors import Invalid, NotFound, Refusal, TooLarge
from app.base.http.call import Id
from app.base.lookup import by_id
from app.base.schemas import Body, Code
from app.exchange.exports.download import download
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.mappings import chosen_mapping, save_mapping
from app.exchange.imports.rejects import write_rejects
from app.exchange.imports.rules import opened_file
from app.exchange.imports.schemas import ImportReport, Mapping, SavedMappingIn, Undoing
from app.exchange.imports.tables import Import, RejectedRow, SavedMapping
from app.exchange.imports.undo import prepared_undo
from app.exchange.sheets.limits import MAX_FILE_BYTES
from app.exchange.sheets.table import SheetTable
from app.plant.assets.tree import zone_of
from app.web.imports.mapping_form import show_mapping, typed_mapping
from app.web.imports.tables import Upload
from app.web.listing import stored_slice
from app.web.routing import page_router, see_other
from app.web.visit import PageNumber, Planner, Visit
from app.web.wording import words

router = page_router()

LARGEST_UPLOAD_MB = 50
_KEPT_FOR = timedelta(days=1)
_Key = Annotated[str, Path(pattern="^[0-9a-f]{24}$")]


class _Choice(Body):
    kind: Code | None = None
    mapping_name: Code | None = None


@router.get("/imports")
def imports_page(visit: Planner, page: PageNumber = 1) -> Response:
    with visit.read() as session:
        saved = SavedMapping.live().order_by(SavedMapping.code_key)
        return visit.page(
            "imports/start.html",
            kinds={kind: words(kind) for kind in KINDS},
            mappings={"": "None: propose one"}
            | {one.code: one.code for one in session.scalars(saved)},
            imports=stored_slice(session, select(Import).order_by(Import.id.desc()), page),
            largest_mb=LARGEST_UPLOAD_MB,
            zone=zone_of(session, None),
        )


async def _sent_file(visit: Planner) -> UploadFile | None:
    file = (await visit.request.form()).get("file")
    return file if isinstance(file, UploadFile) else None


@router.post("/imports", max_body_size=MAX_FILE_BYTES)
def upload_file(
    visit: Planner, file: Annotated[UploadFile | None, Depends(_sent_file)]
) -> Response:
    with visit.form.catching():
        if file is None or not file.size:
            raise Invalid("choose a CSV, TSV or XLSX file that is not empty", field="file")
        if file.size > LARGEST_UPLOAD_MB * 2**20:
            reason = f"is over {LARGEST_UPLOAD_MB} MB; split it, or use `cadenza import`"
            raise TooLarge(reason, field="file")
        choice, key = visit.form.body(_Choice), secrets.token_hex(12)
        with visit.database.write(visit.actor.name) as change:
            wanted = None if choice.mapping_name else choice.kind
            kind, _ = chosen_mapping(change.session, None, choice.mapping_name, wanted, False)
            change.session.execute(
                delete(Upload).where(Upload.uploaded_at < change.now - _KEPT_FOR)
            )
            upload = Upload(
                key=key,
                account_id=visit.actor.account_id,
                uploaded_at=change.now,
                file_name="".join(filter(str.isprintable, file.filename or ""))[:255],
                kind=kind_name(kind),
                mapping_name=choice.mapping_name,
                content=file.file.read(),
            )
            change.session.add(upload)
        return see_other(f"/uploads/{key}")
    return imports_page(visit)


@router.api_route("/uploads/{key}", methods=["GET", "POST"])
def mapping_page(key: _Key, visit: Planner) -> Response:
    """Previews the file under the mapping in the form, or imports it."""
    with visit.read() as session:
        upload = session.get(Upload, key)
        if upload is None or upload.account_id != visit.actor.account_id:
            raise NotFound("this upload is no longer kept; upload the file again")
        if upload.import_id:
            return see_other(f"/imports/{upload.import_id}")
        _, mapping = chosen_mapping(session, None, upload.mapping_name, upload.kind, False)
    form, report = visit.form, None
    with form.catching():
        if form.is_posted:
            mapping = typed_mapping(form, KINDS[upload.kind], mapping)
        else:
            show_mapping(form, mapping, {})
        with opened_file(BytesIO(upload.content), upload.kind, mapping) as file:
            if form["action"] == "import":
                with file.prepared(visit.database, visit.actor.name, upload.file_name) as store:
                    if done := visit.submit(
                        lambda change: _imported(change, visit, upload, store(change).id)
                    ):
                        return done
            report = file.preview(visit.database)
    return _preview(visit, upload, mapping, report)


@router.get("/imports/{id}")
def import_page(id: Id, visit: Planner, page: PageNumber = 1) -> Response:
    with visit.read() as session:
        rejects = select(RejectedRow).where(RejectedRow.import_id == id).order_by(RejectedRow.row)
        return visit.page(
            "imports/result.html",
            record=by_id(session, Import, id),
            rejects=stored_slice(session, rejects, page),
            zone=zone_of(session, None),
        )


@router.get("/imports/{id}/rejects.csv")
def rejects_file(id: Id, visit: Planner) -> Response:
    with visit.read() as session:
        record = by_id(session, Import, id)
        return download(f"rejects-{id}.csv", lambda file: write_rejects(session, record, file))


@router.post("/imports/{id}/undo")
def undo_import_form(id: Id, visit: Planner) -> Response:
    """What could not be undone is told once, here, since nothing stores it."""
    with visit.form.catching():
        reason = visit.form.body(Undoing).reason
        with (
            prepared_undo(visit.database, visit.actor.name, id, reason) as undo,
            visit.database.write(visit.actor.name) as change,
        ):
            undone = undo(change)
        return visit.page("imports/undone.html", undone=undone)
    return import_page(id, visit)


def _imported(change: Change, visit: Visit, upload: Upload, import_id: int) -> str:
    """Settles the upload under the lock, so that a second tab cannot import it again."""
    waiting = update(Upload).where(Upload.key == upload.key, Upload.import_id.is_(None))
    done = waiting.values(import_id=import_id, content=b"")
    if not change.session.connection().execute(done).rowcount:
        raise Invalid("this upload has just been imported; see the list of imports")
    if visit.form["name"].strip():
        used = by_id(change.session, Import, import_id).mapping
        save_mapping(change, visit.form.body(SavedMappingIn, kind=upload.kind, mapping=used))
    return f"/imports/{import_id}"


def _preview(
    visit: Visit, upload: Upload, mapping: Mapping, report: ImportReport | None
) -> Response:
    headers, sheets = (report.headers, report.sheets) if report else _outline(upload, mapping)
    if report and not visit.form.faults:
        name = visit.form["name"]
        show_mapping(visit.form, report.mapping, report.translated)
        visit.form.typed["name"] = [name]
    return visit.page(
        "imports/preview.html",
        upload=upload,
        fields=KINDS[upload.kind].fields,
        report=report,
        headers=headers,
        sheets=sheets,
    )


def _outline(upload: Upload, mapping: Mapping) -> tuple[list[str], list[str]]:
    """The headers and sheets of a file that the importer refused, if it can be read at all."""
    layout = mapping.model_dump(include={"sheet", "encoding", "delimiter", "header_row"})
    with suppress(Refusal), SheetTable(BytesIO(upload.content), set(), **layout) as table:
        return table.headers, table.sheets
    return [], []
