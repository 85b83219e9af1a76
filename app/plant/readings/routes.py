from fastapi import APIRouter, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.plant.assets.filters import AssetWindowQuery
from app.plant.readings import rules
from app.plant.readings.schemas import ReadingAmendment, ReadingIn, ReadingOut
from app.plant.readings.tables import Reading

router = APIRouter(tags=["Plant"])
_readings = Resource("/readings", Reading, ReadingOut)


@router.post("/readings", status_code=201, response_model=ReadingOut)
def record_reading(body: ReadingIn, call: Technician) -> Response:
    return _readings.create(call, lambda change: rules.record_reading(change, body))


@router.get("/readings")
def list_readings(
    call: Viewer, paging: Paged, window: AssetWindowQuery, include_voided: bool = False
) -> Page[ReadingOut]:
    with call.read() as session:
        filters = window.filters(session, Reading.asset_id, Reading.read_at)
        return _readings.page(session, paging, include_voided, *filters)


@router.patch("/readings/{id}", response_model=ReadingOut)
def amend_reading(id: Id, body: ReadingAmendment, call: Technician) -> Response:
    return _readings.alter(
        call, id, lambda change, reading: rules.amend_reading(change, reading, body)
    )


_readings.add_read_routes(router)
_readings.add_void_route(router, Technician)
