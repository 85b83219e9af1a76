import hashlib
import json
from collections.abc import AsyncIterator
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Response, UploadFile
from pydantic import ConfigDict, Field
from sqlalchemy import select

from app.base.change import Change
from app.base.errors import Invalid
from app.base.http.call import MAX_BODY_BYTES, Call, Id, Planner, Viewer, answer
from app.base.http.problems import PROBLEM_JSON, problem
from app.base.http.resource import Resource
from app.base.jobs.apart import apart_if
from app.base.jobs.wording import with_messages_noted
from app.base.lookup import by_id, of_code
from app.base.messages import Message
from app.base.paging import Page, Paged
from app.base.schemas import Body, Code, checked
from app.exchange.exports.download import CSV, download
from app.exchange.imports import mappings
from app.exchange.imports.data_report import DataReport, data_report
from app.exchange.imports.inspection.schemas import ImportAnswers, ImportInspection
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.rejects import write_rejects
from app.exchange.imports.rules import RowsRejected, opened_file
from app.exchange.imports.schemas import (
    ImportField,
    ImportKind,
    ImportOut,
    ImportReport,
    ImportResult,
    Mapping,
    Reject,
    SavedMappingAmendment,
    SavedMappingIn,
    SavedMappingOut,
    Undoing,
    Undone,
)
from app.exchange.imports.tables import Import, RejectedRow, SavedMapping
from app.exchange.imports.undo import undoing
from app.exchange.imports.uploaded import LONG_UNDO_ROWS, UploadedFile, inspected
from app.exchange.sheets.limits import MAX_FILE_BYTES

router = APIRouter(tags=["Import and export"])
_imports = Resource("/imports", Import, ImportOut)
_mappings = Resource("/import-mappings", SavedMapping, SavedMappingOut)


class _Upload(Body):
    model_config = ConfigDict(title="Upload")

    file: UploadFile
    kind: Code | None = Field(None, examples=list(KINDS))
    """By default the saved mapping's, or `interventions`."""
    mapping: str | None = Field(None, max_length=MAX_BODY_BYTES)
    """JSON text. It overrides the saved mapping, entry by entry."""
    mapping_name: Code | None = None
    dry_run: bool = False
    strict: bool = False


class _UploadToInspect(Body):
    model_config = ConfigDict(title="InspectedUpload")

    file: UploadFile
    kind: Code | None = Field(None, examples=list(KINDS))
    """By default it is recognised."""
    answers: str | None = Field(None, max_length=MAX_BODY_BYTES)
    """JSON text. By a question's id: a choice's id, the text asked for, or {value: choice's id}."""


async def _form_fields(call: Planner) -> AsyncIterator[dict[str, Any]]:
    """Read the form by hand, since a mapping may come as a text or as a file of its own."""
    async with call.request.form(max_files=2, max_fields=20) as form:
        fields: dict[str, Any] = {name: value for name, value in form.items() if value != ""}
        if isinstance(fields.get("file", ""), str):
            reason = Message(
                "import.no_file", "is required; send it as a file, in multipart/form-data"
            )
            raise Invalid(reason, field="file")
        if not isinstance(mapping := fields.get("mapping", ""), str):
            fields["mapping"] = (await mapping.read(MAX_BODY_BYTES)).decode("utf-8-sig", "replace")
        yield fields


_Form = Annotated[dict[str, Any], Depends(_form_fields)]


def _multipart(body: type[Body]) -> dict[str, Any]:
    """Describe a form that is read by hand, for the API's reference."""
    content = {"multipart/form-data": {"schema": body.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


@router.post(
    "/imports/inspect",
    max_body_size=MAX_FILE_BYTES + MAX_BODY_BYTES,
    openapi_extra=_multipart(_UploadToInspect),
)
def inspect_import(call: Planner, form: _Form) -> ImportInspection:
    """Propose the kind and the mapping of a file, and ask what it leaves open. Stores nothing."""
    upload = checked(_UploadToInspect, form)
    given = checked(ImportAnswers, {"answers": mappings.json_object(upload.answers, "answers")})
    return inspected(call, upload.file.file, upload.file.filename, upload.kind, given.answers)


@router.post(
    "/imports",
    status_code=201,
    response_model=ImportResult,
    responses={200: {"model": ImportReport, "description": "A dry run"}},
    max_body_size=MAX_FILE_BYTES + MAX_BODY_BYTES,
    openapi_extra=_multipart(_Upload),
)
def import_file(call: Planner, form: _Form, dry_run: bool = False) -> Response:
    """Store the good rows of a CSV file or a workbook in one transaction, and account for all."""
    upload = checked(_Upload, form)
    with call.read() as session:
        kind, mapping = mappings.chosen_mapping(
            session, upload.mapping, upload.mapping_name, upload.kind, upload.strict
        )
    digest = hashlib.file_digest(upload.file.file, "sha256")  # type: ignore[arg-type]
    keyed = replace(
        call, content=json.dumps([digest.hexdigest(), kind, mapping.model_dump()]).encode()
    )
    file = UploadedFile(upload.file.file)
    return apart_if(
        file.is_long,
        keyed,
        _import,
        file,
        upload.file.filename,
        kind,
        mapping,
        dry_run or upload.dry_run,
    )


def _import(
    call: Call, upload: UploadedFile, name: str | None, kind: str, mapping: Mapping, dry_run: bool
) -> Response:
    """Import a file or do a dry run, and build the response: a 422 if a strict import fails."""
    with opened_file(upload.content, kind, mapping) as file:
        if dry_run:
            return answer(file.dry_run(call.database))
        try:
            write = file.importing(call.database, name)
            return call.write(write.finish, 201, _imports.path, transaction=write.transaction)
        except RowsRejected as refusal:
            body = json.loads(bytes(problem(422, [refusal]).body))
            report = refusal.report.model_dump(mode="json")
            return Response(json.dumps(body | report), 422, media_type=PROBLEM_JSON)


@router.get("/imports")
def list_imports(call: Viewer, paging: Paged, include_voided: bool = False) -> Page[ImportOut]:
    with call.read() as session:
        return _imports.page(session, paging, include_voided)


@router.get("/imports/{id}/data-report")
def get_data_report(id: Id, call: Viewer) -> DataReport:
    """What is doubtful in the records that the import brought, each with the request to mend it."""
    with call.read() as session:
        return data_report(session, by_id(session, Import, id))


@router.get("/imports/{id}/rejects")
def list_rejects(id: Id, call: Viewer, paging: Paged) -> Page[Reject]:
    with call.read() as session:
        query = select(RejectedRow).where(RejectedRow.import_id == by_id(session, Import, id).id)
        rows, cursor = paging.of_query(session, query, RejectedRow.row)
        return Page(items=[Reject.model_validate(row) for row in rows], next=cursor)


@router.get(
    "/imports/{id}/rejects.csv", response_class=Response, responses={200: {"content": {CSV: {}}}}
)
def download_rejects(id: Id, call: Planner) -> Response:
    """The rejected rows with their reasons. Mend them and send the file with the same mapping."""
    with call.read() as session:
        record = by_id(session, Import, id)
        return download(f"rejects-{id}.csv", lambda file: write_rejects(session, record, file))


@router.post("/imports/{id}/undo", name="undo_import", response_model=Undone)
def undo(id: Id, call: Planner, body: Undoing | None = None) -> Response:
    """Void what the import created and restore what it amended. The file can then come again."""
    with call.read() as session:
        is_long = by_id(session, Import, id).rows >= LONG_UNDO_ROWS
    return apart_if(is_long, call, _undo, id, (body or Undoing()).reason)


def _undo(call: Call, import_id: int, reason: str) -> Response:
    """Undo an import if the caller's `If-Match` holds, and build the answer."""
    write = undoing(call.database, import_id, reason)

    def work(change: Change) -> Undone:
        call.check_version(by_id(change.session, Import, import_id))
        return with_messages_noted(write.finish(change))

    return call.write(work, transaction=write.transaction)


_imports.add_read_routes(router)


@router.get("/import-kinds")
def list_import_kinds(call: Viewer, paging: Paged) -> Page[ImportKind]:
    """What can be imported, and the fields that a mapping may name."""
    kinds = [
        ImportKind(
            kind=name,
            fields=[
                ImportField(
                    name=field,
                    type=about.type,
                    required=about.required,
                    choices=list(about.choices),
                )
                for field, about in kind.fields.items()
            ],
        )
        for name, kind in KINDS.items()
    ]
    return paging.of_list(kinds, lambda kind: (kind.kind,))


@router.post("/import-mappings", status_code=201, response_model=SavedMappingOut)
def save_mapping(body: SavedMappingIn, call: Planner) -> Response:
    """Keep a mapping, for imports to name as `mapping_name`."""
    return _mappings.create(call, lambda change: mappings.save_mapping(change, body))


@router.get("/import-mappings")
def list_mappings(
    call: Viewer, paging: Paged, name: Code | None = None, include_voided: bool = False
) -> Page[SavedMappingOut]:
    with call.read() as session:
        return _mappings.page(session, paging, include_voided, *of_code(SavedMapping, name))


@router.patch("/import-mappings/{id}", response_model=SavedMappingOut)
def amend_mapping(id: Id, body: SavedMappingAmendment, call: Planner) -> Response:
    return _mappings.alter(
        call, id, lambda change, saved: mappings.amend_mapping(change, saved, body)
    )


_mappings.add_read_routes(router)
_mappings.add_void_route(router, Planner)
