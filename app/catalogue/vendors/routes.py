from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.base.tables import key_of
from app.catalogue.components.rules import of_component
from app.catalogue.vendors import rules
from app.catalogue.vendors.schemas import VendorPartAmendment, VendorPartIn, VendorPartOut
from app.catalogue.vendors.tables import VendorPart

router = APIRouter(tags=["Catalogue"])
_vendor_parts = Resource("/vendor-parts", VendorPart, VendorPartOut)


@router.post("/vendor-parts", status_code=201, response_model=VendorPartOut)
def create_vendor_part(body: VendorPartIn, call: Planner) -> Response:
    """Name a maker's model that serves as a component."""
    return _vendor_parts.create(call, lambda change: rules.create_vendor_part(change, body))


@router.get("/vendor-parts")
def list_vendor_parts(
    call: Viewer,
    paging: Paged,
    component: Code | None = None,
    erp_code: Code | None = None,
    include_voided: bool = False,
) -> Page[VendorPartOut]:
    """Makers' models, by component or by ERP code."""
    filters = [VendorPart.erp_key == key_of(erp_code)] if erp_code else []
    with call.read() as session:
        filters += of_component(session, VendorPart, component)
        return _vendor_parts.page(session, paging, include_voided, *filters)


@router.patch("/vendor-parts/{id}", response_model=VendorPartOut)
def amend_vendor_part(id: Id, body: VendorPartAmendment, call: Planner) -> Response:
    """Correct a maker, a model or an ERP code."""
    return _vendor_parts.alter(
        call, id, lambda change, record: rules.amend_vendor_part(change, record, body)
    )


_vendor_parts.add_read_routes(router)
_vendor_parts.add_void_route(router, Planner)
