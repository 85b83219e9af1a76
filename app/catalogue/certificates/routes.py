from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import matching
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.certificates import rules
from app.catalogue.certificates.schemas import CertificateAmendment, CertificateIn, CertificateOut
from app.catalogue.certificates.tables import Certificate
from app.catalogue.components.rules import of_component

router = APIRouter(tags=["Catalogue"])
_certificates = Resource("/certificates", Certificate, CertificateOut)


@router.post("/certificates", status_code=201, response_model=CertificateOut)
def create_certificate(body: CertificateIn, call: Planner) -> Response:
    """Record a certificate for a component, or for one serial or lot of it."""
    return _certificates.create(call, lambda change: rules.create_certificate(change, body))


@router.get("/certificates")
def list_certificates(
    call: Viewer,
    paging: Paged,
    *,
    component: Code | None = None,
    kind: Code | None = None,
    serial: Code | None = None,
    lot: Code | None = None,
    include_voided: bool = False,
) -> Page[CertificateOut]:
    """Certificates, expired ones included."""
    with call.read() as session:
        filters = of_component(session, Certificate, component)
        filters += matching(
            (Certificate.kind, kind), (Certificate.serial, serial), (Certificate.lot, lot)
        )
        return _certificates.page(session, paging, include_voided, *filters)


@router.patch("/certificates/{id}", response_model=CertificateOut)
def amend_certificate(id: Id, body: CertificateAmendment, call: Planner) -> Response:
    """Correct a certificate. A renewal is a new one."""
    return _certificates.alter(
        call, id, lambda change, record: rules.amend_certificate(change, record, body)
    )


_certificates.add_read_routes(router)
_certificates.add_void_route(router, Planner)
