from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, File, Response

from app.base.http.call import MAX_BODY_BYTES, Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_id, id_of
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.tables import Component
from app.history.documents import rules
from app.history.documents.files import MAX_DOCUMENT_BYTES, Attachment, download
from app.history.documents.schemas import (
    DocumentAmendment,
    DocumentOut,
    DocumentUpload,
    FormReference,
)
from app.history.documents.tables import Document
from app.plant.assets.tables import Asset

router = APIRouter(tags=["Documents"])
_documents = Resource("/documents", Document, DocumentOut)
_ANY_FILE = {"*/*": {"schema": {"type": "string", "format": "binary"}}}


@router.post(
    "/documents",
    status_code=201,
    response_model=DocumentOut,
    max_body_size=MAX_DOCUMENT_BYTES + MAX_BODY_BYTES,
)
def upload_document(body: Annotated[DocumentUpload, File()], call: Technician) -> Response:
    """Attach a file to an asset, a component, a part, a report, a repair or a certificate."""
    file = Attachment.read(body.file.filename, body.file.file)
    sent = f"{file.sha256} {file.filename} {body.model_dump_json(exclude={'file'})}"
    keyed = replace(call, content=sent.encode())
    return _documents.create(keyed, lambda change: rules.attach_document(change, body, file))


@router.get("/documents")
def list_documents(
    call: Viewer,
    paging: Paged,
    *,
    asset: Code | None = None,
    component: Code | None = None,
    part: FormReference | None = None,
    intervention: FormReference | None = None,
    part_repair: FormReference | None = None,
    certificate: FormReference | None = None,
    include_voided: bool = False,
) -> Page[DocumentOut]:
    """The documents, or those attached to one record."""
    with call.read() as session:
        wanted = [
            (Document.asset_id, id_of(session, Asset, asset)),
            (Document.component_id, id_of(session, Component, component)),
            (Document.part_id, part),
            (Document.intervention_id, intervention),
            (Document.part_repair_id, part_repair),
            (Document.certificate_id, certificate),
        ]
        filters = [column == value for column, value in wanted if value]
        return _documents.page(session, paging, include_voided, *filters)


@router.get(
    "/documents/{id}/content", response_class=Response, responses={200: {"content": _ANY_FILE}}
)
def download_document(id: Id, call: Viewer) -> Response:
    """The file, byte for byte as it was uploaded."""
    with call.read() as session:
        document = by_id(session, Document, id)
        return download(document.filename, document.media_type, rules.content_of(session, document))


@router.patch("/documents/{id}", response_model=DocumentOut)
def amend_document(id: Id, body: DocumentAmendment, call: Technician) -> Response:
    """Change the title, or what the document is attached to. The file never changes."""
    return _documents.alter(
        call, id, lambda change, record: rules.amend_document(change, record, body)
    )


_documents.add_read_routes(router)
_documents.add_void_route(router, Technician)
