from fastapi import APIRouter, Response

from app.base.http.call import Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.history.parts import rules
from app.history.parts.schemas import PartIn, PartOut
from app.history.parts.tables import Part

router = APIRouter(tags=["Parts"])
_parts = Resource("/parts", Part, PartOut)


@router.post("/parts", status_code=201, response_model=PartOut)
def create_part(body: PartIn, call: Technician) -> Response:
    return _parts.create(call, lambda change: rules.create_part(change, body))


@router.get("/parts")
def list_parts(call: Viewer, paging: Paged, include_voided: bool = False) -> Page[PartOut]:
    with call.read() as session:
        return _parts.page(session, paging, include_voided)


_parts.add_read_routes(router)
_parts.add_void_route(router, Technician)
