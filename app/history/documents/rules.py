from typing import Any

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Gone, Invalid
from app.base.events.rewriting import ERASED_FILE_DIGEST
from app.base.lookup import id_of, referred
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import Record
from app.catalogue.certificates.tables import Certificate
from app.catalogue.components.tables import Component
from app.history.documents.files import Attachment
from app.history.documents.schemas import DocumentIn
from app.history.documents.tables import Document, DocumentContent
from app.history.interventions.tables import Intervention
from app.history.parts.repairs.tables import PartRepair
from app.history.parts.tables import Part
from app.plant.assets.tables import Asset

_NAMED_BY_ID: tuple[type[Record], ...] = (Part, Intervention, PartRepair, Certificate)


def attach_document(change: Change, body: DocumentIn, file: Attachment) -> Document:
    """Store a document, and its bytes unless the same file is already stored."""
    values = _columns(change.session, body) | {
        "filename": file.filename,
        "media_type": file.media_type,
        "size_bytes": len(file.content),
        "sha256": file.sha256,
        "uploaded_at": change.now,
    }
    if not change.session.scalar(select(DocumentContent.sha256).filter_by(sha256=file.sha256)):
        content = {"sha256": file.sha256, "content": file.content}
        change.session.connection().execute(insert(DocumentContent), content)
    return change.add(Document, values)


def amend_document(change: Change, document: Document, amendment: Amendment) -> Document:
    body = amended(DocumentIn, document, amendment)
    return change.amend(document, _columns(change.session, body), amendment.reason)


def content_of(session: Session, document: Document) -> bytes:
    """Return a document's file; raise `Gone` if it was erased."""
    if document.sha256 == ERASED_FILE_DIGEST:
        raise Gone(Message("document.erased", "this file was erased by an administrator"))
    return session.get_one(DocumentContent, document.sha256).content


def _columns(session: Session, body: DocumentIn) -> dict[str, Any]:
    """Return a document's title, and the columns that name the one record it is attached to."""
    by_id = {table: getattr(body, table.record_name()) for table in _NAMED_BY_ID}
    if sum(named is not None for named in (body.asset, body.component, *by_id.values())) != 1:
        raise Invalid(
            Message(
                "document.needs_one_owner",
                "name exactly one of asset, component, part, intervention, part_repair and"
                " certificate",
            )
        )
    columns = {
        "asset_id": id_of(session, Asset, body.asset),
        "component_id": id_of(session, Component, body.component),
        "title": body.title,
    }
    for table, record_id in by_id.items():
        field = table.record_name()
        columns[f"{field}_id"] = record_id and referred(session, table, record_id, field).id
    return columns
