from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code, Instant
from app.base.tables import key_of
from app.catalogue.components.rules import of_component
from app.history.parts import rules
from app.history.parts.schemas import PartAmendment, PartIn, PartOut
from app.history.parts.tables import Part
from app.plant.assets.tree import to_utc

router = APIRouter(tags=["Parts"])
_parts = Resource("/parts", Part, PartOut)
_ExpiresBy = Annotated[Instant | None, Query(description="Only those that expire by then.")]


@router.post("/parts", status_code=201, response_model=PartOut)
def create_part(body: PartIn, call: Technician) -> Response:
    """Register a serial or a lot. A report that names an unknown one does so too."""
    return _parts.create(call, lambda change: rules.create_part(change, body))


@router.get("/parts")
def list_parts(
    call: Viewer,
    paging: Paged,
    *,
    component: Code | None = None,
    serial: Code | None = None,
    lot: Code | None = None,
    expires_by: _ExpiresBy = None,
    include_voided: bool = False,
) -> Page[PartOut]:
    """Serials and lots."""
    codes = ((Part.serial_key, serial), (Part.lot_key, lot))
    filters = [column == key_of(code) for column, code in codes if code]
    with call.read() as session:
        filters += of_component(session, Part, component)
        if expires_by:
            filters.append(Part.expires_at <= to_utc(session, None, expires_by, "expires_by"))
        return _parts.page(session, paging, include_voided, *filters)


@router.patch("/parts/{id}", response_model=PartOut)
def amend_part(id: Id, body: PartAmendment, call: Technician) -> Response:
    """Correct a part's earlier hours, its expiry or the revision that it was built to."""
    return _parts.alter(call, id, lambda change, record: rules.amend_part(change, record, body))


_parts.add_read_routes(router)
_parts.add_void_route(router, Technician)
