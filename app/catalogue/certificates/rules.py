from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import check_order, in_utc
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.catalogue.certificates.schemas import CertificateIn
from app.catalogue.certificates.tables import Certificate
from app.catalogue.components.tables import Component


def create_certificate(change: Change, body: CertificateIn) -> Certificate:
    return change.add(Certificate, _columns(change.session, body))


def amend_certificate(
    change: Change, certificate: Certificate, amendment: Amendment
) -> Certificate:
    body = amended(CertificateIn, certificate, amendment)
    return change.amend(certificate, _columns(change.session, body), amendment.reason)


def _columns(session: Session, body: CertificateIn) -> dict[str, Any]:
    """Check a certificate and return its columns."""
    if body.serial and body.lot:
        raise Invalid(
            Message(
                "certificate.serial_and_lot",
                "a certificate covers a serial or a lot; leave one out",
            ),
            field="lot",
        )
    columns = body.model_dump(exclude={"component"})
    for field in ("valid_since", "expires_at"):
        columns[field] = in_utc(columns[field], ZoneInfo("UTC"), field)
    check_order(columns["valid_since"], columns["expires_at"], "valid_since", "expires_at")
    return columns | {"component_id": by_code(session, Component, body.component).id}
