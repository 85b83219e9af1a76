"""The certificates on file, and the form that adds one with its document."""

from datetime import timedelta

from fastapi import Response
from sqlalchemy import func

from app.analysis.traces.requirements.tables import CertificateRequirement
from app.base.change import Change
from app.base.instants import now
from app.base.lookup import by_id
from app.base.translation import _
from app.catalogue.certificates.rules import create_certificate
from app.catalogue.certificates.schemas import CertificateIn
from app.catalogue.certificates.tables import Certificate
from app.catalogue.components.tables import Component
from app.history.documents.rules import attach_document
from app.history.documents.schemas import DocumentIn
from app.history.parts.tables import Part
from app.plant.assets.tree import to_utc
from app.web.listing import mentioning
from app.web.parts.files import MAX_FORM_BYTES, chosen_files, files_of
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.stores.rows import item_link
from app.web.visit import OptionalId, Planner, Search, Viewer

router = page_router()

_SOON = timedelta(days=60)


@router.get("/quality/certificates")
def certificates_page(visit: Viewer, q: Search = "") -> Response:
    """List the certificates, newest first, marking those that have expired or soon will."""
    at = now()

    def expiry(row: Certificate) -> str | None:
        if row.expires_at is None or row.expires_at > at + _SOON:
            return None
        return _("expired") if row.expires_at <= at else _("expires soon")

    columns = [
        Column(
            "kind",
            _("Certificate"),
            link=lambda row: f"/records/certificates/{row.id}",
            note=lambda row: row.reference,
        ),
        Column("component", _("Component"), "code", link=item_link, desk_only=True),
        Column(
            "covers",
            _("Covers"),
            value=_covered,
            order=func.coalesce(Certificate.serial, Certificate.lot),
        ),
        Column("issuer", _("Issued by"), desk_only=True),
        Column("valid_since", _("Valid from"), "day", desk_only=True),
        Column("expires_at", _("Expires on"), "day", note=expiry),
    ]
    texts = Certificate.kind, Certificate.reference, Certificate.serial, Certificate.lot
    query = Certificate.live().join(Component, Component.id == Certificate.component_id)
    query = query.where(mentioning(q, Component.code_key, Component.name, *texts))
    with visit.read() as session:
        shown = sorted_list(
            visit.request, "certificates", columns, query.order_by(Certificate.id.desc()), session
        )
        files = files_of(session, shown.slice.rows)
        return visit.page("quality/certificates.html", certificates=shown, files=files, q=q)


def _covered(certificate: Certificate) -> str:
    """Say what a certificate covers: a serial, a lot or every part of a component."""
    if certificate.serial:
        return _("Serial {serial}", serial=certificate.serial)
    if certificate.lot:
        return _("Lot {lot}", lot=certificate.lot)
    return _("Every {component}", component=certificate.component)


@router.api_route(
    "/quality/certificates/new", methods=["GET", "POST"], max_body_size=MAX_FORM_BYTES
)
def certificate_form(
    visit: Planner, part: OptionalId = None, component: Search = "", kind: Search = ""
) -> Response:
    """Add a certificate. Opened from a serial or a lot, it is filled in and leads back there."""
    back = f"/parts/{part}" if part else "/quality/certificates"
    files = chosen_files(visit.form) if visit.form.is_posted else None

    def work(change: Change) -> str:
        body = visit.form.body(CertificateIn)
        body.valid_since = to_utc(change.session, None, body.valid_since, "valid_since")
        body.expires_at = to_utc(change.session, None, body.expires_at, "expires_at")
        certificate = create_certificate(change, body)
        for file in files or ():
            attach_document(change, DocumentIn(certificate=certificate.id), file)
        return f"{back}?done=certificate"

    if files is not None and (done := visit.submit(work)):
        return done
    with visit.read() as session:
        kinds = sorted({row.kind for row in session.scalars(CertificateRequirement.live())})
        visit.form.offer({"component": component, "kind": kind or "".join(kinds[:1])})
        if part:
            named = by_id(session, Part, part)
            visit.form.offer(
                {"component": named.component, "serial": named.serial, "lot": named.lot}
            )
    return visit.page("quality/certificate.html", kinds=kinds, back=back)
