from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.classes import rules
from app.catalogue.classes.schemas import (
    ComponentClassAmendment,
    ComponentClassIn,
    ComponentClassOut,
)
from app.catalogue.classes.tables import ComponentClass

router = APIRouter(tags=["Catalogue"])
_classes = Resource("/component-classes", ComponentClass, ComponentClassOut)


@router.post("/component-classes", status_code=201, response_model=ComponentClassOut)
def create_component_class(body: ComponentClassIn, call: Planner) -> Response:
    """Define a class of components and the attributes of its members."""
    return _classes.create(call, lambda change: rules.create_class(change, body))


@router.get("/component-classes")
def list_component_classes(
    call: Viewer, paging: Paged, code: Code | None = None, include_voided: bool = False
) -> Page[ComponentClassOut]:
    """The classes of components."""
    with call.read() as session:
        return _classes.page(session, paging, include_voided, *of_code(ComponentClass, code))


@router.patch("/component-classes/{id}", response_model=ComponentClassOut)
def amend_component_class(id: Id, body: ComponentClassAmendment, call: Planner) -> Response:
    """Change a class, provided that its members still belong."""
    return _classes.alter(call, id, lambda change, record: rules.amend_class(change, record, body))


_classes.add_read_routes(router)
_classes.add_void_route(router, Planner)
