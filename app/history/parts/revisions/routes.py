from fastapi import APIRouter, Response

from app.base.http.call import Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.history.parts.movements.routes import PartFilter
from app.history.parts.revisions import rules
from app.history.parts.revisions.schemas import PartRevisionIn, PartRevisionOut
from app.history.parts.revisions.tables import PartRevision

router = APIRouter(tags=["Parts"])
_revisions = Resource("/part-revisions", PartRevision, PartRevisionOut)


@router.post("/part-revisions", status_code=201, response_model=PartRevisionOut)
def revise_part(body: PartRevisionIn, call: Technician) -> Response:
    """Record a change to one part, or rebase it onto a newer revision of its component."""
    return _revisions.create(call, lambda change: rules.revise_part(change, body))


@router.get("/part-revisions")
def list_part_revisions(
    call: Viewer, paging: Paged, part: PartFilter = None, include_voided: bool = False
) -> Page[PartRevisionOut]:
    """Parts' own revisions, oldest first."""
    filters = [PartRevision.part_id == part] if part else []
    with call.read() as session:
        return _revisions.page(session, paging, include_voided, *filters)


_revisions.add_read_routes(router)
_revisions.add_void_route(router, Technician)
