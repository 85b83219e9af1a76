from fastapi import APIRouter, Response

from app.base.http.call import Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.components.rules import of_component
from app.catalogue.revisions import rules
from app.catalogue.revisions.schemas import ComponentRevisionIn, ComponentRevisionOut
from app.catalogue.revisions.tables import ComponentRevision

router = APIRouter(tags=["Catalogue"])
_revisions = Resource("/component-revisions", ComponentRevision, ComponentRevisionOut)


@router.post("/component-revisions", status_code=201, response_model=ComponentRevisionOut)
def release_component_revision(body: ComponentRevisionIn, call: Planner) -> Response:
    """Release a component's next revision, with its bill of materials."""
    return _revisions.create(call, lambda change: rules.release_revision(change, body))


@router.get("/component-revisions")
def list_component_revisions(
    call: Viewer, paging: Paged, component: Code | None = None, include_voided: bool = False
) -> Page[ComponentRevisionOut]:
    """Revisions with their bills, oldest first."""
    with call.read() as session:
        filters = of_component(session, ComponentRevision, component)
        return _revisions.page(session, paging, include_voided, *filters)


_revisions.add_read_routes(router)
_revisions.add_void_route(router, Planner, rules.void_revision)
