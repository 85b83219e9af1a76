from fastapi import APIRouter, Response

from app.analysis.traces.configuration import BEFORE_ALL_RECORDS, Scope
from app.analysis.traces.requirements import rules
from app.analysis.traces.requirements.schemas import (
    CertificateRequirementIn,
    CertificateRequirementOut,
)
from app.analysis.traces.requirements.tables import CertificateRequirement
from app.analysis.traces.requirements.unverifiable import unverifiable_positions
from app.analysis.traces.schemas import CertificateGap, CertificateGaps, UnverifiablePosition
from app.base.http.call import Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Key, Page, Paged
from app.base.schemas import Code
from app.plant.assets.filters import AsOf, AssetWindowQuery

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
    call: Viewer,
    paging: Paged,
    window: AssetWindowQuery,
    kind: Code | None = None,
    as_of: AsOf = None,
) -> CertificateGaps:
    """The installed parts that lacked a required certificate, and for how long.

    `unverifiable` lists the positions where the records name no serial or lot to check.
    """
    with call.read() as session:
        scope = Scope.over(session, window, as_of)
        rows: list[CertificateGap | UnverifiablePosition] = [
            *rules.certificate_gaps(session, scope, kind),
            *unverifiable_positions(session, scope, kind),
        ]
    page = paging.of_list(rows, _order)
    return CertificateGaps(
        items=[row for row in page.items if isinstance(row, CertificateGap)],
        unverifiable=[row for row in page.items if isinstance(row, UnverifiablePosition)],
        next=page.next,
    )


def _order(row: CertificateGap | UnverifiablePosition) -> Key:
    """Return a unique sort key of one shape for both kinds of row, with the gaps first."""
    since = (row.lacking_since or BEFORE_ALL_RECORDS).timestamp()
    if isinstance(row, CertificateGap):
        return 0, *row.order, "", row.requirement, since
    return 1, row.asset, 0.0, 0, 0, 0, row.component or "", row.requirement, since


_required.add_read_routes(router)
_required.add_void_route(router, Planner)
