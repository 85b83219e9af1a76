from typing import Any

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.lookup import id_of, referred
from app.base.schemas import Amendment, amended
from app.catalogue.components.tables import Component
from app.history.documents.files import Attachment
from app.history.documents.schemas import DocumentIn
from app.history.documents.tables import Document, DocumentContent
from app.history.interventions.tables import Intervention
from app.history.parts.tables import Part
from app.plant.assets.tables import Asset


def attach_document(change: Change, body: DocumentIn, file: Attachment) -> Document:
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
    return session.get_one(DocumentContent, document.sha256).content


def _columns(session: Session, body: DocumentIn) -> dict[str, Any]:
    if [body.asset, body.component, body.part, body.intervention].count(None) != 3:
        raise Invalid("name exactly one of asset, component, part and intervention")
    report_id = body.intervention
    return {
        "asset_id": id_of(session, Asset, body.asset),
        "component_id": id_of(session, Component, body.component),
        "part_id": body.part and referred(session, Part, body.part, "part").id,
        "intervention_id": report_id
        and referred(session, Intervention, report_id, "intervention").id,
        "title": body.title,
    }
