from fastapi import APIRouter, Response

from app.analysis.traces.configuration import Scope
from app.analysis.traces.requirements import rules
from app.analysis.traces.requirements.schemas import (
    CertificateRequirementIn,
    CertificateRequirementOut,
)
from app.analysis.traces.requirements.tables import CertificateRequirement
from app.analysis.traces.schemas import CertificateGap
from app.base.http.call import Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.plant.assets.filters import AsOf, Windowed

router = APIRouter(tags=["Traceability"])
_required = Resource("/certificate-requirements", CertificateRequirement, CertificateRequirementOut)


@router.post("/certificate-requirements", status_code=201, response_model=CertificateRequirementOut)
def create_certificate_requirement(body: CertificateRequirementIn, call: Planner) -> Response:
    """Say that the parts in an asset need a certificate, as where they touch the product."""
    return _required.create(call, lambda change: rules.require_certificate(change, body))


@router.get("/certificate-requirements")
def list_certificate_requirements(
    call: Viewer, paging: Paged, include_voided: bool = False
) -> Page[CertificateRequirementOut]:
    """Where certificates are required."""
    with call.read() as session:
        return _required.page(session, paging, include_voided)


@router.get("/certificate-gaps")
def list_certificate_gaps(
    call: Viewer, paging: Paged, window: Windowed, kind: Code | None = None, as_of: AsOf = None
) -> Page[CertificateGap]:
    """The installed parts that lacked a required certificate, and for how long."""
    with call.read() as session:
        gaps = rules.certificate_gaps(session, Scope.over(session, window, as_of), kind)
    return paging.of_list(
        gaps, lambda gap: (*gap.order, gap.requirement, gap.lacking_since.timestamp())
    )


_required.add_read_routes(router)
_required.add_void_route(router, Planner)
