from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import id_of, of_code
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.catalogue.classes.rules import class_ids_below
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components import rules
from app.catalogue.components.schemas import ComponentAmendment, ComponentIn, ComponentOut
from app.catalogue.components.search import with_attributes
from app.catalogue.components.tables import Component

router = APIRouter(tags=["Catalogue"])
_components = Resource("/components", Component, ComponentOut)
_Conditions = Annotated[
    list[Code] | None,
    Query(max_length=20, description="Such as `material=steel` or `bore_mm>=25`. May be repeated."),
]


@router.post("/components", status_code=201, response_model=ComponentOut)
def create_component(body: ComponentIn, call: Planner) -> Response:
    """Add an item to the catalogue."""
    return _components.create(call, lambda change: rules.create_component(change, body))


@router.get("/components")
def list_components(
    call: Viewer,
    paging: Paged,
    *,
    code: Code | None = None,
    component_class: Code | None = None,
    repaired_variant_of: Code | None = None,
    attribute: _Conditions = None,
    include_voided: bool = False,
) -> Page[ComponentOut]:
    """The catalogue. `component_class` takes in its subclasses."""
    filters = of_code(Component, code)
    with call.read() as session:
        if class_id := id_of(session, ComponentClass, component_class):
            filters.append(Component.class_id.in_(class_ids_below(class_id)))
        filters += with_attributes(session, attribute or ())
        if new_item := id_of(session, Component, repaired_variant_of, "repaired_variant_of"):
            filters.append(Component.repaired_variant_of_id == new_item)
        return _components.page(session, paging, include_voided, *filters)


@router.patch("/components/{id}", response_model=ComponentOut)
def amend_component(id: Id, body: ComponentAmendment, call: Planner) -> Response:
    """Change an item. A new tracking class holds for the reports that follow."""
    return _components.alter(
        call, id, lambda change, record: rules.amend_component(change, record, body)
    )


_components.add_read_routes(router)
_components.add_void_route(router, Planner)
